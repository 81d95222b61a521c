package relay_test

// Error control pairings, data types, channels and rates, on whole calls.

import (
	"bytes"
	"fmt"
	"math/bits"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/terminal"
	"github.com/moipgw/moipgw/internal/testbed"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/testvectors"
	"github.com/moipgw/moipgw/v42"
)

const (
	lapm = v42.ModeLAPM
	v14  = v42.ModeNone
)

// pairing is a call with the given error control on each leg. The calling modem
// and its gateway find out for themselves, unless there is to be none.
func pairing(m modems.Modulation, legs [2]v42.Mode) testbed.CallConfig {
	cfg := callConfig(m, m)
	for side, mode := range legs {
		cfg.Modems[side].ErrorControl, cfg.Modems[side].Modem.NoV8 = mode, m < modems.V34
	}
	cfg.Sides[answerer].Gateway.ErrorControl = legs[answerer]
	return cfg
}

// wantChoice checks what each gateway chose, as in "MR3, I_OCTET on TC1".
func (c *call) wantChoice(want ...string) {
	c.t.Helper()
	for side := range c.Ends {
		if got := c.said(side, event.Relaying); !strings.Contains(got, want[side%len(want)]) {
			c.t.Errorf("gateway %d is relaying %q, want %q", side+1, got, want[side%len(want)])
		}
	}
}

func (c *call) wantNoLoss() {
	c.t.Helper()
	if lost := c.said(caller, event.DataLost) + c.said(answerer, event.DataLost); lost != "" {
		c.t.Error("data was lost:", lost)
	}
}

func TestEachErrorControlPairingAndItsChannels(t *testing.T) {
	for _, tc := range []struct {
		legs                   [2]v42.Mode
		unreliable, compressed bool
		want                   [2]string
	}{
		{legs: [2]v42.Mode{lapm, lapm}, want: [2]string{"TC1", "TC1"}},
		{legs: [2]v42.Mode{lapm, v14}, compressed: true, want: [2]string{"TC1", "TC1"}},
		{legs: [2]v42.Mode{v14, lapm}, compressed: true, want: [2]string{"TC1", "TC1"}},
		{legs: [2]v42.Mode{v14, v14}, want: [2]string{"TC1", "TC1"}},
		{legs: [2]v42.Mode{lapm, lapm}, unreliable: true, want: [2]string{"TC1", "TC1"}},
		{legs: [2]v42.Mode{lapm, v14}, unreliable: true, want: [2]string{"TC3", "TC3"}},
		{legs: [2]v42.Mode{v14, lapm}, unreliable: true, compressed: true, want: [2]string{"TC3", "TC1"}},
		{legs: [2]v42.Mode{v14, v14}, unreliable: true, want: [2]string{"TC3", "TC3"}},
	} {
		t.Run(fmt.Sprintf("%+v", tc), func(t *testing.T) {
			t.Parallel()
			cfg := pairing(modems.V32bis, tc.legs)
			if !tc.unreliable {
				cfg.Network = badNetwork
			}
			for side := range cfg.Sides {
				cfg.Sides[side].Gateway.Data.Unreliable = tc.unreliable
				if !tc.compressed {
					cfg.Modems[side].Compression = v42.Compression{}
				}
			}
			c := place(t, cfg)
			c.transfer(event.Relay)
			c.wantChoice("I_OCTET on "+tc.want[caller], "I_OCTET on "+tc.want[answerer])
			for side, mode := range tc.legs {
				if got := c.leg(side).Link.Protocol; (got == v42.LAPM) != (mode == lapm) {
					t.Errorf("leg %d is %v", side+1, got)
				}
			}
			c.hangUp(caller)
			c.wantNoLoss()
		})
	}
}

// evenParity returns text as 7E1 characters.
func evenParity(text []byte) []byte {
	for i, c := range text {
		text[i] = c | byte(bits.OnesCount8(c)&1)<<7
	}
	return text
}

