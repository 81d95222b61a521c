package upstream

// This file measures the line from the analogue modem's symbols to our samples.

import (
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/v90/internal/pcm"
)

// These are tuning. Lengths are in symbols.
const (
	// The error of the fit adds responseTaps over a measurement's length to the noise.
	ShortestMeasurement = 4096
	LongestMeasurement  = 8192

	refinements, refinementStep = 3, 0.8

	responseTaps = qam.MostTaps
	// responsePeak is the number of taps before the strongest.
	responsePeak = 64
)

// A line is what TRN2u has shown.
type line struct {
	response []float32 // to one symbol of LU
	noise    noise
	// delay is the tap at which the data arrives, through the prefilter too.
	delay int
}

// power returns that with which LU arrives.
func (l *line) power() float64 { return float64(dsp.Dot(l.response, l.response)) }

func (r *Receiver) measure() {
	f := r.fit()
	for more := true; more; {
		more = f.refine()
	}
	r.line = f.line()
}

// fit fits the response to the latest decisions by least squares.
func (r *Receiver) fit() *fit {
	t := &r.training
	n := min(max(r.Measurable(), 2*responseTaps), LongestMeasurement+responseTaps) - responseTaps
	sent := t.decided.Window(n+responseTaps-1, 0)
	last := t.symbols - 1 - responsePeak
	age := min(max(r.age(last+t.offset), 0), kept-n)
	heard := r.raw.Window(n, age)
	taps := qam.FitFilters([][]float32{sent}, []float64{0}, heard)
	return &fit{
		taps: taps, sent: slices.Clone(sent), heard: slices.Clone(heard), steps: slices.Clone(r.steps.Window(n, age)),
		first: r.now - age - n, misses: make([]float32, n),
	}
}

// line returns what a refined fit shows.
func (f *fit) line() line {
	l := line{response: make([]float32, responseTaps), noise: f.noise}
	// The fit has taken in its share of the noise, and will give it out again.
	l.noise.floor += 2 * responseTaps / f.weight
	dsp.AddScaled(l.response, f.taps, lu)
	slices.Reverse(l.response)
	return l
}

// A fit is the taps, the oldest symbol's first, that turn what was sent into what was heard.
type fit struct {
	taps, sent           []float32
	heard, steps, misses []float32
	first                int     // the number of the first sample
	weight               float64 // the sum of the reciprocals of the samples' noise
	noise                noise
	rounds               int // of refine
}

// meter finds the misses, less the codec's offset.
func (f *fit) meter() noise {
	copy(f.misses, f.heard)
	dsp.AddFiltered(f.misses, f.sent, f.taps, -1)
	var offset float32
	for _, miss := range f.misses {
		offset += miss
	}
	offset /= float32(len(f.misses))
	m := meter{loud: loudShare * float32(math.Sqrt(float64(pcm.MeanSquare(f.heard))))}
	for i, x := range f.heard {
		f.misses[i] -= offset
		m.add(f.first+i, x, f.misses[i], f.steps[i])
	}
	return m.noise()
}

// refine moves the taps toward the fit in which the finely rounded samples count for
// more. The symbols are white, so a step along the gradient goes most of the way.
// Its last call only measures the noise, and reports false.
func (f *fit) refine() (more bool) {
	if f.noise = f.meter(); f.rounds == refinements {
		return false
	}
	f.weight, f.rounds = 0, f.rounds+1
	for i, step := range f.steps {
		weight := 1 / (rounding(step) + f.noise.beyondRounding(f.first+i, step))
		f.misses[i] *= weight
		f.weight += float64(weight)
	}
	for k := range f.taps {
		f.taps[k] += refinementStep * dsp.Dot(f.misses, f.sent[k:]) / float32(f.weight*lu*lu)
	}
	return true
}

// convolve returns the response of two filters in a row.
func convolve(a, b []float32) []float32 {
	c := make([]float32, len(a)+len(b)-1)
	for i, x := range b {
		dsp.AddScaled(c[i:i+len(a)], a, x)
	}
	return c
}
