package raw

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/v42"
)

const (
	flagBits = "01111110"
	rate     = 1200
)

func marks(n int) string { return strings.Repeat("1", n) }

func random(rng *rand.Rand, n int) (s string) {
	for range n {
		s += string(rune('0' + rng.IntN(2)))
	}
	return s
}

// play writes a stream at the line's rate but for stalls, after which the backlog
// comes at once, and returns what the line is given.
func play(stream string, rng *rand.Rand, longestStall int) (string, *Playout) {
	p := NewPlayout()
	p.Pace(rate, rate)
	var out strings.Builder
	for now, written, stall := 0, 0, 0; written < len(stream) || p.Pending() > 0; now++ {
		if stall--; stall < 0 && rng.IntN(100) == 0 {
			stall = rng.IntN(longestStall)
		}
		for ; stall < 0 && written < min(now, len(stream)); written++ {
			p.Write(uint32(stream[written]&1), 1)
		}
		out.WriteByte('0' + byte(p.TransmitBits(1)))
	}
	return out.String(), p
}

// characters reads a stream as V.14 does.
func characters(stream string) (all []string) {
	for stream = strings.TrimLeft(stream, "1"); len(stream) >= 9; stream = strings.TrimLeft(stream[9:], "1") {
		all = append(all, stream[1:9])
	}
	return all
}

func TestFillGoesOnlyBetweenCharacters(t *testing.T) {
	for seed := range uint64(20) {
		rng, stream := rand.New(rand.NewPCG(seed, 1)), marks(40)
		for i := range 400 {
			stream += "0" + random(rng, 8)
			if i < 50 || i%8 != 0 { // V.14 deletes some stop bits
				stream += marks(1 + rng.IntN(2)*rng.IntN(2)*rng.IntN(40))
			}
		}
		out, p := play(stream+marks(300), rng, 3*rate)
		if got, want := strings.Join(characters(out), " "), strings.Join(characters(stream+"1"), " "); got != want || p.Slips() > 0 {
			t.Errorf("seed %d: the characters differ, with %d slips", seed, p.Slips())
		}
	}
}

func TestFillGoesOnlyBetweenFrames(t *testing.T) {
	for seed := range uint64(20) {
		rng, stream, idle := rand.New(rand.NewPCG(seed, 2)), marks(40), []string{flagBits, "1111110", marks(20)}[seed%3]
		var frames []string
		for range 20 {
			frame := flagBits + strings.ReplaceAll(random(rng, 32+8*rng.IntN(200)), "11111", "111110") + flagBits
			frames, stream = append(frames, frame), stream+frame+strings.Repeat(idle, 1+rng.IntN(30))
		}
		out, _ := play(stream+marks(300), rng, 3*rate)
		for i, frame := range frames {
			at := strings.Index(out, frame)
			if at < 0 {
				t.Fatalf("seed %d: frame %d did not arrive whole", seed, i)
			}
			out = out[at+len(frame)-len(flagBits):]
		}
	}
}

func TestAnUnknownStreamRunsOnItsReserve(t *testing.T) {
	for _, stall := range []int{rate / 2, 10 * rate} {
		rng := rand.New(rand.NewPCG(1, 3))
		block := "0100110001001100" + random(rng, 30_000)
		out, p := play(marks(40)+block+marks(300), rng, stall)
		if intact := strings.Contains(out, block); intact != (stall < rate) || intact != (p.Slips() == 0) {
			t.Errorf("with stalls of %d bits: intact %v, with %d slips", stall, intact, p.Slips())
		}
	}
}

func TestAFasterLinesIdleIsTrimmed(t *testing.T) {
	for _, idle := range []uint32{0xff, flag} {
		p := NewPlayout()
		p.Write(flag, 8)
		for range 100_000 {
			p.Write(idle, 8)
		}
		if p.Pending() > 2*longIdle {
			t.Errorf("%d bits of %#x are waiting", p.Pending(), idle)
		}
	}
}

