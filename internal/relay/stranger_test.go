package relay_test

// One gateway, its modem, and a far gateway that says what the test tells it to.

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/link"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/terminal"
	"github.com/moipgw/moipgw/internal/testbed"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/sprt"
	"github.com/moipgw/moipgw/sse"
	"github.com/moipgw/moipgw/v42"
)

type message struct {
	channel sprt.Channel
	octets  []byte
}

type stranger struct {
	*journal
	t       *testing.T
	channel *relay.Channel
	agreed  sdp.Agreement
	conn    *sprt.Conn
	now     time.Duration
	lose    int // so many of the next packets on TC3

	modem       *terminal.Terminal
	keys        keyboard
	received    []byte // by the modem
	messages    []message
	sent, heard [40]byte
}

// meet starts a V.32 bis call in which our gateway serves a modem of the given role.
func meet(t *testing.T, role modems.Role, mode v42.Mode, tcx sdp.Transcompression, init []byte) *stranger {
	s := &stranger{journal: newJournal(t, new(testbed.Config)), t: t, conn: sprt.New(sprt.Config{SendType: 120, ReceiveType: 120})}
	settings := relay.DefaultSettings()
	settings.Transcompression, settings.ErrorControl = tcx, mode
	s.channel = relay.NewChannel(settings, 1, s)
	declared := *settings.Capabilities().Relay
	s.agreed = sdp.Agreement{
		SSE: sdp.Payload{OK: true, Send: 118, Receive: 118}, SPRT: sdp.Payload{OK: true, Send: 120, Receive: 120},
		LocalRelay: declared, RemoteRelay: declared,
	}
	s.channel.Configure(s.agreed)
	cfg := callConfig(modems.V32bis, modems.V32bis).Modems[role]
	cfg.Modem.Role, cfg.Modem.NoV8, cfg.ErrorControl, cfg.Input = role, true, mode, &s.keys
	cfg.Report = func(e event.Event) { s.add(&s.modems[0], "modem", e) }
	s.modem = terminal.New(cfg)
	settings.Law.FillSilence(s.heard[:])

	request := sse.Message{State: sse.ModemRelay, Reason: [...]sse.Reason{modems.Caller: sse.ReasonAC, modems.Answerer: sse.ReasonAA}[role]}
	packet, err := (&rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 118}, Payload: request.Append(nil, false)}).Marshal()
	if err != nil {
		t.Fatal(err)
	}
	s.channel.Receive(packet)
	s.sendOctets(sprt.Expedited, init)
	return s
}

var plainInit = v150.Init{}.Append(nil)

func (*stranger) SendRTP([]byte)         {}
func (*stranger) SendRTCP([]byte)        {}
func (s *stranger) Report(e event.Event) { s.add(&s.gateways[0], "gateway", e) }

func (s *stranger) SendSPRT(packet []byte) {
	if err := s.conn.Receive(s.now, packet); err != nil {
		s.t.Error(err)
	}
}

func (s *stranger) sendOctets(ch sprt.Channel, octets []byte) {
	s.t.Helper()
	if err := s.conn.Send(ch, octets); err != nil {
		s.t.Fatal(err)
	}
}

func (s *stranger) send(ch sprt.Channel, messages ...v150.Message) {
	s.t.Helper()
	for _, m := range messages {
		s.sendOctets(ch, m.Append(nil))
	}
}

func (s *stranger) advance() {
	var buf [sprt.MaxPacket]byte
	s.now += testbed.Step
	s.modem.Process(s.sent[:], s.heard[:])
	s.channel.Process(s.heard[:], s.sent[:])
	s.received = append(s.received, buf[:s.modem.Read(buf[:])]...)
	for ch := sprt.Reliable; ch <= sprt.Sequenced; ch++ {
		for n, _ := s.conn.Read(ch, buf[:]); n > 0; n, _ = s.conn.Read(ch, buf[:]) {
			s.messages = append(s.messages, message{ch, bytes.Clone(buf[:n])})
		}
	}
	for n := s.conn.Poll(s.now, buf[:]); n > 0; n = s.conn.Poll(s.now, buf[:]) {
		if s.lose > 0 && sprt.Channel(buf[2]>>6) == sprt.Sequenced {
			s.lose--
			continue
		}
		s.channel.Receive(buf[:n])
	}
}

func (s *stranger) run(d time.Duration) {
	for range d / testbed.Step {
		s.advance()
	}
}

func (s *stranger) until(what string, done func() bool) {
	s.t.Helper()
	for limit := s.now + 40*time.Second; !done(); s.advance() {
		if s.now > limit {
			s.t.Fatal("not", what)
		}
	}
}

