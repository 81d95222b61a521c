package capture

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/pion/rtp"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/sse"
)

const (
	ms            = time.Millisecond
	packetSamples = 160
)

var ab = path{netip.MustParseAddrPort("192.0.2.1:4000"), netip.MustParseAddrPort("192.0.2.2:5000")}

func withPorts(p path, from, to uint16) path {
	return path{netip.AddrPortFrom(p.from.Addr(), from), netip.AddrPortFrom(p.to.Addr(), to)}
}

// tone returns so many packets' worth of one.
func tone(law dsp.Law, packets int) []byte {
	samples, octets := make([]float32, packets*packetSamples), make([]byte, packets*packetSamples)
	dsp.NewTone(1004, -13).Generate(samples)
	law.Encode(octets, samples)
	return octets
}

// stream returns 20 ms packets of PCMU, whose numbers and timestamps soon wrap. Each is
// first given to change, which may be nil, and is left out if that reports false.
func stream(p path, packets int, change func(i int, at *time.Duration, p *rtp.Packet) bool) (all []datagram) {
	audio := tone(dsp.ULaw, packets)
	for i := range packets {
		at, packet := time.Duration(i)*20*ms, rtp.Packet{Payload: audio[i*packetSamples:][:packetSamples]}
		packet.Header = rtp.Header{Version: 2, SSRC: uint32(p.from.Port()), SequenceNumber: uint16(65530 + i), Timestamp: uint32(i*packetSamples - 1000)}
		if change == nil || change(i, &at, &packet) {
			payload, _ := packet.Marshal()
			all = append(all, datagram{at: at, path: p, payload: payload})
		}
	}
	return all
}

func later(by time.Duration, all []datagram) []datagram {
	for i := range all {
		all[i].at += by
	}
	return all
}

func ipPacket(d datagram) []byte {
	var ip gopacket.SerializableLayer = &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolUDP, SrcIP: d.from.Addr().AsSlice(), DstIP: d.to.Addr().AsSlice()}
	var transport gopacket.SerializableLayer = &layers.UDP{SrcPort: layers.UDPPort(d.from.Port()), DstPort: layers.UDPPort(d.to.Port())}
	protocol := layers.IPProtocolUDP
	if d.stream {
		transport, protocol = &layers.TCP{SrcPort: layers.TCPPort(d.from.Port()), DstPort: layers.TCPPort(d.to.Port())}, layers.IPProtocolTCP
	}
	if d.from.Addr().Is4() {
		ip = &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: d.from.Addr().AsSlice(), DstIP: d.to.Addr().AsSlice()}
	}
	buffer := gopacket.NewSerializeBuffer()
	_ = gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, ip, transport, gopacket.Payload(d.payload))
	return buffer.Bytes()
}

// A framing is how a capture holds IP packets.
type framing struct {
	link   layers.LinkType
	header string
	ng     bool
	split  func(ip []byte) [][]byte
}

var rawIP = framing{link: layers.LinkTypeRaw}

func (f framing) file(parts ...[]datagram) []byte {
	var file bytes.Buffer
	var write func(gopacket.CaptureInfo, []byte) error
	flush := func() error { return nil }
	if f.ng {
		w, _ := pcapgo.NewNgWriter(&file, f.link)
		write, flush = w.WritePacket, w.Flush
	} else {
		w := pcapgo.NewWriter(&file)
		_, write = w.WriteFileHeader(65535, f.link), w.WritePacket
	}
	all := slices.Concat(parts...)
	slices.SortStableFunc(all, func(a, b datagram) int { return cmp.Compare(a.at, b.at) })
	for _, d := range all {
		packets := [][]byte{ipPacket(d)}
		if f.split != nil {
			packets = f.split(packets[0])
		}
		for _, ip := range packets {
			frame := append([]byte(f.header), ip...)
			_ = write(gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0).Add(d.at), CaptureLength: len(frame) - d.cut, Length: len(frame)}, frame[:len(frame)-d.cut])
		}
	}
	_ = flush()
	return file.Bytes()
}

// found is a call, with what does not outlast it.
type found struct {
	Call
	audio [2][]float32
	data  [2]string
}

