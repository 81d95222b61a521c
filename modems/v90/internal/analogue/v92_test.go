package analogue

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/testvectors"
)

var (
	fullV92  = modems.Config{Modulations: modems.SetOf(modems.V90, modems.V92)}
	quickV92 = modems.Config{Modulations: fullV92.Modulations, ShortPhase2: true}
)

func quickOnLine(t testing.TB, line network) *call { return onTimeslot(t, line, quickV92, quickV92) }

func quickOnLoop(t testing.TB, loop testvectors.LoopConfig) *call {
	return onLoopWith(t, loop, quickV92, quickV92)
}

// expectUpstream checks that the call is V.92's, and whether its upstream is PCM.
func (c *call) expectUpstream(pcm bool, down, up int) {
	c.Helper()
	c.expect(modems.V92, down, up)
	if a, d := c.client.Connection, c.host.Connection; (a.TxSymbolRate == dsp.SampleRate) != pcm || a.TxSymbolRate != d.RxSymbolRate {
		c.Errorf("the upstream has %d and %d symbols a second", a.TxSymbolRate, d.RxSymbolRate)
	}
}

func TestWhatEachModemAllows(t *testing.T) {
	noPCM, limited := quickV92, fullV92
	noPCM.V34Upstream, limited.MaxRate = true, 40000
	for name, row := range map[string]struct {
		client, host modems.Config
		modulation   modems.Modulation
		rates        string
		within       time.Duration
	}{
		"full":                       {fullV92, fullV92, modems.V92, "56000/48000", 9 * time.Second},
		"quick":                      {quickV92, quickV92, modems.V92, "56000/48000", 4 * time.Second},
		"only the client is quick":   {quickV92, fullV92, modems.V92, "56000/48000", 9 * time.Second},
		"a V.90 server":              {quickV92, modems.Config{}, modems.V90, "56000/33600", 9 * time.Second},
		"a V.90 client":              {modems.Config{}, quickV92, modems.V90, "56000/33600", 9 * time.Second},
		"the client wants V.34":      {noPCM, quickV92, modems.V92, "56000/31200", 5 * time.Second},
		"the server wants V.34":      {quickV92, noPCM, modems.V92, "56000/33600", 9 * time.Second},
		"the client limits the rate": {limited, fullV92, modems.V92, "40000/40000", 9 * time.Second},
		"the server limits the rate": {fullV92, limited, modems.V92, "40000/40000", 9 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			c := onTimeslot(t, network{}, row.client, row.host)
			c.connect(row.within)
			c.carry(500 * time.Millisecond)
			if c.expect(row.modulation, 0, 0); c.client.Story() != row.rates {
				t.Errorf("events are %q, want %q", c.client.Story(), row.rates)
			}
		})
	}
}

func TestPCMUpstreamOnTimeslots(t *testing.T) {
	for name, row := range map[string]struct {
		line network
		up   int
	}{
		"A-law, far away": {network{Law: dsp.ALaw, Delay: 250 * time.Millisecond}, 48000},
		"3 dB pad":        {network{Pad: 3}, 41333},
		"6 dB pad":        {network{Pad: 6}, 41333},
		"two robbed bits": {network{RobbedBits: 0b010100}, 42666},
		"change of law":   {network{OtherLaw: true}, 41333},
	} {
		t.Run(name, func(t *testing.T) {
			c := quickOnLine(t, row.line)
			c.connect(5*time.Second + 24*row.line.Delay)
			c.carry(2 * time.Second)
			c.expectUpstream(true, 56000, row.up)
		})
	}
}