// expect runs until the gateway has sent a message of type M, and takes it.
func expect[M any, P interface {
	*M
	v150.Message
}](s *stranger) (m M, ch sprt.Channel) {
	s.t.Helper()
	s.until("sent: "+P(&m).ID().String(), func() bool {
		for i, sent := range s.messages {
			parsed, _ := new(v150.Parser).Parse(sent.octets)
			if p, ok := parsed.(P); ok {
				m, ch, s.messages = *p, sent.channel, slices.Delete(s.messages, i, i+1)
				return true
			}
		}
		return false
	})
	return m, ch
}

// connect exchanges CONNECT, and lets the modem settle.
func (s *stranger) connect(m v150.Connect) v150.Connect {
	s.t.Helper()
	ours, _ := expect[v150.Connect](s)
	m.Modulation, m.TransmitRate, m.ReceiveRate = v150.V32bis, 14400, 14400
	s.send(sprt.Expedited, m)
	s.run(500 * time.Millisecond)
	return ours
}

func (s *stranger) wantReceived(want string) {
	s.t.Helper()
	if s.run(time.Second); string(s.received) != want {
		s.t.Errorf("the modem received %q, want %q", s.received, want)
	}
	s.received = nil
}

func (s *stranger) wantCleardown(cause event.Cause, code sse.Cleardown) {
	s.t.Helper()
	m, _ := expect[v150.Cleardown](s)
	if got := s.of(0, event.Cleared); got[0].Cause != cause || m.Cause != code {
		s.t.Errorf("cleared with %v and %v, want %v", got, m.Cause, cause)
	}
}

func TestAStrangersDefaultIsRawOctetsOnTC3(t *testing.T) {
	s := meet(t, modems.Caller, v14, singleTCX, plainInit)
	if ours := s.connect(v150.Connect{}); ours.Types != 0 || !ours.PlainOctet {
		t.Errorf("a symmetric peer was offered %+v, want one optional type", ours)
	}
	// Marks, then "AA" with the first bit highest, cut in mid-character; then 257 times "UUUU".
	s.sendOctets(sprt.Sequenced, []byte{16, 0x80, 20, 0xff, 0x01, 0b0_1000001, 0b0_1_0_10000})
	s.run(150 * time.Millisecond)
	s.sendOctets(sprt.Sequenced, []byte{16, 0x00, 0b010_1_1111, 0x80, 20, 0xff, 0x84, 255, 0x55, 0x55, 0x55, 0x55, 0x55, 0x80, 9, 0xff})
	s.wantReceived("AA" + strings.Repeat("U", 4*257))

	s.messages = nil
	s.keys.WriteString("hi")
	s.run(200 * time.Millisecond)
	var stream strings.Builder
	for len(s.messages) > 0 {
		m, ch := expect[v150.RawOctet](s)
		for segment, ok := m.Next(); ok && ch == sprt.Sequenced; segment, ok = m.Next() {
			for _, c := range bytes.Repeat(segment.Octets, segment.Count) {
				bits := []byte(octetBits(c))
				slices.Reverse(bits)
				stream.Write(bits)
			}
		}
	}
	if got := stream.String(); strings.Trim(got, "1")+"1" != characterBits("hi", 0) || len(got) < 2500 {
		t.Errorf("%d bits were sent, holding %s", len(got), strings.Trim(got, "1"))
	}
}

func TestAStrangersRepeatedBitPatterns(t *testing.T) {
	s := meet(t, modems.Answerer, v14, singleTCX, plainInit)
	s.connect(v150.Connect{})
	// Ten bits, which are "A", 40 times.
	s.sendOctets(sprt.Reliable, []byte{17, 0b1_0001_110, 38, 0b0_1000001, 0b0_1_000000, 0b1_0000_000, 3, 0xff})
	s.wantReceived(strings.Repeat("A", 40))
}

