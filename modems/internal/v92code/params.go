// Package v92code is the PCM upstream of ITU-T V.92 as symbols and bits, for both
// of its modems: the training signals, the sequences that the two exchange and the
// order in which they do, and the data encoder, each with its inverse.
//
//	bits → scrambler → modulus encoder → precoder → prefilter → gain
//	                                      ↑      ↓
//	                              convolutional encoder
package v92code

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/v34code"
)

// Intervals is the number of symbols in a data frame, and SetIntervals that in a
// constellation frame (Figure 1).
const (
	Intervals    = 12
	SetIntervals = 6
)

// The bits in a data frame, from 24,000 to 48,000 bit/s (6.1).
const (
	LeastFrameBits = 36
	MostFrameBits  = 72
	FrameBitsStep  = 2
)

// MostLevels is the most positive points in a constellation (8.8.3).
const MostLevels = 128

// The values of 1 in the fixed-point formats of Table 30.
const (
	FeedForwardUnit = 1 << 15
	FeedbackUnit    = 1 << 14
	GainUnit        = 4 << 16
)

// Rate returns the bit/s, rounded down, of so many bits in each data frame.
func Rate(frameBits int) int { return frameBits * dsp.SampleRate / Intervals }

// Rates has bit n set if the nth rate from the lowest is enabled (Table 20).
type Rates uint32

// RatesWithin returns those from lowest to highest, in bit/s.
func RatesWithin(lowest, highest int) (r Rates) {
	for k := LeastFrameBits; k <= MostFrameBits; k += FrameBitsStep {
		if lowest <= Rate(k) && Rate(k) <= highest {
			r |= 1 << ((k - LeastFrameBits) / FrameBitsStep)
		}
	}
	return r
}

// FrameBits returns that of each rate, the lowest first.
func (r Rates) FrameBits() (all []int) {
	for k := LeastFrameBits; k <= MostFrameBits; k, r = k+FrameBitsStep, r>>1 {
		if r&1 == 1 {
			all = append(all, k)
		}
	}
	return all
}

// A Constellation is its positive levels, the smallest first. Their indices count
// up from 0, and those of their negatives down from -1 (6.4.2).
type Constellation []uint16

// Level returns the point that has an index, or the outermost if none has.
func (c Constellation) Level(index int) float32 {
	// Data's signs are random, so a branch on them would be mispredicted.
	negative := index >> 63
	return float32(int(c[min(index^negative, len(c)-1)]) ^ negative - negative)
}

// Below returns the index of the greatest point under a value, but never that of
// the greatest of all: the next is the least point that is not.
func (c Constellation) Below(y float32) int {
	// The levels are whole numbers. There is no branch on them, as in Level.
	magnitude := int(math.Ceil(math.Abs(float64(y))))
	above := 0
	for n := len(c); n > 1; n -= n / 2 {
		above += n / 2 & ((int(c[above+n/2-1]) - magnitude) >> 63)
	}
	negative := 0
	if y < 0 {
		negative = -1
	}
	return (above - 1) ^ negative + negative
}

// Spacing returns the distance between the two points that a value is nearest.
func (c Constellation) Spacing(y float32) float32 {
	below := c.Below(y)
	return c.Level(below+1) - c.Level(below)
}

// Filters are the coefficients of 6.4.2. Z2 begins with z2(0), and the rest at 1.
type Filters struct{ Z1, P1, Z2, P2 []int16 }

// Params is what the encoder and the decoder are made from.
type Params struct {
	// FrameBits is K. Zero asks for a cleardown.
	FrameBits int
	Trellis   v34code.Trellis
	Gain      uint16
	Moduli    Moduli
	Filters   Filters
	Sets      [SetIntervals]Constellation
}

// Stride returns the distance between the indices of an equivalence class (6.4.2).
func (p *Params) Stride(interval int) int {
	if endsTrellisFrame(interval) {
		return 2 * int(p.Moduli[interval])
	}
	return int(p.Moduli[interval])
}

func endsTrellisFrame(interval int) bool { return interval%v34code.PAMSymbols == v34code.PAMSymbols-1 }

// Validate reports what, if anything, V.92 does not allow.
func (p *Params) Validate() error {
	switch {
	case p.FrameBits < LeastFrameBits || p.FrameBits > MostFrameBits:
		return fmt.Errorf("V.92 has no rate with K = %d", p.FrameBits)
	case p.Trellis > v34code.States64:
		return errors.New("V.92 has no such trellis code")
	case p.Gain == 0 || len(p.Filters.Z2) == 0:
		return errors.New("V.92 prefilter passes nothing")
	case p.FrameBits > p.Moduli.MostK():
		return fmt.Errorf("V.92 moduli are too small for K = %d", p.FrameBits)
	}
	for i := range Intervals {
		c := p.Sets[i%SetIntervals]
		if 2*len(c) < p.Stride(i) || len(c) > MostLevels {
			return fmt.Errorf("V.92 constellation of %d levels does not suit a modulus of %d", len(c), p.Moduli[i])
		}
		if c[0] == 0 || !slices.IsSorted(c) || len(slices.Compact(slices.Clone(c))) < len(c) {
			return errors.New("V.92 constellation's levels do not rise from above zero")
		}
	}
	return nil
}
