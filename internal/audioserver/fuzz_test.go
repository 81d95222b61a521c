package audioserver

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/segment"
)

// FuzzAudio gives the ear any sound in blocks of any size, and then plays it at any speed.
func FuzzAudio(f *testing.F) {
	f.Add([]byte{0x00, 0x80, 0x13, 0xc0}, uint8(250), uint8(39), uint8(0))
	f.Add(append(bytes.Repeat([]byte{0xff}, 30), "a word"...), uint8(90), uint8(159), uint8(150))
	f.Fuzz(func(t *testing.T, pattern []byte, times, size, speed uint8) {
		octets := bytes.Repeat(pattern[:min(len(pattern), 100)], int(times))
		sound, silence := make([]float32, len(octets)), make([]float32, 1+int(size))
		dsp.ULaw.Decode(sound, octets)
		e, now := newEar(dsp.ULaw), 0
		for heard := range slices.Chunk(sound, len(silence)) {
			e.remember(octets[now:][:len(heard)])
			e.digits.Process(heard, silence[:len(heard)])
			now += len(heard)
			if speech := e.listen(heard, silence[:len(heard)]); speech < 0 || speech > time.Duration(now)*dsp.SampleTime {
				t.Fatalf("%v of speech in %d samples", speech, now)
			}
		}
		if older, newer := e.recall(min(now, len(e.past))); !bytes.HasSuffix(octets, slices.Concat(older, newer)) {
			t.Error("the ear recalls what it did not hear")
		}

		var clip segment.Clip
		clip.Append(sound)
		percent := 25 + int(speed)
		stretched := stretch(&clip, percent).Samples
		if len(stretched) != len(sound)*100/percent {
			t.Fatalf("%d samples at %d%% became %d", len(sound), percent, len(stretched))
		}
		// Fading between two samples, or one and silence, gives nothing louder than either.
		if len(stretched) > 0 && (slices.Max(stretched) > max(slices.Max(clip.Samples), 0) || slices.Min(stretched) < min(slices.Min(clip.Samples), 0)) {
			t.Errorf("at %d%% it is louder than it was", percent)
		}
	})
}
