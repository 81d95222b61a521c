package sprt

import (
	"errors"
	"io"
	"reflect"
	"slices"
	"testing"
	"time"
)

// drain returns the packets that are due.
func drain(t *testing.T, c *Conn, now time.Duration) (packets []*packet) {
	t.Helper()
	for {
		buf := make([]byte, MaxPacket)
		n := c.Poll(now, buf)
		if n == 0 {
			return packets
		}
		if packets = append(packets, parsed(t, buf[:n])); len(packets) > 500 {
			t.Fatal("Poll does not run dry")
		}
	}
}

// messages returns everything that can be read.
func messages(t *testing.T, c *Conn, ch Channel) (all [][]byte) {
	t.Helper()
	for {
		buf := make([]byte, MaxPayload)
		n, err := c.Read(ch, buf)
		if err != nil {
			t.Fatal(err)
		}
		if n == 0 {
			return all
		}
		all = append(all, buf[:n])
	}
}

func expectText(t *testing.T, c *Conn, ch Channel, want string) {
	t.Helper()
	if got := string(slices.Concat(messages(t, c, ch)...)); got != want {
		t.Errorf("%v: read %q, want %q", ch, got, want)
	}
}

func give(t *testing.T, c *Conn, now time.Duration, packets ...*packet) {
	t.Helper()
	for _, p := range packets {
		if err := c.Receive(now, p.append(nil)); err != nil {
			t.Fatal(err)
		}
	}
}

func send(t *testing.T, c *Conn, ch Channel, texts ...string) {
	t.Helper()
	for _, s := range texts {
		if err := c.Send(ch, []byte(s)); err != nil {
			t.Fatal(err)
		}
	}
}

func data(ch Channel, seq uint16, text string) *packet {
	return &packet{channel: ch, seq: seq, payload: []byte(text)}
}

