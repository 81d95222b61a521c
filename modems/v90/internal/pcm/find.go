package pcm

// This file finds the start of a training signal. A periodic signal and its inverse
// place it roughly, and its own symbols then place it exactly.

import (
	"math"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/qam"
)

// These are tuning. Lengths are in symbols.
const (
	period = 6 // of Sd, Su and Ru
	memory = 48
	// The signal is heard while this share of the power repeats, and must last confirmed.
	repeats   = 0.7
	confirmed = 48

	// ReversalAge is about how long after it a reversal is reported.
	ReversalAge = period / 2
	// Reach is how far from where a reversal puts it a training signal is looked for.
	Reach = 24
	// FirstFit is within the 2040 symbols that a training signal is sure to have.
	FirstFit = 1536
)

var faintest = float32(math.Pow(dsp.RMS(-48), 2))

// A Reversal finds where a signal that repeats every six symbols turns into its
// inverse. It needs no equaliser, since such a signal repeats on any line.
type Reversal struct {
	// Lag is how far back the signal is compared with itself: a multiple of three
	// symbols, after which it is its own inverse, and less than its reversal lasts.
	Lag int

	power, repeating float32
	held             int // symbols for which the signal has been heard
}

// Push is given a signal after each symbol, and reports whether it has reversed.
func (r *Reversal) Push(signal *qam.History) bool {
	before := signal.Window(period+r.Lag, 0)
	now := before[r.Lag:]
	sign := float32(1 - 2*(r.Lag%2))
	// The 1s keep the means out of the denormal range on a silent line.
	r.power += (now[0]*now[0] + 1 - r.power) / memory
	r.repeating += (sign*now[0]*before[0] + 1 - r.repeating) / memory
	if r.held++; r.power < faintest || r.repeating < repeats*r.power {
		r.held = 0
	}
	if r.held < confirmed || sign*dsp.Dot(now, before) > -r.power*period/4 {
		return false
	}
	r.held, r.repeating = 0, 0
	return true
}

// Repeats reports whether the signal is being heard, though not yet for certain.
func (r *Reversal) Repeats() bool { return r.held > 0 }

// Locate is given FirstFit+Reach symbols of a training signal, when about FirstFit
// have arrived. It returns how many have, and their gain.
func Locate(known []float32, signal *qam.History) (received int, gain float32) {
	const length = FirstFit - Reach
	for n := length; n <= len(known); n++ {
		match := dsp.Dot(known[:length], signal.Window(length, n-length)) / dsp.Dot(known[:length], known)
		if match*match >= gain*gain {
			received, gain = n, match
		}
	}
	return received, gain
}

// Start fits the equaliser to the symbols of a training signal that have reached
// it, and returns how many of them it has decided.
func (e *Equaliser) Start(reached []float32) (decided int) {
	decided = len(reached) - Precursors
	for _, level := range reached[:decided] {
		e.Decide(level, 0, 0)
	}
	e.Fit(decided - Span)
	return decided
}
