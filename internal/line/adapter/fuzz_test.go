package adapter

import (
	"bytes"
	"testing"
	"time"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/media"
)

// FuzzPackets gives a call any datagrams, each after a wait in 4 ms and its length.
// The line's work is bounded, and afterwards a new stream reaches it intact.
func FuzzPackets(f *testing.F) {
	const mostPackets = 30
	var audio, others []byte
	add := func(script []byte, wait byte, n int, payloadType uint8, payload []byte) []byte {
		p := numbered(n, 40)
		p.PayloadType, p.Payload = payloadType, payload
		datagram, _ := p.Marshal()
		return append(append(script, wait, byte(len(datagram))), datagram...)
	}
	for _, n := range []int{0, 1, 3, 2, 9, 900} {
		audio = add(audio, 1, n, 0, bytes.Repeat([]byte{0x55}, 40))
	}
	others = add(others, 0, 0, 8, []byte("A-law"))
	others = add(others, 5, 1, 101, []byte{5, 10, 0, 160})
	others = add(others, 5, 1, 101, []byte{5, 0x8a, 3, 32})
	others = add(others, 200, 2, comfortNoise, []byte{60})
	f.Add(audio, false)
	f.Add(others, true)
	f.Fuzz(func(t *testing.T, script []byte, aLaw bool) {
		run(t, map[bool]string{false: "0 8", true: "8"}[aLaw], func(r *rig, _ *sdp.Session) {
			for steps := 0; len(script) >= 2 && steps < mostPackets; steps++ {
				n := min(int(script[1]), len(script)-2)
				r.wait(4 * time.Duration(script[0]) * time.Millisecond)
				r.heard, r.sent = nil, nil
				r.receiver(adapterAddress, script[2:][:n])
				if r.wait(0); len(r.heard) > longestGap+ringSize+line.MaxBlock {
					r.Fatalf("one packet moved the line by %d samples", len(r.heard))
				}
				script = script[2+n:]
			}
			// Each packet may have asked for a digit, of up to 65,535 samples.
			const patience = mostPackets * 70_000 / media.MaxPacketSamples
			for n, source := 0, r.stream.buffer.source+1; ; n++ {
				p := numbered(n, media.MaxPacketSamples)
				want := byte(n)
				if p.SSRC = source; aLaw {
					p.PayloadType, want = 8, media.Transcode(want, lawOf(sdp.PCMA), r.law)
				}
				r.heard, r.sent = nil, nil
				if r.send(p); bytes.Equal(r.heard, bytes.Repeat([]byte{want}, media.MaxPacketSamples)) {
					return
				} else if n == patience {
					r.Fatalf("a packet of %#x reached the line as %x", want, r.heard)
				}
			}
		})
	})
}