func TestAStrangersCharactersAndAmendment2(t *testing.T) {
	s := meet(t, modems.Caller, v14, singleTCX, []byte{1, 0x80, 0xe0}) // INIT bits 8 to 10
	s.send(sprt.Reliable, v150.Octet{Address: v150.Address{Octets: 1}, Data: []byte("early")})
	expect[v150.Init](s)
	s.until("linked", func() bool { return s.modem.Established.Protocol != 0 })
	s.wantReceived("") // nothing is delivered before CONNECT
	s.connect(v150.Connect{PlainOctet: true, DLCI: true})
	for id := range v150.ID(3) {
		s.send(sprt.Reliable, v150.Unknown{Code: 22 + id, Data: []byte("\x00\x01wrong")})
	}
	s.send(sprt.Reliable,
		v150.Vendor{Code: 100, Data: []byte("wrong")}, v150.Null{}, v150.RawOctet{Segments: []byte{0, 0}},
		v150.Octet{Address: v150.Address{Octets: 1, DLCI: 5}, Data: []byte("wrong")},
		v150.Octet{Address: v150.Address{Octets: 2}, Data: []byte(" and")},
		v150.Char{Dynamic: true, DataBits: 7, Parity: v150.ParityEven, StopBits: 1, Data: []byte("A\xc3")},
		v150.Char{Dynamic: true, DataBits: 7, Parity: v150.ParityNone, StopBits: 2, Data: []byte("A")},
		v150.Char{Dynamic: true, DataBits: 5, Parity: v150.ParityOdd, StopBits: 1, Data: []byte{1}})
	s.wantReceived("early andA\xc3\xc1\xc1")
	if got := s.channel.Stats(); got.Unexpected != 5 || got.Malformed != 0 {
		t.Errorf("%+v, want 5 unexpected messages", got)
	}
}

func TestAStrangersBreaks(t *testing.T) {
	s := meet(t, modems.Caller, lapm, singleTCX, plainInit)
	s.connect(v150.Connect{ErrorControl: v150.AnnexA})
	for _, tc := range []struct {
		channel sprt.Channel
		octets  []byte
		want    string
	}{
		{sprt.Expedited, []byte{6, 0x20, 30}, "expedited, 300ms"}, // from V.14
		{sprt.Reliable, []byte{6, 0x20, 255}, "in sequence, 2.55s"},
		{sprt.Reliable, []byte{6, 0x13}, "in sequence"}, // from MNP, with no length
		{sprt.Expedited, []byte{6, 0x11}, "destructive"},
	} {
		s.sendOctets(tc.channel, tc.octets)
		_, ch := expect[v150.BreakAck](s)
		if got := s.modems[0][len(s.modems[0])-1]; got.Detail != tc.want || ch != sprt.Reliable {
			t.Errorf("%x gave %v and BREAKACK on %v, want %s", tc.octets, got, ch, tc.want)
		}
	}
	if n := s.conn.Stats().Subsessions; n != 1 {
		t.Errorf("the gateway began %d subsessions, want one for the destructive break", n)
	}

	// Without an acknowledgement, nothing shows where compression restarts.
	s.modem.SendBreak(v42.Break{Kind: v42.Destructive})
	s.keys.WriteString("held")
	if m, ch := expect[v150.Break](s); m.Type != v150.BreakDestructive || ch != sprt.Expedited {
		t.Errorf("the gateway sent %+v on %v", m, ch)
	}
	s.send(sprt.Reliable, v150.Octet{Data: []byte("stale")})
	s.until("cleared", s.modem.Down)
	if len(s.received) > 0 || slices.ContainsFunc(s.messages, func(m message) bool { return m.channel == sprt.Reliable }) {
		t.Errorf("data moved: %q and %v", s.received, s.messages)
	}
}

func TestAStrangersMNP5EndsTheCallCleanly(t *testing.T) {
	for _, tcx := range []sdp.Transcompression{noTCX, singleTCX} {
		s := meet(t, modems.Answerer, lapm, tcx, plainInit)
		s.send(sprt.Expedited, v150.XIDExchange{Protocol: v150.AnnexA, HasMNP5: true})
		s.connect(v150.Connect{ErrorControl: v150.AnnexA, Compression: v150.MNP5, Directions: v150.BothDirections})
		s.send(sprt.Reliable, v150.Octet{Data: []byte("wrong")})
		s.wantCleardown(event.CompressionFailed, sse.CleardownCompression)
		s.wantReceived("")
	}
}

var (
	defaultXID = v150.XIDExchange{Protocol: v150.LAPM, HasV42bis: true, V42bis: v150.V42bisParameters{Directions: 3, Codewords: 1024, MaxString: 32}}
	// defaultConnect and defaultParams have the same parameters.
	defaultConnect = v150.Connect{
		ErrorControl: v150.LAPM, Compression: v150.V42bis, Directions: v150.BothDirections, TransmitDictionary: 1024, TransmitMaxString: 32,
	}
	defaultParams = compress.Params{Algorithm: compress.V42bis, Codewords: 1024, MaxString: 32}
)

func compressed(t *testing.T, p compress.Params, text []byte) []byte {
	e, err := compress.NewEncoder(p)
	if err != nil {
		t.Fatal(err)
	}
	return e.Flush(e.Encode(nil, text))
}

// wantCompressedText sends text in the default compression, and checks that it arrives.
func (s *stranger) wantCompressedText() {
	s.t.Helper()
	text := testbed.Text(1, 1500)
	for part := range slices.Chunk(compressed(s.t, defaultParams, text), 100) {
		s.send(sprt.Reliable, v150.Octet{Data: part})
	}
	s.run(time.Second)
	s.wantReceived(string(text))
}