func read(file []byte) (calls []found, _ error) {
	err := Read(bufio.NewReader(bytes.NewReader(file)), Options{}, func(c *Call) error {
		n := min(c.Samples(), 1<<20)
		f := found{Call: *c, audio: [2][]float32{make([]float32, n), make([]float32, n)}}
		_, _ = c.Audio().Read(f.audio)
		for i := range c.Sides {
			_ = c.Sides[i].Data(func(_ time.Duration, data []byte) { f.data[i] += cmp.Or(string(data), "?") })
		}
		calls = append(calls, f)
		return nil
	})
	return calls, err
}

func readCalls(t *testing.T, want int, file []byte) []found {
	t.Helper()
	calls, err := read(file)
	if err != nil || len(calls) != want {
		t.Fatalf("%d calls and %v, want %d", len(calls), err, want)
	}
	return calls
}

func linear(law dsp.Law, octets []byte) []float32 {
	samples := make([]float32, len(octets))
	law.Decode(samples, octets)
	return samples
}

func (f *found) checkEvents(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, e := range f.Events {
		got = append(got, strings.TrimSpace(fmt.Sprint(e.Side, " ", e.Name, ": ", e.Detail)))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the events are %q, want %q", got, want)
	}
}

func TestLinkLayers(t *testing.T) {
	const macs = "\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02"
	six := path{netip.MustParseAddrPort("[2001:db8::1]:4000"), netip.MustParseAddrPort("[2001:db8::2]:5000")}
	for name, c := range map[string]struct {
		framing
		path path
	}{
		"Ethernet":       {framing{link: layers.LinkTypeEthernet, header: macs + "\x08\x00"}, ab},
		"IPv6":           {framing{link: layers.LinkTypeEthernet, header: macs + "\x86\xdd"}, six},
		"VLAN":           {framing{link: layers.LinkTypeEthernet, header: macs + "\x81\x00\x00\x07\x08\x00"}, ab},
		"two VLAN tags":  {framing{link: layers.LinkTypeEthernet, header: macs + "\x88\xa8\x00\x05\x81\x00\x00\x07\x86\xdd"}, six},
		"Linux cooked":   {framing{link: layers.LinkTypeLinuxSLL, header: "\x00\x00\x00\x01\x00\x06" + macs[:8] + "\x08\x00"}, ab},
		"Linux cooked 2": {framing{link: layers.LinkTypeLinuxSLL2, header: "\x08\x00\x00\x00\x00\x00\x00\x02\x00\x01\x00\x06" + macs[:8]}, ab},
		"BSD loopback":   {framing{link: layers.LinkTypeNull, header: "\x02\x00\x00\x00"}, ab},
		"raw":            {rawIP, six},
		"raw IPv4":       {framing{link: layers.LinkTypeIPv4}, ab},
	} {
		for _, c.ng = range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/", c.ng), func(t *testing.T) {
				call := readCalls(t, 1, c.file(stream(c.path, 20, nil), stream(c.path.reverse(), 20, nil)))[0]
				want := linear(dsp.ULaw, tone(dsp.ULaw, 20))
				if s := call.Sides[1].Stream; s.From != c.path.to || s.Packets != 20 || !slices.Equal(call.audio[0], want) || !slices.Equal(call.audio[1], want) {
					t.Errorf("got %+v", s)
				}
			})
		}
	}
}