func TestPCMUpstreamOnLoops(t *testing.T) {
	loudEcho, noisy := cleanLoop(network{}), cleanLoop(network{})
	loudEcho.CardEcho, noisy.Noise = 10, -62
	for name, row := range map[string]struct {
		loop     testvectors.LoopConfig
		down, up int
	}{
		"clean":           {cleanLoop(network{}), 53333, 42666},
		"clean A-law":     {cleanLoop(network{Law: dsp.ALaw}), 53333, 42666},
		"3 dB pad":        {cleanLoop(network{Pad: 3}), 50000, 37333},
		"two robbed bits": {cleanLoop(network{RobbedBits: 0b1001}), 50000, 37333},
		"loud echo":       {loudEcho, 53333, 34666},
		"noisy":           {noisy, 42666, 38666},
		"long":            {testvectors.LoopConfig{Loss: 8, Slope: 9, LowCut: 50, Noise: -72, Echo: 8, CardEcho: 25, ClockError: -100}, 36000, 37333},
	} {
		t.Run(name, func(t *testing.T) {
			c := onLoopWith(t, row.loop, fullV92, fullV92)
			c.connect(oneStartUp)
			c.carry(2 * time.Second)
			c.expectUpstream(true, row.down, row.up)
		})
	}
}

// spoilUpstream adds noise of a peak value to what the digital modem hears.
func (c *call) spoilUpstream(peak float32) {
	random := uint32(1)
	c.tap = func() {
		for i, octet := range c.heard[1] {
			x := dsp.ULaw.Linear(octet)
			for range 4 {
				random = random*1664525 + 1013904223
				x += peak / 4 * float32(int32(random)) / (1 << 31)
			}
			c.heard[1][i] = dsp.ULaw.Octet(x)
		}
	}
}

func TestPoorUpstreamIsLeftToV34(t *testing.T) {
	for name, row := range map[string]struct {
		cfg    modems.Config
		phases int
	}{"by probing": {fullV92, 3}, "by training, after a short phase 2": {quickV92, 6}} {
		t.Run(name, func(t *testing.T) {
			c := onTimeslot(t, network{}, row.cfg, row.cfg)
			c.spoilUpstream(900)
			c.connect(oneStartUp)
			c.carry(time.Second)
			if c.expectUpstream(false, 56000, 14400); len(c.host.Steps) != row.phases {
				t.Errorf("it took %v", c.host.Steps)
			}
		})
	}
}

// onEitherV92 runs a test on a call that has just connected with a PCM upstream.
func onEitherV92(t *testing.T, test func(*call)) {
	for name, dial := range map[string]func(*testing.T) *call{
		"timeslot": func(t *testing.T) *call { return quickOnLine(t, network{Delay: 40 * time.Millisecond}) },
		"loop":     func(t *testing.T) *call { return quickOnLoop(t, cleanLoop(network{})) },
	} {
		t.Run(name, func(t *testing.T) {
			c := dial(t)
			c.connect(oneStartUp)
			test(c)
		})
	}
}

func kinds(events []modems.Event) (all []modems.EventKind) {
	for _, e := range events {
		all = append(all, e.Kind)
	}
	return all
}

func TestEveryProcedureOfV92(t *testing.T) {
	const fast, oneRenegotiation = 700 * time.Millisecond, 4 * time.Second
	onEitherV92(t, func(c *call) {
		renegotiate := func() { c.modem.renegotiate(false) } // with silence, on a loop
		for _, step := range []struct {
			name     string
			start    func()
			limit    time.Duration
			down, up int
		}{
			{"our fast exchange", func() { c.modem.call.Renegotiate(50000) }, fast, 49333, 42666},
			{"the server's", func() { c.server.Renegotiate(0) }, fast, 49333, 42666},
			{"both at once", func() { c.modem.call.Renegotiate(0); c.server.Renegotiate(0) }, fast, 53333, 42666},
			{"a renegotiation", renegotiate, oneRenegotiation, 53333, 42666},
			{"one against a fast exchange", func() { renegotiate(); c.server.Renegotiate(0) }, oneRenegotiation, 53333, 42666},
			{"a limit on Ja", func() { c.modem.call.Renegotiate(36000) }, oneStartUp, 36000, 36000},
			{"the server's retrain", c.server.Retrain, oneStartUp, 36000, 36000},
		} {
			c.Log(step.name)
			before := len(c.client.Events)
			step.start()
			c.reconnect(step.limit)
			c.carry(300 * time.Millisecond)
			if c.expectUpstream(true, step.down, step.up); len(c.client.Events) != before+2 {
				c.Errorf("%s brought %s", step.name, c.client.Story())
			}
		}
	})
}

