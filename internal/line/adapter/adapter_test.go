package adapter

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/callcontrol/sip"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/udp"
	"github.com/moipgw/moipgw/internal/voice"
)

// numbered returns packet n of a stream whose numbers wrap, filled with n.
func numbered(n, size int) *rtp.Packet {
	header := rtp.Header{Version: 2, SSRC: 1, SequenceNumber: uint16(n - 3), Timestamp: uint32((n - 3) * size)}
	return &rtp.Packet{Header: header, Payload: bytes.Repeat([]byte{byte(n)}, size)}
}

func TestTheBufferKeepsEverySampleInItsPlace(t *testing.T) {
	const silence = 0xff
	for name, c := range map[string]struct {
		come []int
		want []byte
	}{
		"in order, with no delay": {[]int{0, 1, 2, 3, 4}, []byte{0, 1, 2, 3, 4}},
		"a swap":                  {[]int{0, 2, 1, 3}, []byte{0, 1, 2, 3}},
		"a duplicate":             {[]int{0, 1, 1, 0, 2}, []byte{0, 1, 2}},
		"a loss, not yet certain": {[]int{0, 2}, []byte{0}},
		"a loss":                  {[]int{0, 2, 3}, []byte{0, silence, 2, 3}},
		"too late":                {[]int{0, 2, 3, 1, 4}, []byte{0, silence, 2, 3, 4}},
		"an outage":               {[]int{0, 9, 10}, slices.Concat([]byte{0}, bytes.Repeat([]byte{silence}, 8), []byte{9, 10})},
		"a clock far ahead":       {[]int{0, 200, 201}, []byte{0, 200, 201}},
		"a clock set back":        {[]int{20, 1, 2, 3, 4, 5, 6}, []byte{20, 5, 6}},
	} {
		for _, size := range []int{160, 240, media.MaxPacketSamples} {
			var got, want []byte
			b := buffer{play: func(rx []byte) { got = append(got, rx...) }}
			for _, n := range c.come {
				if b.put(numbered(n, size), dsp.ULaw) {
					t.Errorf("%s: packet %d is taken for the end of a pause", name, n)
				}
			}
			for _, octet := range c.want {
				want = append(want, bytes.Repeat([]byte{octet}, size)...)
			}
			if !bytes.Equal(got, want) {
				t.Errorf("%s, in packets of %d: %d samples of %v", name, size, len(got), slices.Compact(got))
			}
		}
	}
}

func TestAnyPacketsGiveTheLineBoundedWork(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var played int
		b := buffer{play: func(rx []byte) {
			if played += len(rx); len(rx) > line.MaxBlock || played > longestGap+ringSize {
				t.Fatalf("a block of %d, and %d for one packet", len(rx), played)
			}
		}}
		for range 50 {
			p := numbered(rapid.IntRange(0, 4).Draw(t, "sequence"), rapid.IntRange(1, media.MaxPacketSamples).Draw(t, "size"))
			p.Timestamp, played = b.next+uint32(rapid.OneOf(rapid.Int32(), rapid.Int32Range(-600, 600)).Draw(t, "ahead")), 0
			b.put(p, dsp.ALaw)
		}
	})
}

// rig is a port in simulated time, with its network and its subscriber.
type rig struct {
	*testing.T
	*Port
	receiver udp.Receiver
	open     int
	sent     []rtp.Packet
	heard    []byte
	events   []line.Event
	shown    []callcontrol.Stage
	stage    callcontrol.Stage
	dialled  string
	// broken makes the next packet that is sent panic.
	broken bool
}

type socket struct {
	*rig
	addr netip.AddrPort
}

func (r *rig) Listen(addr netip.AddrPort) (udp.Socket, error) {
	r.open++
	return &socket{r, addr}, nil
}

func (s *socket) Addr() netip.AddrPort        { return s.addr }
func (s *socket) Start(_ int, r udp.Receiver) { s.receiver = r }
func (s *socket) Mark(uint8)                  {}
func (s *socket) Close()                      { s.open-- }

func (s *socket) Send(_ netip.AddrPort, datagram []byte) {
	if s.broken {
		panic("broken")
	}
	var p rtp.Packet
	if err := p.Unmarshal(bytes.Clone(datagram)); err != nil {
		s.Error(err)
	}
	s.sent = append(s.sent, p)
}

// Process says back what it hears.
func (r *rig) Process(tx, rx []byte)          { r.heard = append(r.heard, rx[:copy(tx, rx)]...) }
func (r *rig) Notify(e line.Event)            { r.events = append(r.events, e) }
func (r *rig) Controls() line.Controls        { return line.Controls{} }
func (r *rig) Progress() callcontrol.Progress { return callcontrol.Progress{Stage: r.stage} }
func (r *rig) Dial(digits string)             { r.dialled += digits }