func TestWhatBefellAStream(t *testing.T) {
	from := func(first int, change func(*time.Duration, *rtp.Packet)) func(int, *time.Duration, *rtp.Packet) bool {
		return func(i int, at *time.Duration, p *rtp.Packet) bool {
			if i >= first {
				change(at, p)
			}
			return true
		}
	}
	silent := func(noise bool) func(int, *time.Duration, *rtp.Packet) bool {
		return func(i int, _ *time.Duration, p *rtp.Packet) bool {
			if i == 10 && noise {
				p.PayloadType, p.Payload = 13, []byte{60}
			} else if p.Marker = i == 30; i >= 30 && noise {
				p.SequenceNumber -= 19
			} else if i >= 30 {
				p.SequenceNumber -= 20
			}
			return i < 10 || i >= 30 || i == 10 && noise
		}
	}
	for name, c := range map[string]struct {
		change func(i int, at *time.Duration, p *rtp.Packet) bool
		want   Stream
		events []string
		exact  bool // the audio is as it was sent
	}{
		"nothing": {nil, Stream{Packets: 50}, nil, true},
		"loss": {func(i int, _ *time.Duration, _ *rtp.Packet) bool { return i != 5 && i != 6 && i != 40 },
			Stream{Packets: 47, Lost: 3, Holes: 2}, []string{"0 loss: 2 packets, 40 ms of audio", "0 loss: 1 packet, 20 ms of audio"}, false},
		"a late packet": {func(i int, at *time.Duration, _ *rtp.Packet) bool {
			if i == 20 {
				*at += 64 * ms
			}
			return true
		}, Stream{Packets: 50, Reordered: 1, Jitter: 7.8, DelayVariation: 64}, nil, true},
		"a slip forward":  {from(20, func(_ *time.Duration, p *rtp.Packet) { p.Timestamp += 8 }), Stream{Packets: 50, Slips: 1, Jitter: 0.1, DelayVariation: 1}, []string{"0 slip: 8 samples skipped"}, false},
		"a slip back":     {from(20, func(_ *time.Duration, p *rtp.Packet) { p.Timestamp -= 16 }), Stream{Packets: 50, Slips: 1, Jitter: 0.1, DelayVariation: 2}, []string{"0 slip: 16 samples repeated"}, false},
		"a new timestamp": {from(20, func(_ *time.Duration, p *rtp.Packet) { p.Timestamp += 80000 }), Stream{Packets: 50, Slips: 1}, []string{"0 timestamp jump: of 10.00 s"}, true},
		"a new source": {from(20, func(_ *time.Duration, p *rtp.Packet) {
			p.SSRC, p.Timestamp, p.SequenceNumber = 7, p.Timestamp+999, p.SequenceNumber+999
		}), Stream{Packets: 50}, []string{"0 new source: SSRC 00000007"}, true},
		"silence suppression": {silent(false), Stream{Packets: 30, Pauses: 1}, []string{"0 pause: no audio was sent for 400 ms"}, false},
		"comfort noise":       {silent(true), Stream{Packets: 31, ComfortNoise: 1}, []string{"0 comfort noise: sent in place of audio"}, false},
		"a speech codec": {from(20, func(_ *time.Duration, p *rtp.Packet) { p.PayloadType, p.Payload = 18, p.Payload[:20] }),
			Stream{Packets: 50, CodecChanges: 1, Codecs: []string{"PCMU", "G729"}, Speech: []string{"G729"}}, []string{"0 codec change: from PCMU to G729"}, false},
		"SRTP": {from(0, func(_ *time.Duration, p *rtp.Packet) { p.Payload = slices.Concat(p.Payload, make([]byte, 10)) }), Stream{Packets: 50, Encrypted: true}, nil, false},
	} {
		t.Run(name, func(t *testing.T) {
			call := readCalls(t, 1, rawIP.file(stream(ab, 50, c.change)))[0]
			c.want.From, c.want.To, c.want.SSRC = ab.from, ab.to, "00000fa0"
			if c.want.Codecs == nil {
				c.want.Codecs = []string{"PCMU"}
			}
			if got := *call.Sides[0].Stream; !reflect.DeepEqual(got, c.want) {
				t.Errorf("got  %+v,\nwant %+v", got, c.want)
			}
			if exact := slices.Equal(call.audio[0], linear(dsp.ULaw, tone(dsp.ULaw, 50))); exact != c.exact {
				t.Errorf("the audio is exact: %v", exact)
			}
			call.checkEvents(t, c.events...)
		})
	}
}

func TestDuplicatesAndASnapLength(t *testing.T) {
	cut := stream(ab.reverse(), 20, nil)
	for i := range cut {
		cut[i].cut = 120
	}
	sides := readCalls(t, 1, rawIP.file(stream(ab, 20, nil), stream(ab, 20, nil), cut))[0].Sides
	if a, b := sides[0].Stream, sides[1].Stream; a.Packets != 20 || a.Duplicates != 20 || a.Lost != 0 || b.Truncated != 20 || b.Slips != 0 {
		t.Errorf("got %+v and %+v", a, b)
	}
}

