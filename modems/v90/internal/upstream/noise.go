package upstream

// This file models the noise, and says how far apart it needs levels to be. It is
// all tuning.
//
// The echo and the line's noise are added before the codec rounds, so even a level
// that is a codeword gets an error of up to half a step. That error is bounded, and
// does less harm than Gaussian noise of its power. The rest is taken to be Gaussian:
// a floor, and a part that grows with the step, from pads and robbed bits.

import (
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/v92code"
)

const (
	// With the trellis code, levels need to be this many steps of the codec apart,
	// and this many standard deviations of the rest, added as powers.
	stepsApart, deviationsApart = 1.35, 5.8
	// quietest is the least floor that is assumed.
	quietest = 4
	// loudShare of the RMS parts the quiet samples from the loud.
	loudShare = 0.8
	// fineRounding is that below which all quiet samples count alike.
	fineRounding = 200
	// unusual is the ratio to the median at which an interval's noise is its own.
	unusual = 1.6

	setIntervals = v92code.SetIntervals
)

// step returns the distance between G.711's codewords at a value.
func step(law dsp.Law, value float32) float32 {
	const (
		bias           = 132 // of mu-law's segments
		firstALaw      = 256
		stepsInSegment = 16
		sign, exponent = 1 << 31, 0xff << 23
	)
	magnitude := math.Float32bits(value) &^ sign
	if law == dsp.ALaw {
		magnitude = max(magnitude, math.Float32bits(firstALaw))
	} else {
		magnitude = math.Float32bits(math.Float32frombits(magnitude) + bias)
	}
	return math.Float32frombits(magnitude&exponent) / stepsInSegment
}

// rounding returns the power of the error in rounding to a step.
func rounding(step float32) float32 { return step * step / 12 }

// noise is the power beyond that of the codec's rounding.
type noise struct {
	floor float64
	// growth is in units of the rounding, by the sample's number modulo six.
	growth [setIntervals]float64
}

// beyondRounding returns the noise in a sample, given its number and its step.
func (n *noise) beyondRounding(sample int, step float32) float32 {
	return float32(n.floor) + float32(n.growth[sample%setIntervals])*rounding(step)
}

// needed returns the square of the spacing for so much rounding and other noise.
func needed(rounding, other float64) float64 {
	return stepsApart*stepsApart*12*rounding + deviationsApart*deviationsApart*other
}

// A tally sums the errors of some samples, and what rounding alone would give.
type tally struct{ samples, errors, rounding float64 }

func (t *tally) add(other tally) {
	*t = tally{t.samples + other.samples, t.errors + other.errors, t.rounding + other.rounding}
}

// means returns those of the rounding and of the rest.
func (t tally) means() (rounding, other float64) {
	n := max(t.samples, 1e-9)
	return t.rounding / n, (t.errors - t.rounding) / n
}

// A meter tells the floor from the growth by comparing quiet samples with loud ones.
type meter struct {
	loud          float32
	quiet, louder [setIntervals]tally
}

func (m *meter) add(sample int, level, miss, step float32) {
	r := float64(rounding(step))
	// The finest steps show the floor best.
	weights := [...]float64{fineRounding * fineRounding / ((fineRounding + r) * (fineRounding + r)), 1}
	// Which a sample is cannot be predicted, so there is no branch.
	isLoud := math.Float32bits(m.loud*m.loud-level*level) >> 31
	tallies, weight := [...]*[setIntervals]tally{&m.quiet, &m.louder}[isLoud], weights[isLoud]
	tallies[sample%setIntervals].add(tally{weight, weight * float64(miss*miss), weight * r})
}

// fade makes all that has been added so far count for less.
func (m *meter) fade(share float64) {
	for _, tallies := range [...]*[setIntervals]tally{&m.quiet, &m.louder} {
		for i, t := range tallies {
			tallies[i] = tally{share * t.samples, share * t.errors, share * t.rounding}
		}
	}
}

func (m *meter) noise() (n noise) {
	var ratios [setIntervals]float64
	for i, t := range m.louder {
		ratios[i] = t.errors / max(t.rounding, 1)
	}
	limit := unusual * max(slices.Sorted(slices.Values(ratios[:]))[setIntervals/2], 1)
	var quiet, loud tally
	for i, ratio := range ratios {
		if ratio <= limit {
			quiet.add(m.quiet[i])
			loud.add(m.louder[i])
		}
	}
	quietRounding, quietOther := quiet.means()
	loudRounding, loudOther := loud.means()
	var growth float64
	if loudRounding > 2*quietRounding {
		growth = max(0, min((loudOther-quietOther)/(loudRounding-quietRounding), loudOther/loudRounding))
	}
	n.floor = max(quietOther-growth*quietRounding, quietest)
	for i, t := range m.louder {
		if n.growth[i] = growth; ratios[i] > limit {
			rounding, other := t.means()
			n.growth[i] = max(growth, (other-n.floor)/rounding)
		}
	}
	return n
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }
