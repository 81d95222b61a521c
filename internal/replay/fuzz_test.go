package replay_test

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/replay"
	"github.com/moipgw/moipgw/internal/replay/calltest"
	"github.com/moipgw/moipgw/internal/replay/capture"
	"github.com/moipgw/moipgw/internal/replay/page"
	"github.com/moipgw/moipgw/internal/testbed"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/testvectors"
)

// presentable requires of each call a verdict, and numbers that JSON and the page can show.
func presentable(t *testing.T, pictured bool) func(replay.Call) error {
	return func(c replay.Call) error {
		var html bytes.Buffer
		_, err := json.Marshal(c)
		if err == nil && pictured {
			err = page.New(&html).Add(&c)
		}
		if err != nil || c.Verdict.Outcome == "" || c.Verdict.Summary == "" || c.Seconds < 0 {
			t.Errorf("%v in %+v", err, c)
		}
		if i := bytes.Index(html.Bytes(), []byte(`="NaN`)); i >= 0 {
			t.Errorf("the page has %.80s", html.Bytes()[max(i-40, 0):])
		}
		return nil
	}
}

// An edit is six octets: its kind, whose top bit is the channel, where it begins in
// 65,536ths, its length in 10 ms, and two of content.
const (
	overwrite = iota
	addNoise
	amplify
	remove
	repeat
	mix
	truncate
	edits

	onTheRight = 0x80
	editOctets = 6
	// scriptOctets is fixed, or the fuzzer would spend its time on shortening each script.
	scriptOctets = 3 * editOctets
)

func edit(s calltest.Sound, e []byte) {
	c, content := e[0]>>7, e[4:editOctets]
	from := int(binary.BigEndian.Uint16(e[1:])) * len(s[0]) >> 16
	to := min(from+80*int(e[3])+int(content[1]), len(s[0]))
	span, noise := s[c][from:to], rand.New(rand.NewPCG(uint64(content[1]), 0))
	switch e[0] &^ onTheRight % edits {
	case overwrite:
		for i := range span {
			span[i] = dsp.ULaw.Linear(content[i%2])
		}
	case addNoise:
		for i := range span {
			span[i] += float32(noise.NormFloat64()) * dsp.ULaw.Linear(content[0])
		}
	case amplify:
		for i := from; i < len(s[c]); i++ {
			s[c][i] *= float32(int8(content[0])) / 16
		}
	case remove:
		s[c] = append(slices.Delete(s[c], from, to), make([]float32, to-from)...)
	case repeat:
		copy(s[c][int(content[0])*len(s[c])>>8:], span)
	case mix:
		dsp.AddScaled(s[c], s[1-c], float32(content[0])/255)
	case truncate:
		s[0], s[1] = s[0][:to], s[1][:to]
	}
	for i, x := range s[c] {
		s[c][i] = min(max(x, -1<<15), 1<<15)
	}
}

// FuzzRecording damages a call of any modulation at any points, for the discriminator,
// every follower and all that is concluded from them.
func FuzzRecording(f *testing.F) {
	vectors, err := testvectors.Vectors()
	if err != nil {
		f.Fatal(err)
	}
	var calls []func() calltest.Sound
	for _, m := range []modems.Modulation{modems.V21, modems.V22bis, modems.V92} {
		calls = append(calls, sync.OnceValue(calltest.NewPlan(m, 20).Record))
	}
	for _, v := range vectors {
		s := calltest.Sound{make([]float32, len(v.Audio[0])), make([]float32, len(v.Audio[1]))}
		v.Law.Decode(s[0], v.Audio[0])
		v.Law.Decode(s[1], v.Audio[1])
		calls = append(calls, func() calltest.Sound { return s })
	}
	for i := range calls {
		script := make([]byte, scriptOctets) // the others change nothing
		copy(script, []byte{byte(i%edits | i%2*onTheRight), 0xd0, 0, 20, 0x20, 0x93})
		f.Add(uint8(i), script)
	}
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		if len(script) < scriptOctets {
			return
		}
		s := calltest.Join(calls[int(which)%len(calls)]())
		for e := range slices.Chunk(script[:scriptOctets], editOctets) {
			edit(s, e)
		}
		if which >= 0xe0 {
			s = s[:1]
		}
		picture := which%4 == 1 // which costs more than all the rest
		if err := (replay.Options{ShowData: true, Picture: picture}).Each(s, presentable(t, picture)); err != nil {
			t.Error(err)
		}
	})
}