func TestEachDataTypeCarriesCharacters(t *testing.T) {
	type options = relay.DataOptions
	both := func(o options) [2]options { return [2]options{o, o} }
	for _, tc := range []struct {
		name    string
		options [2]options
		legs    v42.Mode
		want    []string
	}{
		{"raw octet", both(options{Type: v150.IDRawOctet}), v14, []string{"I_RAW-OCTET"}},
		{"raw bit", both(options{Type: v150.IDRawBit}), v14, []string{"I_RAW-BIT"}},
		{"static", both(options{Type: v150.IDCharStatic, Symmetric: true}), v14, []string{"I_CHAR-STAT"}},
		{"dynamic", both(options{Type: v150.IDCharDynamic}), lapm, []string{"I_CHAR-DYN"}},
		{"DLCI", [2]options{{DLCI: true}, {}}, lapm, []string{"I_OCTET"}},
		{"symmetric default", [2]options{{Symmetric: true}, {}}, v14, []string{"I_OCTET"}},
		{"no match", [2]options{{Type: v150.IDCharStatic, Symmetric: true}, {}}, v14, []string{"I_RAW-OCTET"}},
		{"asymmetric", [2]options{{Type: v150.IDCharStatic}, {}}, v14, []string{"I_CHAR-STAT", "I_RAW-OCTET"}},
		{"raw needs no error control", both(options{Type: v150.IDRawBit}), lapm, []string{"I_OCTET"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			cfg := pairing(modems.V32bis, [2]v42.Mode{tc.legs, tc.legs})
			cfg.Network = badNetwork
			cfg.Data[caller] = append(evenParity(testbed.Text(3, 500)), cfg.Data[caller]...)
			cfg.Sides[caller].Gateway.Data, cfg.Sides[answerer].Gateway.Data = tc.options[0], tc.options[1]
			c := place(t, cfg)
			c.connect()
			// The caller hangs up as soon as its last character has left.
			c.until("sent", time.Minute, func() bool {
				return len(c.Ends[caller].Unsent)+c.Ends[caller].Link.Pending() == 0 && len(c.Ends[caller].Received) == len(cfg.Data[answerer])
			})
			c.hangUp(caller)
			c.wantChoice(tc.want...)
			c.wantNoLoss()
		})
	}
}

func TestTheFasterLegFallsToTheSlowersRate(t *testing.T) {
	for _, slow := range []v42.Mode{v14, lapm} {
		t.Run(fmt.Sprint(slow), func(t *testing.T) {
			t.Parallel()
			cfg := pairing(modems.V32bis, [2]v42.Mode{v14, slow})
			cfg.Modems[answerer].Modem.MaxRate, cfg.Modems[answerer].Compression = 9600, v42.Compression{}
			cfg.Data[answerer] = testbed.Random(1, 9000)
			c := place(t, cfg)
			wantRate := func(want int) {
				t.Helper()
				if got := c.Ends[caller].Connection.TxRate; got != want {
					t.Errorf("the caller sends at %d bit/s, want %d", got, want)
				}
			}
			c.connect()
			c.until("sent", time.Minute, func() bool { return len(c.Ends[answerer].Received) == len(cfg.Data[caller]) })
			wantRate(9600)
			if slow == v14 {
				c.transfer(event.Relay) // a modem without error control cannot change rate in mid-character
			}
			c.Ends[answerer].Modem.Renegotiate(4800)
			c.run(2 * time.Second)
			wantRate(4800)
			c.transfer(event.Relay)
			c.wantNoLoss()
		})
	}
}

// A terminal may speak as soon as its modem has connected.
func TestRateMatchingWaitsForAPause(t *testing.T) {
	for name, test := range map[string]struct {
		octets int
		whole  bool
	}{"a transaction": {3000, true}, "a stream": {30_000, false}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := pairing(modems.V32bis, [2]v42.Mode{v14, v14})
			cfg.Modems[answerer].Modem.MaxRate, cfg.Data = 9600, [2][]byte{testbed.Text(1, test.octets), nil}
			c := place(t, cfg)
			c.until("linked", time.Minute, func() bool { return c.Ends[caller].LinkedAt != 0 })
			c.Ends[caller].SendsAt = c.Now() + 300*time.Millisecond
			c.until("matched", time.Minute, func() bool { return c.Ends[caller].Connection.TxRate == 9600 })
			if unsent := len(c.Ends[caller].Unsent); (unsent == 0) != test.whole {
				t.Errorf("the rate fell with %d octets to send", unsent)
			}
			c.run(time.Duration(test.octets) * time.Second / 900)
			if c.wantNoLoss(); test.whole && !bytes.Equal(c.Ends[answerer].Received, cfg.Data[caller]) {
				t.Error("the data did not cross whole")
			}
		})
	}
}

func TestARateThatCannotBeMatchedFallsOnlyAfterAnOverrun(t *testing.T) {
	for octets, want := range map[int]int{8000: 14400, 60_000: 4800} {
		t.Run(fmt.Sprint(octets), func(t *testing.T) {
			t.Parallel()
			cfg := pairing(modems.V32bis, [2]v42.Mode{v14, v14})
			cfg.Modems[answerer].Modem.Modulations, cfg.Data = modems.SetOf(modems.V22bis), [2][]byte{testbed.Text(1, octets), nil}
			cfg.Sides[answerer].Gateway.ErrorControl = v42.ModeAuto // its leg then links after the other has trained
			c := place(t, cfg)
			c.connect()
			c.run(40 * time.Second)
			whole := bytes.Equal(c.Ends[answerer].Received, cfg.Data[caller])
			if got := c.Ends[caller].Connection.TxRate; got != want || whole != (want == 14400) {
				t.Errorf("the caller sends at %d bit/s, want %d; the data crossed whole: %v", got, want, whole)
			}
		})
	}
}