func TestLeavingPCMDataDeliversNothingWrong(t *testing.T) {
	onEitherV92(t, func(c *call) {
		for name, start := range map[string]func(){"Ru": func() { c.modem.renegotiate(false) }, "Rf": func() { c.server.Renegotiate(0) }} {
			c.carry(200 * time.Millisecond)
			start()
			c.until(time.Second, "interruption", func() bool { return !c.client.Open && !c.host.Open })
			// Ones flush the prefilter before Ru.
			if c.client.Wrong > 0 || c.host.Wrong > v92code.Pieces*flushFrames {
				c.Errorf("%d and %d words were taken for data before %s", c.client.Wrong, c.host.Wrong, name)
			}
			c.connect(oneRenegotiation)
		}
	})
}

func TestV92CleardownByEitherSide(t *testing.T) {
	for _, byServer := range []bool{false, true} {
		onEitherV92(t, func(c *call) {
			pump, own, far := modems.Pump(c.modem.call), &c.client, &c.host
			if byServer {
				pump, own, far = c.server, far, own
			}
			pump.Cleardown()
			c.until(2*time.Second, "cleardown", func() bool { return len(own.Events)+len(far.Events) == 5 })
			if !strings.HasSuffix(own.Story(), "0, cleardown requested") && !strings.HasSuffix(own.Story(), "6, cleardown requested") ||
				!strings.HasSuffix(far.Story(), ", far rate renegotiation, far cleardown requested") {
				c.Errorf("events are %q and %q", own.Story(), far.Story())
			}
		})
	}
}

func TestPCMUpstreamFollowsTheNoise(t *testing.T) {
	c := quickOnLine(t, network{})
	c.connect(oneStartUp)
	settle := func(peak float32, what string, reached func(rate int) bool) {
		c.spoilUpstream(peak)
		c.run(6 * time.Second)
		c.until(30*time.Second, what, func() bool { return c.client.Open && c.host.Open && reached(c.host.Connection.RxRate) })
		c.Log(c.now, c.host.Story())
		c.carry(time.Second)
	}
	settle(150, "fall back", func(rate int) bool { return rate <= 41333 })
	settle(0, "fall forward", func(rate int) bool { return rate == 48000 })
	if slices.Contains(kinds(c.host.Events), modems.Retraining) {
		t.Errorf("it took a retrain: %s", c.host.Story())
	}
}

func TestPCMUpstreamRidesOutADropout(t *testing.T) {
	c := quickOnLine(t, network{})
	c.connect(oneStartUp)
	c.carry(300 * time.Millisecond)
	c.tap = func() { copy(c.heard[1], bytes.Repeat([]byte{dsp.ULaw.Silence()}, block)) }
	c.run(time.Second)
	c.tap = nil
	c.run(200 * time.Millisecond)
	// The stream has lost its place, so every word that arrives counts as wrong.
	before := c.host.Wrong
	c.run(time.Second)
	if words := c.host.Wrong - before; words < 1990 || len(c.host.Events) > 1 {
		t.Errorf("%d words arrived in the next second, after %s", words, c.host.Story())
	}
}

func TestUpstreamSlipIsMendedByARenegotiation(t *testing.T) {
	c := quickOnLine(t, network{})
	c.connect(oneStartUp)
	var late byte
	c.tap = func() {
		for i := range c.heard[1] {
			c.heard[1][i], late = late, c.heard[1][i]
		}
	}
	c.reconnect(oneRenegotiation)
	c.carry(time.Second)
	if c.expectUpstream(true, 56000, 45333); slices.Contains(kinds(c.host.Events), modems.Retraining) {
		t.Errorf("it took a retrain: %s", c.host.Story())
	}
}