// A script of packets has for each the wait before it in 10 ms, the two ports, two octets
// of length, and the datagram. The top bit of the wait says which host sends.
const packetHead = 7

// packetsOf returns a relayed or VBD call as a script, with little of its audio and its waits cut short.
func packetsOf(f *testing.F, relayed bool) (script []byte) {
	var audio [2]int
	plan := calltest.NewPlan(modems.V22bis, 60)
	plan.Capture(f, func(cfg *testbed.Config) { cfg.Sides[0].Gateway.NoRelay = !relayed }, func(p testbed.Packet) bool {
		if p.Side >= 0 && len(p.Data) > 160 {
			if audio[p.Side]++; audio[p.Side] > 4 && audio[p.Side]/4 != 50 {
				return false
			}
		}
		if p.Side >= 0 {
			script = appendPacket(script, p.Side, p.From.Port(), p.To.Port(), p.Data)
		}
		return false
	})
	return script
}

func appendPacket(script []byte, side int, from, to uint16, data []byte) []byte {
	script, _ = binary.Append(append(script, byte(side<<7|2)), binary.BigEndian, []uint16{from, to, uint16(len(data))})
	return append(script, data...)
}

// FuzzPackets replays a well-formed capture of any datagrams between two hosts.
func FuzzPackets(f *testing.F) {
	relayed := packetsOf(f, true)
	const descriptor = "v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 16384 RTP/AVP 0 96\r\na=rtpmap:96 v150fw/8000\r\nm=audio 16386 udpsprt 120\r\n"
	const dialog = "\r\nCall-ID: 1\r\nCSeq: 1 INVITE\r\n\r\n"
	invite := appendPacket(nil, 0, 5060, 5060, []byte("INVITE sip:1@example SIP/2.0"+dialog+descriptor))
	f.Add(relayed)
	f.Add(packetsOf(f, false))
	f.Add(slices.Concat(invite, relayed))
	for _, text := range []string{"CRCX 1 aaln/1@gw MGCP 1.0\r\nC: 1\r\n\r\n", "MEGACO/1 [127.0.0.2] T=1{C=1{MF=rtp/1{M{R{"} {
		command := appendPacket(nil, 1, 2727, 2427, []byte(text+descriptor))
		f.Add(slices.Concat(appendPacket(command, 0, 2427, 2727, []byte("200 1 OK\r\n\r\n"+descriptor)), relayed))
	}
	f.Add(appendPacket(invite, 1, 5060, 5060, []byte("SIP/2.0 488 Not Acceptable Here"+dialog)))
	f.Fuzz(func(t *testing.T, script []byte) {
		hosts := [2]netip.Addr{netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")}
		var file bytes.Buffer
		var now time.Duration
		for writer := testbed.NewCapture(&file, time.Unix(1e9, 0)); len(script) >= packetHead && now < 10*time.Second; {
			side, word := script[0]>>7, func(at int) uint16 { return binary.BigEndian.Uint16(script[at:]) }
			data := script[packetHead:][:min(int(word(5))%1500, len(script)-packetHead)]
			now += time.Duration(script[0]&0x7f) * 10 * time.Millisecond
			writer.Tap(testbed.Packet{At: now, From: netip.AddrPortFrom(hosts[side], word(1)), To: netip.AddrPortFrom(hosts[1-side], word(3)), Data: data})
			script = script[packetHead+len(data):]
		}
		options := replay.Options{ShowData: true, Picture: true, Data: [2]io.Writer{io.Discard, io.Discard}}
		err := capture.Read(bufio.NewReader(&file), capture.Options{}, func(c *capture.Call) error { return options.Capture(c, presentable(t, true)) })
		if err != nil && !errors.Is(err, capture.ErrNoCall) {
			t.Error(err)
		}
	})
}