func TestConfigDefaults(t *testing.T) {
	got := Config{Payload: [4]int{139, 257, 200, 0}, Window1: 97, Window2: 32}.withDefaults()
	if want := (Config{Payload: [4]int{140, 132, 200, 140}, Window1: 32, Window2: 32}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestMisuse(t *testing.T) {
	c := New(Config{})
	send(t, c, Expedited, slices.Repeat([]string{"x"}, defaultWindow2)...)
	give(t, c, 0, data(Reliable, 0, "long"))
	_, short := c.Read(Reliable, make([]byte, 3))
	_, noChannel := c.Read(4, nil)
	for i, e := range [][2]error{
		{c.Send(4, []byte{1}), ErrChannel},
		{c.Send(Reliable, nil), ErrSize},
		{c.Send(Reliable, make([]byte, 133)), ErrSize},
		{c.Send(Expedited, []byte{1}), ErrFull},
		{short, io.ErrShortBuffer},
		{noChannel, ErrChannel},
	} {
		if !errors.Is(e[0], e[1]) {
			t.Errorf("case %d: got %v, want %v", i, e[0], e[1])
		}
	}
	if c.Writable(4) || c.Pending(4) != 0 || c.PayloadSize(4) != 0 || c.Poll(0, make([]byte, MaxPacket-1)) != 0 {
		t.Error("a bad channel or a short buffer was accepted")
	}
	expectText(t, c, Reliable, "long")
}

func TestChannelOrderAndNumbering(t *testing.T) {
	c := New(Config{})
	for ch := range Channel(channels) {
		send(t, c, ch, "a", "b")
	}
	want := []*packet{
		data(Expedited, 0, "a"), data(Expedited, 1, "b"), data(Reliable, 0, "a"), data(Reliable, 1, "b"),
		data(Sequenced, 0, "a"), data(Sequenced, 1, "b"), data(Unsequenced, 0, "a"), data(Unsequenced, 0, "b"),
	}
	if got := drain(t, c, 0); !reflect.DeepEqual(got, want) {
		t.Fatalf("sent %+v", got)
	}
	peer := New(Config{})
	give(t, peer, 0, want...)
	for ch := range Channel(channels) {
		expectText(t, peer, ch, "ab")
	}
}

// TestAcknowledgementConditions follows B.2.3.2.
func TestAcknowledgementConditions(t *testing.T) {
	expect := func(name string, got []*packet, ch Channel, base uint16, acks ...ack) {
		t.Helper()
		if len(got) != 1 || got[0].channel != ch || got[0].base != base || !slices.Equal(got[0].acks[:got[0].ackCount], acks) {
			t.Errorf("%s: sent %d packets: %+v", name, len(got), got)
		}
	}
	first := ack{Reliable, 0}
	started := func() *Conn {
		c := New(Config{})
		give(t, c, 0, data(Reliable, 0, "a"))
		return c
	}

	c := started()
	send(t, c, Sequenced, "x")
	expect("a, with a message of any channel", drain(t, c, 0), Sequenced, 0, first)

	c = started()
	give(t, c, 0, data(Reliable, 1, "b"), data(Expedited, 0, "c"))
	expect("b, three at once", drain(t, c, 0), Unsequenced, 0, first, ack{Reliable, 1}, ack{Expedited, 0})

	c = started()
	expectText(t, c, Reliable, "a")
	if early := drain(t, c, ta01-ms); len(early) != 0 {
		t.Error("acknowledged before TA01")
	}
	expect("c, after TA01", drain(t, c, ta01), Reliable, 1, first)
	expect("d, after TA02", drain(t, c, ta01+ta02Reliable), Reliable, 1)

	give(t, c, time.Second, data(Reliable, 0, "a"))
	expect("a duplicate", drain(t, c, time.Second), Reliable, 1, first)
	give(t, c, 2*time.Second, data(Reliable, 1+defaultWindow1, "z"))
	expect("beyond the window", drain(t, c, 2*time.Second), Reliable, 1)
}

func TestAcknowledgementOfNothingSent(t *testing.T) {
	c := New(Config{})
	send(t, c, Reliable, "a")
	give(t, c, 0, &packet{channel: Reliable, base: 1, acks: [maxAcks]ack{{Reliable, 0}, {Sequenced, 0}}, ackCount: 2})
	if got := drain(t, c, 0); len(got) != 1 || c.Pending(Reliable) != 1 {
		t.Errorf("sent %d packets, with %d pending", len(got), c.Pending(Reliable))
	}
}

func TestSequencedChannel(t *testing.T) {
	c := New(Config{})
	give(t, c, 0, data(Sequenced, 1, "b"), data(Sequenced, 0, "a"), data(Sequenced, 1, "b"), data(Sequenced, 3, "d"))
	expectText(t, c, Sequenced, "ab")
	drain(t, c, reorderHold-ms)
	expectText(t, c, Sequenced, "")
	if sent := drain(t, c, reorderHold); len(sent) != 0 {
		t.Error("TC3 was acknowledged")
	}
	give(t, c, reorderHold, data(Sequenced, 2, "c"))
	expectText(t, c, Sequenced, "d")
	if s := c.Stats(); s.Missed != 1 || s.Duplicates != 2 {
		t.Errorf("%+v", s)
	}
	for i, seq := range []uint16{1000, 10000} { // the second jump looks like a step back
		now := time.Duration(i+1) * time.Minute
		give(t, c, now, data(Sequenced, seq, "e"))
		drain(t, c, now+reorderHold)
		expectText(t, c, Sequenced, "e")
	}
}

func TestDestroy(t *testing.T) {
	a, b := New(Config{}), New(Config{})
	send(t, a, Reliable, "read", "unread", "late", "held")
	send(t, a, Expedited, "control")
	old := drain(t, a, 0)
	give(t, b, 0, old[0], old[1])
	expectText(t, b, Reliable, "read")
	give(t, b, 0, old[2], old[4])

	send(t, a, Reliable, "unsent")
	send(t, a, Sequenced, "unsent")
	a.Destroy()
	send(t, a, Expedited, "break")
	send(t, a, Reliable, "new")
	for now := tick; now < 2*time.Second; now += tick {
		for _, p := range drain(t, a, now) {
			if p.ssid != 1 {
				t.Fatalf("SSID %d after Destroy", p.ssid)
			}
			give(t, b, now, p, old[3])
		}
		give(t, a, now, drain(t, b, now)...)
	}
	expectText(t, b, Expedited, "controlbreak")
	expectText(t, b, Reliable, "\x00new")
	expectText(t, b, Sequenced, "")
	if got := b.Stats().Subsessions; got != 1 {
		t.Errorf("%d changes of subsession", got)
	}
}

func TestSSIDWraps(t *testing.T) {
	a, b := New(Config{}), New(Config{})
	for range 300 {
		a.Destroy()
		send(t, a, Sequenced, "x")
		give(t, b, 0, drain(t, a, 0)...)
		expectText(t, b, Sequenced, "x")
	}
}

// duplex returns one tick of two entities in full flow, with a loss now and then.
func duplex(config Config) func() {
	ends := [2]*Conn{New(config), New(config)}
	buf, message := make([]byte, MaxPacket), make([]byte, 132)
	var now time.Duration
	packets := 0
	return func() {
		now += tick
		for i, c := range ends {
			if now%(30*ms) == 0 {
				_ = c.Send(Reliable, message)
				_ = c.Send(Sequenced, message)
			}
			for n := c.Poll(now, buf); n > 0; n = c.Poll(now, buf) {
				if packets++; packets%19 == 0 {
					n = 1
				}
				_ = ends[1-i].Receive(now, buf[:n])
			}
			_, _ = c.Read(Reliable, buf)
			_, _ = c.Read(Sequenced, buf)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	step := duplex(Config{})
	allocations := testing.AllocsPerRun(1, func() {
		for range 2000 {
			step()
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations in 10 s", allocations)
	}
}

// BenchmarkTick is 5 ms of two entities.
func BenchmarkTick(b *testing.B) {
	step := duplex(Config{})
	for b.Loop() {
		step()
	}
}

// BenchmarkNew shows an entity's memory.
func BenchmarkNew(b *testing.B) {
	for name, config := range map[string]Config{"default": {}, "96x256": sized(96, 256)} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				New(config)
			}
		})
	}
}