var (
	adapterAddress = netip.MustParseAddrPort("127.0.0.2:4000")
	answered       = sip.CircuitState{InService: true, InCall: true, OffHook: true, Answered: true}
)

const clockTimeout = 500 * time.Millisecond

// run begins a call whose offer has the formats.
func run(t *testing.T, formats string, test func(r *rig, answer *sdp.Session)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, Port: New(line.Address{User: "101"}, dsp.ULaw)}
		r.Configure(Config{Network: r, FirstPort: 6000, LastPort: 6001, ClockTimeout: clockTimeout, Show: func(p callcontrol.Progress) bool {
			r.shown = append(r.shown, p.Stage)
			return true
		}, Contain: r.contain})
		r.Set(sip.CircuitState{InService: true})
		go r.Serve(t.Context(), []line.Subscriber{r})
		offer, _ := sdp.Parse("c=IN IP4 127.0.0.2\nm=audio 4000 RTP/AVP " + formats + " 101\na=rtpmap:101 telephone-event/8000")
		answer, err := r.Negotiate(netip.MustParseAddr("127.0.0.1"), offer, callcontrol.SendReceive)
		if err != nil {
			t.Fatal(err)
		}
		r.Set(answered)
		r.wait(time.Millisecond) // so that no packet comes just as the port ticks
		test(r, answer)
	})
}

// contain recovers only from the panic that a test has asked for.
func (r *rig) contain(work func()) bool {
	defer func() {
		if value := recover(); value == "broken" {
			r.broken = false
		} else if value != nil {
			panic(value)
		}
	}()
	work()
	return true
}

func TestACallOutlivesAPanicInItsStream(t *testing.T) {
	run(t, "0", func(r *rig, _ *sdp.Session) {
		r.talk(0, 3, tickTime)
		r.broken = true
		r.talk(3, 8, tickTime)
		if len(r.sent) != 7 || r.sent[6].Payload[0] != 7 || r.sent[6].SSRC == r.sent[0].SSRC || !slices.Equal(r.events, []line.Event{line.OffHook}) {
			r.Errorf("%d packets were sent, and the events are %v", len(r.sent), r.events)
		}
	})
}

func (r *rig) wait(d time.Duration) {
	r.plan.Store(r.plan.Load()) // which orders what the test has done before the port's next tick
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) send(p *rtp.Packet) {
	datagram, _ := p.Marshal()
	r.receiver(adapterAddress, datagram)
	synctest.Wait()
}

// talk sends packets from the first to before the last, each after the interval.
func (r *rig) talk(first, last int, interval time.Duration) {
	for n := first; n < last; n++ {
		r.wait(interval)
		r.send(numbered(n, 160))
	}
}

func TestTheLineKeepsTheAdaptersClock(t *testing.T) {
	for _, interval := range []time.Duration{19 * time.Millisecond, 21 * time.Millisecond, clockTimeout - tickTime} {
		run(t, "8 0", func(r *rig, answer *sdp.Session) {
			r.talk(0, 256, interval) // which has every code, and both zeros
			datagram, _ := numbered(256, 160).Marshal()
			r.receiver(netip.MustParseAddrPort("127.0.0.2:4002"), datagram)
			if r.wait(0); len(r.sent) != 256 || len(answer.Media[0].Formats) != 2 || answer.Media[0].Formats[0].PayloadType != 0 {
				r.Fatalf("%d packets were sent, after the answer\n%v", len(r.sent), answer)
			}
			for n, p := range r.sent {
				if p.Timestamp-r.sent[0].Timestamp != uint32(160*n) || !bytes.Equal(p.Payload, numbered(n, 160).Payload) {
					r.Fatalf("packet %d is %v", n, p)
				}
			}
			if allocations := testing.AllocsPerRun(10, func() { r.stream.receive(datagram, time.Now()) }); allocations > 0 {
				r.Errorf("a packet takes %v allocations", allocations)
			}
		})
	}
}

func TestAnAdapterWithTheOtherLawIsTranscoded(t *testing.T) {
	run(t, "8", func(r *rig, _ *sdp.Session) {
		p := numbered(0x80, 160)
		p.PayloadType = 8
		if r.send(p); r.heard[0] != media.Transcode(0x80, dsp.ALaw, dsp.ULaw) || r.sent[0].PayloadType != 8 || r.sent[0].Payload[0] != 0x80 {
			r.Errorf("the line heard %x, and sent %v", r.heard[0], r.sent)
		}
	})
}