func screen(r *Recorder, stream string, verdict v42.Verdict) {
	for _, b := range stream {
		r.Screen(uint32(b&1), verdict)
	}
}

func drain(r *Recorder) (s string) {
	for r.Finish(); r.Len() > 0; r.Skip(1) {
		s += string(rune('0' + r.at(r.head)))
	}
	return s
}

func TestTheRecorderLeavesOutJunkAndWhatTheLinkWithholds(t *testing.T) {
	const junk, pattern, data = "0010110000100", "0100010001", "010000010"
	r := NewRecorder(rate)
	screen(r, junk+marks(30), v42.Passed)
	screen(r, pattern, v42.Doubtful)
	screen(r, "1", v42.Withheld)
	screen(r, data, v42.Doubtful)
	if r.Len() > 0 {
		t.Errorf("%d bits were released", r.Len())
	}
	screen(r, "1", v42.Passed)
	if got := strings.Trim(drain(r), "1"); got != data {
		t.Errorf("recorded %s, want %s", got, data)
	}
}

func TestAFullRecorderCountsDataAndNotIdle(t *testing.T) {
	r := NewRecorder(rate)
	for range queueBits {
		r.Write(0xff, 8)
	}
	for r.free() > 0 {
		r.Write(0, 1)
	}
	if r.Write(0, 24); r.Lost() != 3 {
		t.Errorf("%d octets were lost, want 3", r.Lost())
	}
}

func FuzzFramesSurviveTheirFraming(f *testing.F) {
	f.Add([]byte{0xff, 0xff, flag, 0x1f}, false)
	f.Add([]byte("a frame that is given up"), true)
	// These have the start and stop bits of characters.
	f.Add(append([]byte{0x30}, bytes.Repeat([]byte{0xbd}, 157)...), true)
	f.Add(bytes.Repeat([]byte{0x1e, 0x7a, 0xe8, 0xa1, 0x87}, 300), false)
	f.Fuzz(func(t *testing.T, body []byte, abort bool) {
		p, r, want := NewPlayout(), NewRecorder(rate), v150.FrameEnds
		if len(body) == 0 || len(body) > 2000 {
			return
		}
		if abort {
			want = v150.FrameAborted
		}
		p.WriteFrame(body[:len(body)/2], v150.FrameContinues)
		p.WriteFrame(body[len(body)/2:], want)
		for range 2*len(body) + 100 {
			r.Write(p.TransmitBits(8), 8)
		}
		got := make([]byte, len(body)+2)
		n, state := new(Deframer).Read(got, r)
		if p.Pending() > 0 || state != want || !bytes.HasPrefix(got[:n], body) || !abort && n != len(body) {
			t.Errorf("got %x, which %v", got[:n], state)
		}
	})
}

// A stream without flags keeps every zero.
func FuzzOnlyFillIsAddedOrRemoved(f *testing.F) {
	f.Add([]byte("\xff\xff\xff\x7e\x7e\x7e\x7e\x7e\x7e\x30\x93\x7e\xff\xff\xff\x41"), uint8(3))
	f.Fuzz(func(t *testing.T, octets []byte, pace uint8) {
		p := NewPlayout()
		p.Pace(rate, 100)
		var in, out strings.Builder
		for _, c := range octets[:min(len(octets), p.Room())] {
			p.Write(uint32(c), 8)
			for i := range 8 {
				in.WriteByte('0' + c>>(7-i)&1)
			}
			for range pace {
				out.WriteByte('0' + byte(p.TransmitBits(1)))
			}
		}
		for p.Finish(); p.Pending() > 0 || p.fillLeft > 0; {
			out.WriteByte('0' + byte(p.TransmitBits(1)))
		}
		if !strings.Contains(in.String(), flagBits) && strings.Count(in.String(), "0") != strings.Count(out.String(), "0") {
			t.Errorf("%s became %s", in.String(), out.String())
		}
	})
}
