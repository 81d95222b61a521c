package qam

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/moipgw/moipgw/dsp"
)

type testEcho struct {
	lag        int
	lossDB, hz float64
	decay      float64 // of its ringing, each sample
}

// hear returns the echoes of sent.
func hear(sent []float32, echoes []testEcho) []float32 {
	heard := make([]float32, len(sent))
	for _, e := range echoes {
		source := sent
		if e.hz != 0 {
			source = impair(sent, 0, e.hz)
		}
		gain := math.Pow(10, -e.lossDB/20) * math.Sqrt(1-e.decay*e.decay)
		for i := range 200 {
			dsp.AddScaled(heard[e.lag+i:], source, float32(gain*math.Pow(e.decay, float64(i))*math.Cos(float64(i))))
		}
	}
	return heard
}

func TestEchoCancellerFindsAndHoldsEchoes(t *testing.T) {
	const start, length, noiseDBm0 = 5000, 4096, -70
	_, sent := send(band3429, nil, 14000, 5)
	_, far := send(band3429, nil, 14000, 6)
	for i, x := range sent {
		sent[i] = dsp.ULaw.Linear(dsp.ULaw.Octet(x))
	}
	for name, c := range map[string]struct {
		echoes         []testEcho
		roundTrip      int
		step           float32
		sections       int
		residualAtMost float64 // dBm0
	}{
		"none":              {nil, 100, 1e-4, 0, -100},
		"at once":           {[]testEcho{{0, 6, 0, 0.7}}, 100, 0, 1, -83},
		"behind buffers":    {[]testEcho{{470, 10, 0, 0.7}}, 0, 0, 1, -83},
		"long ringing":      {[]testEcho{{40, 10, 0, 0.94}}, 100, 0, 3, -75},
		"near and far":      {[]testEcho{{8, 10, 0, 0.7}, {4600, 45, 0, 0.7}}, 4800, 0, 2, -80},
		"adapting":          {[]testEcho{{8, 10, 0, 0.7}}, 100, 1e-4, 1, -62},
		"far, 0.3 Hz":       {[]testEcho{{8, 10, 0, 0.7}, {900, 30, 0.3, 0.7}}, 960, 1e-4, 2, -58},
		"far, -13 Hz":       {[]testEcho{{8, 10, 0, 0.7}, {900, 30, -13, 0.7}}, 960, 1e-4, 2, -58},
		"only a weak, 7 Hz": {[]testEcho{{2000, 50, 7, 0.7}}, 2000, 1e-4, 1, -58},
	} {
		rng := rand.New(rand.NewPCG(7, 7))
		canceller, residual := NewEchoCanceller(), []float32(nil)
		for i, echo := range hear(sent, c.echoes) {
			other := float32(rng.NormFloat64() * dsp.RMS(noiseDBm0))
			if i == start {
				canceller.TrainInSteps(length, c.roundTrip)
			}
			if i < start || canceller.Training() {
				canceller.Cancel(sent[i], echo+other)
				continue
			}
			canceller.Step, other = c.step, other+far[i]/2
			residual = append(residual, canceller.Cancel(sent[i], echo+other)-other)
		}
		level := dsp.DBm0(float64(meanSquare(residual)))
		t.Logf("%s: %.1f dBm0 with %d sections", name, level, len(canceller.sections))
		if level > c.residualAtMost || len(canceller.sections) > c.sections {
			t.Errorf("%s: left %.1f dBm0 with %d sections", name, level, len(canceller.sections))
		}
		if n := testing.AllocsPerRun(100, func() { canceller.Cancel(1, 1) }); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestTrainingInStepsEndsInTimeWithTheSameCanceller(t *testing.T) {
	const start, length, roundTrip = 1500, 2048, 960
	_, sent := send(band3429, nil, 3000, 5)
	long := []testEcho{{100, 10, 2.9, 0.96}, {850, 12, -9, 0.96}}
	for name, c := range map[string]struct {
		echoes               []testEcho
		allowed, least, most int // samples after the recording
	}{
		"none":                   {nil, LongestEchoFit, 0, 0},
		"near and far":           {[]testEcho{{8, 10, 0, 0.7}, {900, 30, 0, 0.7}}, LongestEchoFit, 6 * echoPause, 12 * echoPause},
		"long, with two offsets": {long, LongestEchoFit, 20 * echoPause, LongestEchoFit - 1},
		"out of time":            {long, 500, 500, 500},
	} {
		atOnce, inSteps, late := NewEchoCanceller(), NewEchoCanceller(), 0
		for i, echo := range hear(sent, c.echoes) {
			if i == start {
				atOnce.Train(length, roundTrip)
				inSteps.TrainInSteps(length, roundTrip)
				inSteps.training.allowed = c.allowed
			}
			waiting := inSteps.Training() && !atOnce.Training()
			if a, b := atOnce.Cancel(sent[i], echo), inSteps.Cancel(sent[i], echo); waiting {
				late++
			} else if math.Abs(float64(a-b)) > 0.1 {
				t.Fatalf("%s: sample %d left %v, and %v in steps", name, i, a, b)
			}
		}
		if late < c.least || late > c.most {
			t.Errorf("%s: the fit took %d samples, want from %d to %d", name, late, c.least, c.most)
		}
	}
}

func TestEchoCancellerOnASilentLine(t *testing.T) {
	c := NewEchoCanceller()
	c.Step = 1e-3
	for c.Train(0, 1<<20); c.Training(); {
		c.Cancel(0, 8)
	}
	if rest := c.Cancel(1000, 8); rest != 8 {
		t.Errorf("8 became %v", rest)
	}
}