func TestPCMUpstreamGoesFasterOnceANoiseHasPassed(t *testing.T) {
	c := quickOnLine(t, network{})
	c.spoilUpstream(200)
	c.connect(oneStartUp)
	if c.tap = nil; c.host.Connection.RxRate > 42666 {
		t.Fatalf("the noise left %s", c.host.Story())
	}
	c.until(30*time.Second, "full rate", func() bool { return c.client.Open && c.host.Open && c.host.Connection.RxRate == 48000 })
	c.carry(time.Second)
}

// Each change of rate garbles a call that has no error control.
func TestPCMUpstreamHoldsItsRateThroughAPad(t *testing.T) {
	for _, line := range []network{{Pad: 3}, {Pad: 3, Law: dsp.ALaw}} {
		c := quickOnLine(t, line)
		c.connect(oneStartUp)
		if c.carry(9 * time.Second); len(c.host.Events) > 1 {
			t.Errorf("%v brought %s", line.Law, c.host.Story())
		}
	}
}

func TestV92SurvivesADropoutAtAnyTimeInTraining(t *testing.T) {
	for at := 100 * time.Millisecond; at < 3500*time.Millisecond; at += 470 * time.Millisecond {
		t.Run(at.String(), func(t *testing.T) {
			c := quickOnLine(t, network{})
			c.run(at)
			c.line.Drop(300 * time.Millisecond)
			c.run(2 * time.Second)
			c.until(2*oneStartUp, "full rate", func() bool { return c.client.Open && c.host.Open && c.client.Connection.RxRate >= 53333 })
			c.Log(c.now, c.host.Story())
			c.carry(200 * time.Millisecond)
		})
	}
}

func TestPCMUpstreamInEitherPolarity(t *testing.T) {
	c := quickOnLine(t, network{})
	c.tap = func() {
		for i := range c.heard[1] {
			c.heard[1][i] ^= 0x80
		}
	}
	c.connect(oneStartUp)
	c.server.Renegotiate(0)
	c.reconnect(time.Second)
	c.carry(500 * time.Millisecond)
	c.expectUpstream(true, 56000, 48000)
}

// Our own modem always asks for DIL, so the test takes its steps of V.92 9.5.2.1.10.
func TestServerSendsSCRInPlaceOfDIL(t *testing.T) {
	c := quickOnLine(t, network{})
	m := c.modem
	c.until(time.Second, "phase 3", func() bool { return m.pcm != nil })
	m.dil = &v90code.DIL{}
	c.until(5*time.Second, "Jp'", func() bool { return m.rx.levels[0][1] != 0 })
	m.step = func(m *modem) {
		if m.found == R {
			m.found = DIL
			m.awaitDIL()
			m.step = func(m *modem) {
				if m.found == RBar {
					m.found = R
					m.awaitRiV92()
					m.pcm.exchange.answered = true
				}
			}
		}
	}
	c.connect(5 * time.Second)
	c.carry(500 * time.Millisecond)
	c.expectUpstream(true, 56000, 48000)
}

func TestSdKeepsTheIntervalsOfQTS(t *testing.T) {
	c := quickOnLine(t, network{Delay: 7 * dsp.SampleTime})
	var sent []byte
	c.tap = func() { sent = append(sent, c.sent[1]...) }
	c.connect(oneStartUp)
	var sd []byte
	for _, s := range v90code.Sd(c.modem.rx.uInfo) {
		sd = append(sd, s.Octet(dsp.ULaw))
	}
	if at := bytes.Index(sent, bytes.Repeat(sd, v90code.SdFrames)); at%intervals != 0 {
		t.Errorf("Sd begins at sample %d", at)
	}
}

func TestPCMUpstreamDoesNotAllocate(t *testing.T) {
	onEitherV92(t, func(c *call) {
		c.carry(200 * time.Millisecond)
		if n := testing.AllocsPerRun(1, func() { c.run(time.Second) }); n != 0 {
			c.Errorf("%v allocations a second", n)
		}
	})
}