func TestDriftUnderJitter(t *testing.T) {
	for _, ppm := range []float64{0, 150, -400} {
		s := readCalls(t, 1, rawIP.file(stream(ab, 2000, func(i int, at *time.Duration, _ *rtp.Packet) bool {
			*at = time.Duration(float64(*at)*(1-ppm/1e6)) + time.Duration(i*i%7)*ms
			return true
		})))[0].Sides[0].Stream
		if math.Abs(s.Drift-ppm) > 2 || s.Slips != 0 {
			t.Errorf("the drift is %v ppm with %d slips, want %v ppm", s.Drift, s.Slips, ppm)
		}
	}
}

func TestAnUnnamedPayloadTypeHasItsLawJudged(t *testing.T) {
	for _, law := range []dsp.Law{dsp.ULaw, dsp.ALaw} {
		audio := tone(law, 50)
		call := readCalls(t, 1, rawIP.file(stream(ab, 50, func(i int, _ *time.Duration, p *rtp.Packet) bool {
			p.PayloadType, p.Payload = 98, audio[i*packetSamples:][:packetSamples]
			return true
		})))[0]
		if !slices.Equal(call.audio[0], linear(law, audio)) || call.Law() != law {
			t.Errorf("%v is read as %v", law, call.Sides[0].Stream.Codecs)
		}
	}
}

// The digit 4 and an SSE for audio begin with the same octet.
func TestTelephoneEventsAreToldFromSSEs(t *testing.T) {
	call := readCalls(t, 1, rawIP.file(stream(ab, 30, func(i int, _ *time.Duration, p *rtp.Packet) bool {
		switch {
		case i >= 10 && i < 15:
			p.PayloadType, p.Timestamp, p.Payload = 101, 600, media.Event{Tone: 4, Volume: 10, Duration: uint16(i-9) * packetSamples}.Append(nil)
		case i >= 20 && i < 23:
			p.SSRC, p.PayloadType, p.Timestamp, p.Payload = 9, 118, 2200, sse.Message{State: sse.Audio, Reason: sse.ReasonVoice}.Append(nil, false)
		case i >= 23:
			p.SequenceNumber -= 3
		}
		return true
	})))[0]
	call.checkEvents(t, "0 RFC 2833: digit 4 for 100 ms", "0 SSE: audio (voice)")
}

func TestCallsAreKeptApart(t *testing.T) {
	both := func(p path, packets int) []datagram {
		return slices.Concat(stream(p, packets, nil), later(ms, stream(p.reverse(), packets, nil)))
	}
	anew := func(_ int, _ *time.Duration, p *rtp.Packet) bool { p.SSRC++; return true }
	moved := stream(ab, 40, nil)
	for i := 20; i < len(moved); i++ {
		moved[i].path = withPorts(ab, 4000, 5010)
	}
	noise := []datagram{{path: withPorts(ab, 999, 53), payload: []byte("\x80\x00\x01\x00\x00\x01 not RTP")}, {path: ab, payload: []byte{0}}}
	for name, c := range map[string]struct {
		packets []datagram
		want    [][2]int // each call's packets from each side
	}{
		"at once":           {slices.Concat(both(ab, 10), both(withPorts(ab, 4002, 5002), 20), noise), [][2]int{{10, 10}, {20, 20}}},
		"on the same ports": {slices.Concat(both(ab, 10), later(5*time.Second, slices.Concat(stream(ab, 20, anew), stream(ab.reverse(), 30, anew)))), [][2]int{{10, 10}, {20, 30}}},
		"hours apart":       {slices.Concat(both(ab, 10), later(3*time.Hour, both(ab, 20))), [][2]int{{10, 10}, {20, 20}}},
		"from other ports":  {slices.Concat(stream(ab, 10, nil), stream(withPorts(ab.reverse(), 7000, 8000), 20, nil)), [][2]int{{10, 20}}},
		"moved":             {slices.Concat(moved, stream(ab.reverse(), 40, nil)), [][2]int{{40, 40}}},
	} {
		t.Run(name, func(t *testing.T) {
			for i, call := range readCalls(t, len(c.want), rawIP.file(c.packets)) {
				if a, b := call.Sides[0].Stream, call.Sides[1].Stream; b == nil || [2]int{a.Packets, b.Packets} != c.want[i] {
					t.Errorf("call %d has %+v and %+v, want %v", i, a, b, c.want[i])
				}
			}
		})
	}
}

