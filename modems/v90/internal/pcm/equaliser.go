// Package pcm is what the receivers and transmitters of PCM have in common, in both
// directions: the changes of sample rate, the equaliser, and the search for the
// start of a training signal.
package pcm

// This file turns a loop's signal back into the levels that the codec put out.
//
//	samples → clock → forward filter, two taps a symbol → + → level
//	                   feedback filter ← decisions      ↗
//
// A codec passes little at 4 kHz and a transformer nothing at 0 Hz, and PCM uses
// both, so a forward filter alone would raise the noise too far.

import (
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/qam"
)

// These are tuning. Lengths are in symbols.
const (
	// Span is the length of each filter.
	Span = 64
	// Precursors is how long a symbol is in the forward filter before it is decided.
	Precursors = 36
	// LongestFit is the most decisions that Fit can use.
	LongestFit = 4096

	forwardRidge = 1e-7
	// feedbackRidge keeps a wrong decision from causing many more.
	feedbackRidge = 1e-5

	// Acquiring and Following are the shares of a timing error that a symbol
	// corrects. The forward filter's delay is inside the loop, and limits them.
	Acquiring = 0.008
	Following = 0.002
	// equaliserStep is the normalised LMS step, which adds half of itself to the noise.
	equaliserStep = 0.01
	// wildest is twice the greatest level.
	wildest = 1 << 16
)

// The inputs are each symbol's samples, and then the decisions.
const (
	feedback = Oversampling
	inputs   = feedback + 1
)

// An Equaliser recovers the clock and the levels from Oversampling samples a symbol.
type Equaliser struct {
	clock *clock
	past  [inputs]qam.History
	taps  []float32       // Span for each input
	steps [inputs]float32 // of LMS

	// The decisions' power in training and lately, and the last symbol's error.
	nominal, power, miss float32
}

// NewEqualiser returns one that passes nothing until it has been fitted.
func NewEqualiser() *Equaliser {
	e := &Equaliser{clock: newClock(), taps: make([]float32, inputs*Span)}
	for i := range e.past {
		e.past[i] = qam.NewHistory(LongestFit + Span)
	}
	return e
}

// Push takes a sample, and reports whether it completes a symbol.
func (e *Equaliser) Push(x float32) bool {
	symbol, due := e.clock.push(x)
	if due {
		for i, v := range symbol {
			e.past[i].Push(v)
		}
	}
	return due
}

// Output returns the level of the symbol. A call of Decide follows.
func (e *Equaliser) Output() (y float32) {
	for i := range e.past {
		y += dsp.Dot(e.taps[i*Span:][:Span], e.past[i].Window(Span, 0))
	}
	// Taps fitted to a dropout diverge, and must not take the clock with them.
	if y > -wildest && y < wildest {
		return y
	}
	return 0
}

// Adapt moves the taps against the error of Output. It comes before Decide.
func (e *Equaliser) Adapt(miss float32) {
	for i := range e.past {
		dsp.AddScaled(e.taps[i*Span:][:Span], e.past[i].Window(Span, 0), e.steps[i]*miss)
	}
}

// Decide says what level the symbol had and by how much Output fell short of it,
// and corrects a share of the timing error.
func (e *Equaliser) Decide(level, miss float32, share float64) {
	e.power += (level*level + 1 - e.power) / 8
	// Sampling early leaves an error along the signal's slope.
	slope := (level - e.past[feedback].Window(1, 1)[0]) / 2
	e.clock.steer(float64(min(max(e.miss*slope/max(e.power, e.nominal, 1), -0.5), 0.5)), share)
	e.past[feedback].Push(level)
	e.miss = miss
}

// Fit sets the taps by least squares over the latest n decisions.
func (e *Equaliser) Fit(n int) {
	var signals [inputs][]float32
	for i := range signals {
		signals[i] = e.past[i].Window(n+Span-1, i/feedback)
		power := MeanSquare(signals[i]) + 1
		e.steps[i], e.nominal = equaliserStep/(inputs*Span*power), power
	}
	e.taps = qam.FitFilters(signals[:], []float64{forwardRidge, forwardRidge, feedbackRidge}, e.past[feedback].Window(n, 0))
	e.miss = 0
}

// Assume replaces the latest decisions.
func (e *Equaliser) Assume(levels []float32) { copy(e.past[feedback].Window(len(levels), 0), levels) }

// Forget gives up the memory that only Fit needs.
func (e *Equaliser) Forget() {
	for i := range e.past {
		e.past[i].Resize(Span)
	}
}

// Input returns the latest symbol's first sample, before it is equalised.
func (e *Equaliser) Input() float32 { return e.past[0].Window(1, 0)[0] }

// Lag returns the symbols by which the far clock has fallen behind ours so far.
func (e *Equaliser) Lag() float64 { return e.clock.lag }

// MeanSquare returns the power of a signal.
func MeanSquare(x []float32) float32 { return dsp.Dot(x, x) / float32(len(x)) }