func TestAStrangersXIDExchanges(t *testing.T) {
	smaller := defaultXID
	smaller.V42bis.Codewords = 512
	for _, tc := range []struct {
		name         string
		modem        modems.Role
		early, reply *v150.XIDExchange
		want         int // codewords on our leg
	}{
		{"42B: G2 answers before it is asked", modems.Caller, &defaultXID, nil, 1024},
		{"42C and D: G2 answers with the default", modems.Caller, nil, &defaultXID, 1024},
		{"42C: and then its modem differs", modems.Caller, nil, &smaller, 512},
		{"G2 is late", modems.Caller, nil, nil, 1024},
		{"42E: G1 offers the default", modems.Answerer, &defaultXID, nil, 1024},
		{"G1 is late", modems.Answerer, nil, nil, 1024},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			s := meet(t, tc.modem, lapm, noTCX, plainInit)
			if tc.early != nil {
				s.send(sprt.Expedited, *tc.early)
			}
			ours, _ := expect[v150.XIDExchange](s)
			if most := link.Capability(compress.V42bis); tc.modem == modems.Answerer && ours != defaultXID ||
				tc.modem == modems.Caller && (!ours.HasV44 || int(ours.V42bis.Codewords) != most.V42bis.Codewords) {
				t.Errorf("the gateway sent %+v", ours)
			}
			if tc.reply != nil {
				s.send(sprt.Expedited, *tc.reply)
			}
			if got := s.connect(defaultConnect); got.Compression != v150.V42bis || int(got.TransmitDictionary) != tc.want {
				t.Errorf("our leg has %+v, want %d codewords", got, tc.want)
			}
			s.wantCompressedText()
		})
	}
}

func TestAGapInAStrangersCompressedDataEndsTheCall(t *testing.T) {
	s := meet(t, modems.Caller, v14, singleTCX, plainInit)
	s.connect(defaultConnect)
	text, sent := testbed.Text(1, 1500), 0
	for part := range slices.Chunk(compressed(t, defaultParams, text), 100) {
		if sent++; sent == 3 {
			s.lose = 1
		}
		s.send(sprt.Sequenced, v150.Octet{Data: part})
		s.run(20 * time.Millisecond)
	}
	s.wantCleardown(event.CompressionFailed, sse.CleardownCompression)
	if s.run(time.Second); len(s.received) < 200 || !bytes.HasPrefix(text, s.received) || s.channel.Stats().Gaps != 1 {
		t.Errorf("the modem received %q, with %+v", s.received, s.channel.Stats())
	}
}

func TestSynchronousDataCannotMeetErrorControl(t *testing.T) {
	s := meet(t, modems.Caller, v42.ModeSynchronous, singleTCX, plainInit)
	s.connect(v150.Connect{ErrorControl: v150.LAPM})
	s.wantCleardown(event.LinkFailed, sse.CleardownLinkLayer)
}

func FuzzAStrangersMessages(f *testing.F) {
	for _, m := range []v150.Message{
		defaultXID, v150.ProfileExchange{LAPM: v150.Supported}, v150.Break{Type: v150.BreakDestructive}, v150.BreakAck{},
		v150.RawBit{Segments: []byte{0x8f, 255, 1, 2}}, v150.Frame{State: v150.FrameAborted}, v150.Char{DataBits: 5, StopBits: 1, Data: []byte{1}},
	} {
		control := m.ID() < v150.IDRawOctet
		f.Add(m.Append([]byte{byte(map[bool]sprt.Channel{true: sprt.Expedited, false: sprt.Sequenced}[control])}), control)
	}
	// Each message follows an octet that gives its channel and length.
	f.Fuzz(func(t *testing.T, script []byte, controlled bool) {
		mode, far := v14, v150.Connect{}
		if controlled {
			mode, far = lapm, defaultConnect
		}
		s := meet(t, modems.Caller, mode, singleTCX, plainInit)
		s.connect(far)
		for len(script) > 1 {
			ch, n := sprt.Channel(script[0]&3), min(len(script)-1, 64-int(script[0]>>2))
			if s.conn.Writable(ch) {
				s.sendOctets(ch, script[1:][:n])
			}
			s.run(10 * time.Millisecond)
			script = script[1+n:]
		}
		// Whatever was said, the call can still be cleared.
		s.channel.HangUp()
		if s.conn.Writable(sprt.Expedited) {
			s.send(sprt.Expedited, v150.Cleardown{})
		}
		s.until("cleared", func() bool { return s.channel.Mode() == event.Audio })
	})
}