func sip(at time.Duration, p path, first, sequence, media string) []datagram {
	text := first + "\r\ni: 1@example\r\nCSeq: " + sequence + "\r\n\r\n"
	if media != "" {
		text += "v=0\r\nc=IN IP4 " + p.from.Addr().String() + "\r\n" + media
	}
	return []datagram{{at: at, path: withPorts(p, 5060, 5060), payload: []byte(text)}}
}

// fragments splits an IPv4 packet that is longer than 256 octets.
func fragments(ip []byte) [][]byte {
	const header, size = 20, 240
	if len(ip) <= header+size {
		return [][]byte{ip}
	}
	first, second := slices.Clone(ip[:header+size]), slices.Concat(ip[:header], ip[header+size:])
	binary.BigEndian.PutUint32(first[2:], uint32(len(first))<<16)
	binary.BigEndian.PutUint32(second[2:], uint32(len(second))<<16)
	binary.BigEndian.PutUint16(first[6:], 1<<13)
	binary.BigEndian.PutUint16(second[6:], size/8)
	return [][]byte{second, first}
}

func TestSIPNamesThePayloadTypesAndTheCaller(t *testing.T) {
	formats := " RTP/AVP 97\r\na=x:" + strings.Repeat("x", 200) + "\r\na=rtpmap:97 G726-32/8000\r\n"
	coded := func(_ int, _ *time.Duration, p *rtp.Packet) bool {
		p.PayloadType, p.Payload = 97, p.Payload[:80]
		return true
	}
	for _, tcp := range []bool{false, true} {
		invite := sip(0, ab.reverse(), "INVITE sip:1@example SIP/2.0", "1 INVITE", "m=audio 5000"+formats)
		f := framing{link: layers.LinkTypeRaw, split: fragments}
		if invite[0].stream = tcp; tcp {
			f.split = nil
		}
		call := readCalls(t, 1, f.file(invite, invite, sip(ms, ab, "SIP/2.0 200 OK", "1 INVITE", "m=audio 4000"+formats),
			later(time.Second, stream(ab, 10, coded)), sip(time.Minute, ab, "BYE sip:2@example SIP/2.0", "7 BYE", "")))[0]
		call.checkEvents(t, "1 SIP INVITE:", "0 SIP 200: OK to INVITE", "0 SIP BYE:")
		if s := call.Sides[0].Stream; call.Inviter != 1 || !slices.Equal(s.Speech, []string{"G726-32"}) || s.Slips != 0 {
			t.Errorf("the inviter is %d, with %+v", call.Inviter, s)
		}
	}
}

func TestARefusedCallIsACall(t *testing.T) {
	invite := func(at time.Duration, n string) []datagram {
		return sip(at, ab, "INVITE sip:1@example SIP/2.0", n+" INVITE", "")
	}
	call := readCalls(t, 1, rawIP.file(invite(0, "1"), sip(ms, ab.reverse(), "SIP/2.0 407 Who", "1 INVITE", ""),
		invite(2*ms, "2"), sip(3*ms, ab.reverse(), "SIP/2.0 488 Not Acceptable Here", "2 INVITE", "")))[0]
	if call.Refusal != "488 Not Acceptable Here" || len(call.Events) != 4 {
		t.Errorf("got %+v", call.Call)
	}
}

// relayed returns a packet of TC1 for each letter, whose place in the alphabet is its number.
func relayed(letters string) (all []datagram) {
	for i, letter := range []byte(letters) {
		all = append(all, datagram{at: time.Duration(i) * ms, path: ab, payload: v150.Octet{Data: []byte{letter}}.Append([]byte{0, 120, 0x40, letter - 'a', 0, 0})})
	}
	return all
}

func TestRelayedDataIsPutInOrder(t *testing.T) {
	call := readCalls(t, 1, rawIP.file(relayed("acbbdfga")))[0]
	if r := call.Sides[0].Stream.Relay; call.data[0] != "abcd?fg" || r.Repeats != 2 || r.Missed != 1 || r.Octets != 6 {
		t.Errorf("got %q and %+v", call.data[0], r)
	}
}

