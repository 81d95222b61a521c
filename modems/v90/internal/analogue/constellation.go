package analogue

// This file designs constellations (5.4.1, 8.5.2). For a given K it takes the
// widest spacing whose power is within the limit, and the rate is that of the
// greatest K whose spacing is enough for the noise.

import (
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/v90code"
)

// These are tuning.
const (
	// A margin is the distance from a point to its thresholds, in standard deviations
	// of the noise. At leastMargin one symbol in two million is wrong.
	leastMargin = 5
	// quietest is the least noise power that is assumed, at which the finest steps of
	// G.711 just have the margin.
	quietest = 0.5
	// spare is the least share of frames that is left impossible. Such frames are the
	// only sign that a slip has moved the data frame intervals.
	spare = 1.0 / 32
	// trainingK gives TRN2d and MP four levels.
	trainingK = 11
	// unusual is the ratio to the median at which an interval's noise is its own, as
	// where a robbed bit changes.
	unusual = 1.5
)

// A designer is what is known of the path, and the limit on the power.
type designer struct {
	levels   *levels
	law      dsp.Law // the digital modem's
	codec    codec
	timeslot bool

	limit   float64
	atCodec bool
}

// A design is the constellations for one K.
type design struct {
	k           int
	sets, codec v90code.Sets
	margin      float64 // zero if there are none
}

// pooled returns the noise to design for, with the scatter of its measurement removed.
func pooled(measured noise) noise {
	sorted := measured
	slices.Sort(sorted[:])
	usual := slices.DeleteFunc(sorted[:], func(v float64) bool { return v > unusual*sorted[intervals/2] })
	var mean float64
	for _, v := range usual {
		mean += v / float64(len(usual))
	}
	for i, v := range measured {
		if v <= slices.Max(usual) {
			measured[i] = mean
		}
		measured[i] = max(measured[i], quietest)
	}
	return measured
}

// recodes reports whether the network changes codewords, by those that stand clear of the noise.
func (d *designer) recodes() bool {
	const from, to = 64, 96
	for i := range d.levels {
		for u := v90code.Ucode(from); u < to; u++ {
			if d.codec.ucode(d.levels[i][u]) != u {
				return true
			}
		}
	}
	return d.codec.law != d.law
}

// The search for a margin halves this range of it so many times.
const narrowest, broadest, marginRounds = 0.5, 1e4, 14

// widest returns the design for k with the greatest margin.
func (d *designer) widest(k int, n noise) (best design) {
	for tried, ok := range d.search(k, n) {
		if ok {
			best = tried
		}
	}
	return best
}

// allows reports whether widest would reach leastMargin, as soon as that is certain.
func (d *designer) allows(k int, n noise) bool {
	for tried, ok := range d.search(k, n) {
		if ok == (tried.margin >= leastMargin) {
			return ok
		}
	}
	return false
}

// search gives each design that it tries, and whether that is within the limit.
func (d *designer) search(k int, n noise) iter.Seq2[design, bool] {
	return func(yield func(design, bool) bool) {
		low, high := narrowest, broadest
		for range marginRounds {
			tried, ok := d.space(k, n, math.Sqrt(low*high))
			if !yield(tried, ok) {
				return
			}
			if ok {
				low = tried.margin
			} else {
				high = tried.margin
			}
		}
	}
}

// space returns the design of least power that has a margin, if that is within the limit.
func (d *designer) space(k int, n noise, margin float64) (out design, ok bool) {
	out = design{k: k, margin: margin}
	var next, top [intervals]v90code.Ucode
	var sizes [intervals]float64
	var half [intervals]float32
	for i := range next {
		half[i] = float32(margin * math.Sqrt(n[i]))
		for next[i] <= greatestUcode && d.levels[i][next[i]] < half[i] {
			next[i]++
		}
	}
	product, enough := 0.0, math.Ldexp(1+spare, k)
	for product < enough {
		i := d.cheapest(next, sizes)
		if next[i] > greatestUcode {
			return out, false
		}
		level := d.levels[i][next[i]]
		top[i] = next[i]
		out.sets[i].Add(next[i])
		out.codec[i].Add(d.codec.ucode(level))
		for next[i] <= greatestUcode && d.clearance(level, d.levels[i][next[i]]) < half[i] {
			next[i]++
		}
		sizes[i]++
		product = sizes[0] * sizes[1] * sizes[2] * sizes[3] * sizes[4] * sizes[5]
	}
	for i := range out.sets {
		if out.codec[i].Len() != out.sets[i].Len() {
			return out, false // the noise has made one level look like two
		}
	}
	// A sparse interval's last point, as with a robbed bit, may make a dense one's needless.
	for range top {
		i := slices.Index(top[:], slices.Max(top[:]))
		if without := product / sizes[i] * (sizes[i] - 1); without >= enough && top[i] > 0 {
			out.sets[i].Remove(top[i])
			out.codec[i].Remove(d.codec.ucode(d.levels[i][top[i]]))
			product = without
		}
		top[i] = 0
	}
	return out, d.power(&out) <= d.limit
}

// clearance returns the least noise that turns one of two neighbours into the
// other. On a timeslot, noise is rounded to a codeword before it is heard, which
// moves the threshold to the edge of one.
func (d *designer) clearance(lower, upper float32) float32 {
	threshold := (lower + upper) / 2
	if u := d.codec.ucode(threshold); d.timeslot {
		value, edge := u.Linear(d.codec.law), d.codec.step(u)/2
		if value > threshold {
			edge = -edge
		}
		threshold = value + edge
	}
	return min(threshold-lower, upper-threshold)
}

// cheapest returns the interval whose next point is the smallest, after any that has none.
func (d *designer) cheapest(next [intervals]v90code.Ucode, sizes [intervals]float64) int {
	if empty := slices.Index(sizes[:], 0); empty >= 0 {
		return empty
	}
	return slices.Index(next[:], slices.Min(next[:]))
}

func (d *designer) power(of *design) float64 {
	if d.atCodec {
		return of.codec.Power(d.codec.law, of.k)
	}
	return of.sets.Power(d.law, of.k)
}

// fastest returns the most bits in a frame, among the allowed, that the noise
// leaves enough margin for: zero if there are none.
func (d *designer) fastest(allowed v90code.Jd, signBits int, n noise) int {
	var rates []int // the fastest first
	for bits := v90code.MostFrameBits; bits >= v90code.LeastFrameBits; bits-- {
		if allowed.Allows(bits) {
			rates = append(rates, bits)
		}
	}
	serves := func(i int) bool { return i == len(rates) || d.allows(rates[i]-signBits, n) }
	// The first most often does, and each try is some work.
	best := 0
	if !serves(0) {
		best = 1 + sort.Search(len(rates)-1, func(i int) bool { return serves(1 + i) })
	}
	return append(rates, 0)[best]
}