func TestAnAdapterThatAnswersWithBothLawsMaySendEither(t *testing.T) {
	run(t, "8 0", func(r *rig, _ *sdp.Session) {
		answer := r.plan.Load().Remote
		r.Set(sip.CircuitState{InService: true})
		for _, remote := range []*sdp.Session{nil, answer} {
			if _, err := r.Negotiate(netip.MustParseAddr("127.0.0.1"), remote, callcontrol.SendReceive); err != nil {
				r.Fatal(err)
			}
		}
		r.Set(answered)
		for n, payloadType := range []uint8{8, 0} {
			p := numbered(n, 160)
			p.PayloadType = payloadType
			if r.send(p); len(r.sent) != n+1 || r.sent[n].PayloadType != 8 { // RFC 3264, 7
				r.Errorf("after a packet of type %d the port has sent %v", payloadType, r.sent)
			}
		}
	})
}

func TestTheWallClockBridgesAPauseWithoutASlip(t *testing.T) {
	run(t, "0", func(r *rig, _ *sdp.Session) {
		r.talk(0, 10, tickTime)
		for i, noticed := range []time.Duration{clockTimeout, pauseTimeout} { // it learns from the first
			before := len(r.sent)
			if r.wait(noticed + tickTime); len(r.sent) == before {
				r.Errorf("nothing was sent in %v of pause %d", noticed+tickTime, i)
			}
			r.wait(time.Second - noticed - tickTime)
			p := numbered(59+50*i, 160)
			p.SequenceNumber = numbered(10+i, 0).SequenceNumber
			if r.send(p); len(r.heard) != 160*(60+50*i) || r.heard[len(r.heard)-160] != p.Payload[0] {
				r.Errorf("after pause %d the line has had %d samples", i, len(r.heard))
			}
		}
		if r.wait(2 * lossLimit); r.shown != nil {
			r.Errorf("a long pause showed %v", r.shown)
		}
	})
}

func TestAnAdapterThatVanishesIsDisconnected(t *testing.T) {
	run(t, "0", func(r *rig, _ *sdp.Session) {
		r.talk(0, 10, tickTime)
		if r.wait(lossLimit + time.Second); !slices.Equal(r.shown, []callcontrol.Stage{callcontrol.Disconnected}) {
			r.Errorf("it was shown %v", r.shown)
		}
		r.Set(sip.CircuitState{})
		if r.wait(2 * tickTime); r.open != 0 || !slices.Equal(r.events, []line.Event{line.OffHook, line.OnHook, line.Alarm}) {
			r.Errorf("%d sockets are open, and the events are %v", r.open, r.events)
		}
	})
}

func TestDigitsReachTheLineOnce(t *testing.T) {
	for _, withAudio := range []bool{true, false} {
		run(t, "0", func(r *rig, _ *sdp.Session) {
			for n := range 40 {
				p := numbered(n, 160)
				dsp.ULaw.FillSilence(p.Payload)
				pressed := n >= 10 && n < 17
				if r.wait(tickTime); withAudio || !pressed {
					r.send(p)
				}
				if pressed {
					e := media.Event{Tone: 5, End: n >= 14, Duration: uint16(160 * min(n-9, 5))}
					p.PayloadType, p.Timestamp, p.Payload = 101, numbered(10, 160).Timestamp, e.Append(nil)
					r.send(p)
				}
			}
			x, began := make([]float32, len(r.heard)), ""
			dsp.ULaw.Decode(x, r.heard)
			detector := voice.NewDTMFDetector()
			for block := range slices.Chunk(x, 160) {
				for _, d := range detector.Process(block, make([]float32, len(block))) {
					if d.Kind == voice.DigitBegan {
						began += d.Digit.String()
					}
				}
			}
			if began != "5" || len(r.heard) != 40*160 || r.stream.pausesFor > 0 {
				r.Errorf("the line heard %q in %d samples, and expects pauses for %d", began, len(r.heard), r.stream.pausesFor)
			}
		})
	}
}

func TestANumberWaitsForDialTone(t *testing.T) {
	run(t, "0", func(r *rig, _ *sdp.Session) {
		offer := r.plan.Load().Remote
		r.Set(sip.CircuitState{InService: true}) // and a new call, before the port has looked
		if _, err := r.Negotiate(netip.MustParseAddr("127.0.0.1"), offer, callcontrol.SendReceive); err != nil {
			r.Fatal(err)
		}
		r.Set(sip.CircuitState{InService: true, InCall: true, OffHook: true, Digits: "201"})
		if r.wait(time.Second); r.dialled != "" || len(r.sent) < 48 || !slices.Equal(r.events, []line.Event{line.OffHook, line.OnHook, line.OffHook}) {
			r.Errorf("%q was dialled, %d packets were sent, and the events are %v", r.dialled, len(r.sent), r.events)
		}
		r.stage = callcontrol.Dialling
		if r.wait(time.Second); r.dialled != "201" {
			r.Errorf("%q was dialled", r.dialled)
		}
	})
}