// As in a tap of two gateways on loopback, whose ports the system has chosen.
func TestSPRTOnOneHostGoesWithItsOwnSSE(t *testing.T) {
	host := path{ab.from, ab.from}
	audio := func(p path, signalled time.Duration) []datagram {
		return stream(p, 20, func(i int, at *time.Duration, p *rtp.Packet) bool {
			if i == 10 {
				*at, p.PayloadType, p.Payload = signalled, 118, sse.Message{State: sse.ModemRelay, Reason: sse.ReasonAA}.Append(nil, false)
			}
			return true
		})
	}
	data := func(p path, at time.Duration, letter byte) []datagram {
		return []datagram{{at: at, path: p, payload: v150.Octet{Data: []byte{letter}}.Append([]byte{0, 120, 0x40, 0, 0, 0})}}
	}
	rtpPath := withPorts(host, 41234, 44140)
	for _, sprtPath := range []path{withPorts(host, 34254, 39798), withPorts(host, 39798, 34254)} {
		// The second gateway's INIT is just before or just after its SSE.
		for _, lead := range []time.Duration{10 * time.Microsecond, -10 * time.Microsecond} {
			call := readCalls(t, 1, rawIP.file(audio(rtpPath, 200*ms), later(ms, audio(rtpPath.reverse(), 203*ms)),
				data(sprtPath.reverse(), 204*ms-lead, 'b'), data(sprtPath, 210*ms, 'a')))[0]
			if call.data != [2]string{"a", "b"} {
				t.Errorf("on %v, with a lead of %v, the sides sent %q", sprtPath, lead, call.data)
			}
		}
	}
}

func TestDamagedFiles(t *testing.T) {
	whole := rawIP.file(stream(ab, 20, nil))
	if s := readCalls(t, 1, whole[:len(whole)-9])[0].Sides[0].Stream; s.Packets != 19 {
		t.Errorf("a file that was cut short has %d packets", s.Packets)
	}
	calls, err := read(append(whole, bytes.Repeat([]byte{0xff}, 40)...))
	if len(calls) != 1 || err == nil || !strings.Contains(err.Error(), "after packet 20") {
		t.Errorf("%d calls and %v", len(calls), err)
	}
	if _, err := read(whole[:10]); err == nil || !strings.Contains(err.Error(), "header") {
		t.Error(err)
	}
	if _, err := read(framing{link: 147}.file(stream(ab, 5, nil))); !errors.Is(err, ErrNoCall) || !strings.Contains(err.Error(), "link type 147") {
		t.Error(err)
	}
	t.Setenv("TMPDIR", "/no/such/folder")
	if _, err := read(whole); err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Error(err)
	}
}

// Captures that are joined end to end need not be in order of time.
func TestACallBeforeTheFirstPacketKeepsItsLength(t *testing.T) {
	const fileHeader = 24
	calls, err := read(append(rawIP.file(later(time.Hour, stream(ab, 50, nil))), rawIP.file(stream(ab, 50, nil))[fileHeader:]...))
	if len(calls) != 2 || err != nil {
		t.Fatalf("%d calls and %v", len(calls), err)
	}
	for _, c := range calls {
		if c.End-c.Start != time.Second {
			t.Errorf("a call of a second lasts from %v to %v", c.Start, c.End)
		}
	}
}

func FuzzRead(f *testing.F) {
	short := func(_ int, _ *time.Duration, p *rtp.Packet) bool { p.Payload = p.Payload[:4]; return true }
	f.Add(rawIP.file(stream(ab, 6, short), stream(ab.reverse(), 4, nil)))
	f.Add(framing{link: layers.LinkTypeRaw, ng: true}.file(relayed("abdc")))
	f.Add(rawIP.file(sip(0, ab, "INVITE sip:1@example SIP/2.0", "1 INVITE", "m=audio 4000 RTP/AVP 0\r\n"), stream(ab, 4, short)))
	f.Fuzz(func(t *testing.T, file []byte) {
		calls, _ := read(file)
		for _, c := range calls {
			if c.End < c.Start || c.End-c.Start > time.Duration(len(file))*idleLimit {
				t.Errorf("a call lasts from %v to %v", c.Start, c.End)
			}
		}
	})
}