func TestALegThatTrainsLastNeedsNoRenegotiation(t *testing.T) {
	cfg := callConfig(modems.V34, modems.V32bis)
	cfg.Modems[caller].ErrorControl, cfg.Modems[answerer].ErrorControl = v14, v14
	cfg.Sides[answerer].Gateway.ErrorControl = v14
	c := place(t, cfg)
	c.transfer(event.Relay)
	if got := c.Ends[caller].Connection; got.TxRate != 14400 || len(c.of(caller, event.Renegotiating)) > 0 {
		t.Errorf("the caller has %+v after %d renegotiations", got, len(c.of(caller, event.Renegotiating)))
	}
}

func TestALegWithErrorControlKeepsItsRate(t *testing.T) {
	cfg := pairing(modems.V32bis, [2]v42.Mode{lapm, v14})
	cfg.Modems[answerer].Modem.MaxRate, cfg.Modems[caller].Compression = 4800, v42.Compression{}
	cfg.Sides[caller].Gateway.ErrorControl, cfg.Sides[answerer].Gateway.Data.Unreliable = lapm, true
	cfg.Data = [2][]byte{testbed.Random(1, 14_000), nil} // more than the far gateway can hold
	c := place(t, cfg)
	c.transfer(event.Relay)
	c.wantChoice("TC3", "TC1")
	c.wantNoLoss()
	if got := c.Ends[caller].Connection.TxRate; got != 14400 {
		t.Errorf("the caller fell to %d bit/s", got)
	}
}

func TestAnOverrunIsReportedAndCounted(t *testing.T) {
	cfg := pairing(modems.V32bis, [2]v42.Mode{v14, v14})
	cfg.Network.OutageStart, cfg.Network.OutageLength = 12*time.Second, 15*time.Second
	cfg.Data = [2][]byte{testbed.Random(1, 30_000), nil}
	c := place(t, cfg)
	c.run(45 * time.Second)
	missing := len(cfg.Data[caller]) - len(c.Ends[answerer].Received)
	reports := c.of(caller, event.DataLost)
	if missing == 0 || len(reports) == 0 || len(reports) > 20 {
		t.Fatalf("%d octets are missing, with %d reports", missing, len(reports))
	}
	if last := reports[len(reports)-1].Detail; !strings.Contains(last, fmt.Sprintf(" %d octets", missing)) {
		t.Errorf("%d octets are missing, but the last report says %q", missing, last)
	}
}

func TestLossOnTheUnreliableChannelIsReported(t *testing.T) {
	cfg := pairing(modems.V32bis, [2]v42.Mode{v14, v14})
	cfg.Network.Loss, cfg.Sides[answerer].Gateway.Data.Unreliable = 5, true
	c := place(t, cfg)
	c.connect()
	c.run(6 * time.Second)
	if !bytes.Equal(c.Ends[caller].Received, cfg.Data[answerer]) || c.said(caller, event.DataLost) != "" {
		t.Error("the reliable direction lost data")
	}
	if len(c.Ends[answerer].Received) == len(cfg.Data[caller]) || c.said(answerer, event.DataLost) == "" {
		t.Errorf("%d of %d octets arrived, and the gateway said %q", len(c.Ends[answerer].Received), len(cfg.Data[caller]), c.said(answerer, event.DataLost))
	}
}

func TestDataModeDoesNotAllocate(t *testing.T) {
	for _, id := range []v150.ID{0, v150.IDCharStatic, v150.IDRawOctet, v150.IDRawBit} {
		mode := v14
		if id == 0 {
			mode = lapm
		}
		cfg := pairing(modems.V32bis, [2]v42.Mode{mode, mode})
		cfg.Modems[answerer].Compression.V44 = v42.V44{}
		for side := range cfg.Sides {
			cfg.Sides[side].Gateway.Data = relay.DataOptions{Type: id, Unreliable: side == caller}
			cfg.Data[side] = testbed.Text(uint64(side), 40_000)
		}
		c := place(t, cfg)
		c.connect()
		c.run(2 * time.Second)
		before := len(c.Ends[answerer].Received)
		if sites := sessionAllocations(func() { c.run(2 * time.Second) }); len(sites) > 0 {
			t.Errorf("%v allocates in %v", id, sites)
		}
		if moved := len(c.Ends[answerer].Received) - before; moved < 2500 {
			t.Errorf("%v moved only %d octets", id, moved)
		}
	}
}

