package upstream

// This file chooses the rate and the constellations for a Designer's filters. It is
// all tuning. The levels are spaced by the noise at each, and the precoder is run to
// find what power they take.
//
// A search needs more trials than one step allows. It is simply begun again at each
// step, and the trials that it has had are remembered.

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/modems/v90/internal/pcm"
)

const (
	// Up to crest times the line's RMS, levels can be told apart.
	crest = 4.5
	// They are at least subsetApart of the step that the echo reaches at echoCrest times its RMS.
	subsetApart, echoCrest = 0.65, 3.5

	trialFrames  = 200
	widestMargin = 18.0 // dB
	// RiseMargin is the dB that a faster rate must have to spare, by the noise in data.
	// That noise lacks the allowances that are made in TRN2u's.
	RiseMargin = 0.7
)

// A Design is the parameters for one rate.
type Design struct {
	v92code.Params
	// Margin is the dB by which the levels are further apart than they need be.
	Margin float64
}

// An attempt is a rate and a margin.
type attempt struct {
	frameBits int
	margin    float64
}

// Fastest returns the most bits in a frame, among those given from the least up,
// that the noise allows: zero if it allows none.
func (d *Designer) Fastest(frameBits []int) (most int, done bool) {
	done = true
	n := sort.Search(len(frameBits), func(i int) bool {
		a := attempt{frameBits: frameBits[i]}
		if d.inUse > 0 && a.frameBits > d.inUse {
			a.margin = RiseMargin
		}
		fits, known := d.try(a)
		done = done && known
		return !fits
	})
	if n == 0 {
		return 0, done
	}
	return frameBits[n-1], done
}

// Possible is Fastest among all of V.92's rates.
func (d *Designer) Possible() (frameBits int, done bool) {
	return d.Fastest(v92code.RatesWithin(0, math.MaxInt).FrameBits())
}

// Widest returns the design with the greatest margin for a rate. That is below
// zero if the noise does not allow it.
func (d *Designer) Widest(frameBits int) (best Design, done bool) {
	const rounds = 8
	low, high := -widestMargin, widestMargin
	for range rounds {
		margin := (low + high) / 2
		switch fits, known := d.try(attempt{frameBits, margin}); {
		case !known:
			return best, false
		case fits:
			low = margin
		default:
			high = margin
		}
	}
	if best.Margin = low; low > -widestMargin {
		best.Params, _ = d.params(attempt{frameBits, low})
	}
	return best, true
}

// try reports whether an attempt is within the power (8.8.3), if that can be known yet.
func (d *Designer) try(a attempt) (fits, known bool) {
	if fits, known = d.tried[a]; known || !d.afford(trialWork) {
		return fits, known
	}
	p, ok := d.params(a)
	d.tried[a] = ok && newTrial(&p).power() <= 1
	return d.tried[a], true
}

// setNoise also forgets the trials, which depend on it.
func (d *Designer) setNoise(n noise) { d.noise, d.tried = n, map[attempt]bool{} }

// params reports false if there are no filters, or too few levels.
func (d *Designer) params(a attempt) (p v92code.Params, ok bool) {
	p = d.filters
	p.FrameBits, p.Trellis = a.frameBits, v34code.States16
	var growths [setIntervals]float64
	for i := range p.Sets {
		growths[i] = d.noise.growth[(d.first+i)%setIntervals]
		if same := slices.Index(growths[:i], growths[i]); same >= 0 {
			p.Sets[i] = p.Sets[same]
		} else {
			p.Sets[i] = d.constellation(growths[i], math.Pow(10, a.margin/20))
		}
	}
	ok = p.Gain > 0 && chooseModuli(&p)
	return p, ok
}

func (d *Designer) constellation(growth, margin float64) (c v92code.Constellation) {
	spacing := func(level float64) float64 {
		// The echo moves a level among the steps, and the coarser ones matter most.
		var mean float64
		swings := [...]float64{-1, 0, 1, 2}
		for _, swing := range swings {
			mean += float64(rounding(step(d.law, float32(level+swing*d.echo)))) / float64(len(swings))
		}
		// No code can part two levels of one subset that its peaks put within one step.
		least := subsetApart * float64(step(d.law, float32(level+echoCrest*d.echo)))
		return max(margin*max(math.Sqrt(needed(mean, d.noise.floor+growth*mean)), least), 2)
	}
	c = make(v92code.Constellation, 0, v92code.MostLevels)
	for level := spacing(0) / 2; level < math.MaxInt16 && len(c) < v92code.MostLevels; {
		c = append(c, uint16(math.Round(level)))
		level += spacing(min(level+spacing(level)/2, crest*d.rms))
	}
	return c
}

// chooseModuli gives each further point to the interval where it is the smallest,
// and reports whether there are enough.
func chooseModuli(p *v92code.Params) bool {
	// A bid is the greatest level that an interval needs with one more point, and then
	// the interval as a last digit. A modulus that overflows gives no points.
	const none = math.MaxInt
	var bids [intervals]int
	bid := func(i int) {
		p.Moduli[i]++
		set, points := p.Sets[i%setIntervals], p.Stride(i)
		if bids[i] = none; points > 0 && points <= 2*len(set) {
			bids[i] = int(set[(points-1)/2])*intervals + i
		}
		p.Moduli[i]--
	}
	for i := range bids {
		bid(i)
	}
	for p.Moduli.MostK() < p.FrameBits {
		least := slices.Min(bids[:])
		if least == none {
			return false
		}
		p.Moduli[least%intervals]++
		bid(least % intervals)
	}
	return true
}

// trialShares are a trial's labels, as 16-bit fractions of the moduli. Each interval has
// every part of the range once, in a random order, which shows the power far more
// exactly than so few random labels would.
var trialShares = func() (shares [trialFrames][intervals]uint16) {
	random := rand.New(rand.NewPCG(0, 0))
	for i := range intervals {
		for frame, part := range random.Perm(trialFrames) {
			shares[frame][i] = uint16((float64(part) + random.Float64()) / trialFrames * (1 << 16))
		}
	}
	return shares
}()

// A trial is an analogue modem's precoder, with made-up data.
type trial struct {
	moduli   v92code.Moduli
	precoder *v92code.Precoder
}

func newTrial(p *v92code.Params) *trial { return &trial{p.Moduli, v92code.NewPrecoder(p)} }

// data returns the symbols of trialFrames.
func (t *trial) data() []float32 {
	sent := make([]float32, 0, trialFrames*intervals)
	for _, shares := range &trialShares {
		var k v92code.Labels
		for i, share := range shares {
			k[i] = uint8(uint32(share) * uint32(t.moduli[i]) >> 16)
		}
		frame := t.precoder.Encode(k)
		sent = append(sent, frame[:]...)
	}
	return sent
}

func (t *trial) power() float32 { return pcm.MeanSquare(t.data()) }
