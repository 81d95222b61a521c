package voice

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/moipgw/moipgw/dsp"
)

// fuzzSource returns silence, a tone, noise or a constant, by the low two bits of kind,
// at a level from the rest. The loudest are clipped.
func fuzzSource(kind, detail byte) func([]float32) {
	level, rng := 6-float64(kind>>2), rand.New(rand.NewPCG(uint64(detail), 0))
	if kind&3 == 1 {
		return dsp.NewTone(15*float64(detail), level).Generate
	}
	rms := dsp.RMS(level)
	return func(dst []float32) {
		for i := range dst {
			dst[i] = float32(rms * [...]float64{2: rng.NormFloat64(), 3: 1}[kind&3])
		}
	}
}

// FuzzLine gives everything that listens to a line any signals, with any echo. Each of
// three steps is eight octets: its length, a source for each end, the echo's delay and
// gain, and the size of a block.
func FuzzLine(f *testing.F) {
	const tone, noise, usual = 1, 2, 20 << 2
	f.Add([]byte{200, noise | usual, 1, 0, 0, 30, 20, 39, 40, noise | usual, 2, noise | usual, 3, 30, 20, 39, 100, noise | usual, 4, 0, 0, 200, 0xc0, 159})
	f.Add([]byte{100, tone | usual, 140, 0, 0, 3, 60, 79, 60, tone, 134, tone | usual, 140, 255, 127, 0, 50, 3, 0, 0, 0, 0, 127, 7})
	f.Fuzz(func(t *testing.T, script []byte) {
		const stepOctets, longestEcho = 8, 3 * 255
		if len(script) < 3*stepOctets {
			return
		}
		var (
			canceller Canceller
			disabler  Disabler
			concealer Concealer
			history   [ConcealHistory]float32
		)
		digits, check, responder := NewDTMFDetector(), NewCheck(NorthAmerica, true), NewCheckResponder(Europe)
		display := NewDisplaySender(Bell202, OffHook, MessageWaiting(true))
		past, now := make([]float32, longestEcho), 0
		bounded := func(what string, x []float32, most float64) {
			if i := slices.IndexFunc(x, func(v float32) bool { return !(math.Abs(float64(v)) <= most) }); i >= 0 {
				t.Fatalf("after %d samples %s gives %v", now+i, what, x[i])
			}
		}
		code := func(x []float32) {
			for i := range x {
				x[i] = dsp.ULaw.Linear(dsp.ULaw.Octet(x[i]))
			}
		}
		for script = script[:3*stepOctets]; len(script) > 0; script = script[stepOctets:] {
			far, near := fuzzSource(script[1], script[2]), fuzzSource(script[3], script[4])
			delay, gain, n := 3*int(script[5]), float32(int8(script[6]))/100, 1+int(script[7])
			played, heard, tx := make([]float32, n), make([]float32, n), make([]float32, n)
			for end := now + 80*int(script[0]); now < end; now += n {
				far(played)
				code(played)
				past = append(past, played...)
				near(heard)
				dsp.AddScaled(heard, past[len(past)-n-delay:][:n], gain)
				code(heard)
				copy(history[copy(history[:], history[min(n, len(history)):]):], heard)

				check.Process(tx, heard)
				responder.Process(tx, heard)
				display.Process(tx, heard)
				disabler.Process(heard, played)
				canceller.Process(heard, played)
				bounded("the canceller", heard, 1<<24)
				for _, d := range digits.Process(heard, played) {
					if d.Digit >= Digits || d.Start > d.End || d.End > int64(now+n) {
						t.Fatalf("after %d samples there is %+v", now+n, d)
					}
				}
				canceller.Suppress(heard, played)
				bounded("the suppressor", heard, 1<<24)
			}
			if loss, ok := canceller.ReturnLoss(); ok && (math.IsNaN(loss) || math.IsInf(loss, 0)) {
				t.Fatalf("the return loss is %v", loss)
			}
			concealer.Begin(&history)
			concealer.Generate(tx)
			bounded("the concealer", tx, 3<<15) // a sample, and the step between two others
		}
	})
}