// sessionAllocations returns where a relayed call allocates during f, leaving out
// the simulated network beneath it and the terminals beside it.
func sessionAllocations(f func()) (sites []string) {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	counts := func() map[[32]uintptr]int64 {
		runtime.GC()
		runtime.GC()
		n, _ := runtime.MemProfile(nil, true)
		records := make([]runtime.MemProfileRecord, n+1000)
		n, _ = runtime.MemProfile(records, true)
		all := map[[32]uintptr]int64{}
		for _, r := range records[:n] {
			all[r.Stack0] += r.AllocObjects
		}
		return all
	}
	before := counts()
	f()
	for stack, count := range counts() {
		frames := runtime.CallersFrames(stack[:])
		for more := count > before[stack]; more; {
			var frame runtime.Frame
			if frame, more = frames.Next(); strings.Contains(frame.Function, "/internal/testbed.") {
				break
			} else if strings.Contains(frame.Function, "/internal/relay.(*session)") {
				sites = append(sites, fmt.Sprint(frame.Function, ":", frame.Line))
				break
			}
		}
	}
	return sites
}

// keystrokes returns the mean and the longest time that a character takes to arrive.
func keystrokes(t *testing.T, press func(), advance func(), arrived func() int) (mean, longest time.Duration) {
	const count = 40
	var delays []time.Duration
	for i := range count {
		for range 40 + i%7 {
			advance()
		}
		before, delay := arrived(), time.Duration(0)
		for press(); arrived() == before; delay += testbed.Step {
			if advance(); delay > time.Second {
				t.Fatal("a keystroke did not arrive")
			}
		}
		delays, mean = append(delays, delay), mean+delay/count
	}
	return mean, slices.Max(delays)
}

// keyboard is a terminal's input that never ends.
type keyboard struct{ bytes.Buffer }

func (k *keyboard) Read(p []byte) (int, error) { return copy(p, k.Next(len(p))), nil }

// directDelay measures one leg with the call's two modems on its ends.
func directDelay(t *testing.T, cfg testbed.CallConfig) time.Duration {
	var keys keyboard
	var ends [2]*terminal.Terminal
	var sent, heard [2][]byte
	for side, m := range cfg.Modems {
		m.Modem.Role, m.Input, m.Report = modems.Role(side), [2]*keyboard{&keys, {}}[side], func(event.Event) {}
		ends[side], sent[side], heard[side] = terminal.New(m), make([]byte, 40), bytes.Repeat([]byte{0xff}, 40)
	}
	line, received := testvectors.NewLine(cfg.Sides[caller].Line), 0
	advance := func() {
		for side, end := range ends {
			end.Process(sent[side], heard[side])
		}
		line.Carry(sent, heard)
		received += ends[answerer].Read(make([]byte, 16))
	}
	for range 14 * time.Second / testbed.Step {
		advance()
	}
	mean, _ := keystrokes(t, func() { keys.WriteByte('a') }, advance, func() int { return received })
	return mean
}

// The gateways' share is what is left of a keystroke's time after the network, and
// two legs as they are between two modems. Moving the line in blocks is charged to
// the gateways: a leg's time includes one, and a packet leaves at a block's end but
// is timed from its start.
func TestKeystrokeDelay(t *testing.T) {
	for _, tc := range []struct {
		modulation modems.Modulation
		mode       v42.Mode
		limit      time.Duration
	}{
		{modems.V34, lapm, 40 * time.Millisecond},
		{modems.V22, v14, 60 * time.Millisecond}, // as raw bits
	} {
		t.Run(tc.modulation.String(), func(t *testing.T) {
			t.Parallel()
			cfg := pairing(tc.modulation, [2]v42.Mode{tc.mode, tc.mode})
			cfg.Data = [2][]byte{}
			cfg.Modems[answerer].Compression.V44 = v42.V44{} // so that the gateways convert
			c := place(t, cfg)
			c.connect()
			c.run(2 * time.Second)
			mean, longest := keystrokes(t, func() { c.Ends[caller].Unsent = []byte{'a'} }, c.Advance,
				func() int { return len(c.Ends[answerer].Received) })
			leg := directDelay(t, cfg) - testbed.Step
			others := cfg.Network.Delay - testbed.Step + 2*leg
			t.Logf("%v in all and %v a leg: the gateways add %v, and %v at worst", mean, leg, mean-others, longest-others)
			if longest-others >= tc.limit {
				t.Errorf("the gateways add up to %v, want under %v", longest-others, tc.limit)
			}
		})
	}
}
