package upstream

// This file designs what CPd carries. It is all tuning.
//
// The filters are those of the decision-feedback equaliser with the least error,
// moved to the transmitter: the forward filter is the prefilter, and the feedback
// filter is the precoder. The constellations are spaced by the noise at each level,
// and the precoder is run to find what power they take.
//
// A codec passes nothing at 0 Hz, so the precoder is an integrator of high order that
// only the choice within each equivalence class holds back. Once a class has no member
// far enough out, it runs away for good. The constellations therefore go on, too
// closely to be decoded, beyond any level that data uses, and the filters are given up
// for gentler ones unless they come through the worst signal, which is RM.

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/modems/v90/internal/pcm"
)

const (
	// Every analogue modem has room for these two (Table 18).
	prefilterTaps, precoderTaps = 128, 64
	// prefilterDelay is the number of its taps that come before a symbol's own.
	prefilterDelay = 72
	// feedbackRidge keeps the precoder gentle. More leaves distortion where the line
	// passes nothing.
	feedbackRidge = 1e-5

	// Up to crest times the line's RMS, levels can be told apart.
	crest = 4.5
	// They are at least subsetApart of the step that the echo reaches at echoCrest times its RMS.
	subsetApart, echoCrest = 0.65, 3.5
	// narrowHarm is how much worse noise in a narrow band is for the trellis code.
	narrowHarm = 2

	trialFrames = 200
	// The precoder is given RM stressRounds times, and has run away if the data
	// after it has runaway times the power.
	stressRounds, runaway = 8, 3
	widestMargin          = 18.0 // dB
)

// A Designer has filters for a line, and designs constellations to go with them.
type Designer struct {
	law     dsp.Law
	filters v92code.Params
	rms     float64 // of LU, as received
	echo    float64 // RMS
	noise   noise
	// first is the sample's number, modulo six, at which interval 0 arrives.
	first int
	next  func() // of Prepare
}

// A Design is the parameters for one rate.
type Design struct {
	v92code.Params
	// Margin is the dB by which the levels are further apart than they need be.
	Margin float64
}

// Designer begins to measure the line, for a designer that Prepare must make ready.
func (r *Receiver) Designer() *Designer {
	d := &Designer{law: r.law, echo: math.Sqrt(float64(r.echoPower)), first: (r.training.offset + prefilterDelay) % setIntervals}
	fit := r.fit()
	d.next = func() {
		r.line = fit.line()
		d.rms = math.Sqrt(r.line.power())
		d.chooseFilters(r.line, feedbackRidge)
	}
	return d
}

// Prepare does a millisecond or two of the work, and reports whether any is left.
// Other calls share the processor, and cannot wait for all of it at once.
func (d *Designer) Prepare() (more bool) {
	if next := d.next; next != nil {
		d.next = nil
		next()
	}
	return d.next != nil
}

// chooseFilters leaves Prepare to try ever gentler ones. If none serve, no rate does.
func (d *Designer) chooseFilters(l line, ridge float64) {
	if d.filters, d.noise, d.next = (v92code.Params{}), l.noise, nil; ridge > 1 || d.rms < 1 {
		return
	}
	orGentler := func(serves func() bool, then func()) func() {
		return func() {
			if d.next = then; !serves() {
				d.chooseFilters(l, 3*ridge)
			}
		}
	}
	var p v92code.Params
	d.next = orGentler(func() bool { return d.setFilters(l.response, d.prefilter(l.response, ridge)) },
		orGentler(func() bool { return d.allowForResidue(l.response, &p) },
			orGentler(func() bool { return survivesRM(&p) }, nil)))
}

// prefilter returns the forward filter, by a fit to a made-up signal.
func (d *Designer) prefilter(response []float32, ridge float64) []float32 {
	const symbols, lead = 2048, responseTaps
	random, sent := rand.New(rand.NewPCG(0, 0)), make([]float32, symbols+2*lead)
	for i := range sent {
		sent[i] = lu * float32(2*random.IntN(2)-1)
	}
	heard := convolve(sent, response)[lead+responsePeak+prefilterDelay-prefilterTaps+1:]
	floor := d.noise.floor / (d.rms * d.rms)
	taps := qam.FitFilters(
		[][]float32{heard[:symbols+prefilterTaps-1], sent[lead-precoderTaps:][:symbols+precoderTaps-1]},
		[]float64{floor, ridge}, sent[lead:][:symbols],
	)[:prefilterTaps]
	slices.Reverse(taps)
	return taps
}

// setFilters gives the precoder what follows each symbol through the prefilter and
// the line. It reports whether CPd can carry them.
func (d *Designer) setFilters(response, prefilter []float32) bool {
	const at, leastShare = responsePeak + prefilterDelay, 0.5
	whole := convolve(response, prefilter)
	own, after := whole[at], whole[at+1:][:precoderTaps]
	gain := math.Ceil(float64(peak(prefilter)/own) * v92code.GainUnit * 1.001)
	if !(own > leastShare && gain <= math.MaxUint16 && peak(after) < 1.999*own) {
		return false
	}
	d.filters.Gain = uint16(gain)
	d.filters.Filters.Z2 = fixed(prefilter, v92code.FeedForwardUnit*v92code.GainUnit/gain/float64(own))
	d.filters.Filters.P1 = fixed(after, -v92code.FeedbackUnit/float64(own))
	return true
}

// allowForResidue adds to the floor what the filters leave of the line's distortion.
// That is mostly where the line passes nothing, and depends on how the precoder fills
// those frequencies, so it is found by trial. It reports whether the filters allow
// any rate, and leaves the trial's parameters in p.
func (d *Designer) allowForResidue(response []float32, p *v92code.Params) (fits bool) {
	*p, fits = d.try(max(d.Fastest(v92code.RatesWithin(0, math.MaxInt).FrameBits()), v92code.LeastFrameBits), 0)
	if !fits {
		return false
	}
	sent := newTrial(p).data()
	var residue float64
	for n, y := range convolve(sent, response)[responsePeak+prefilterDelay:][:len(sent)-responseTaps] {
		set := p.Sets[n%setIntervals]
		below := set.Below(y)
		miss := min(y-set.Level(below), set.Level(below+1)-y)
		residue += float64(miss*miss) / float64(len(sent))
	}
	d.noise.floor += narrowHarm * residue
	return true
}

// A trial is an analogue modem's encoder, with made-up data.
type trial struct {
	random   *rand.Rand
	coder    v92code.ModulusCoder
	precoder *v92code.Precoder
}

func newTrial(p *v92code.Params) *trial {
	return &trial{rand.New(rand.NewPCG(0, 0)), v92code.NewModulusCoder(p), v92code.NewPrecoder(p)}
}

// data returns the symbols of trialFrames.
func (t *trial) data() []float32 {
	sent := make([]float32, 0, trialFrames*intervals)
	for range trialFrames {
		frame := t.precoder.Encode(t.coder.Encode(v92code.FrameData{t.random.Uint32(), t.random.Uint32(), t.random.Uint32()}))
		sent = append(sent, frame[:]...)
	}
	return sent
}

func survivesRM(p *v92code.Params) bool {
	t := newTrial(p)
	for range stressRounds {
		for range 2 * v92code.RFrames {
			t.precoder.Encode(p.Moduli.RM())
		}
		if pcm.MeanSquare(t.data()) > runaway {
			return false
		}
	}
	return true
}

func peak(taps []float32) float32 { return max(slices.Max(taps), -slices.Min(taps)) }

func fixed(taps []float32, scale float64) []int16 {
	coefficients := make([]int16, len(taps))
	for i, tap := range taps {
		coefficients[i] = int16(math.Round(float64(tap) * scale))
	}
	return coefficients
}

// Fastest returns the most bits in a frame, among those given from the least up,
// that the noise allows: zero if it allows none.
func (d *Designer) Fastest(frameBits []int) int {
	n := sort.Search(len(frameBits), func(i int) bool {
		_, fits := d.try(frameBits[i], 0)
		return !fits
	})
	if n == 0 {
		return 0
	}
	return frameBits[n-1]
}

// Widest returns the design with the greatest margin for a rate. That is below
// zero if the noise does not allow it.
func (d *Designer) Widest(frameBits int) Design {
	const rounds = 8
	best, high := Design{Margin: -widestMargin}, widestMargin
	for range rounds {
		margin := (best.Margin + high) / 2
		if p, fits := d.try(frameBits, margin); fits {
			best = Design{p, margin}
		} else {
			high = margin
		}
	}
	return best
}

// try returns the parameters with a margin, and whether they are within the power (8.8.3).
func (d *Designer) try(frameBits int, margin float64) (p v92code.Params, fits bool) {
	p = d.filters
	p.FrameBits, p.Trellis = frameBits, v34code.States16
	for i := range p.Sets {
		p.Sets[i] = d.constellation(d.noise.growth[(d.first+i)%setIntervals], math.Pow(10, margin/20))
	}
	fits = p.Gain > 0 && chooseModuli(&p) && pcm.MeanSquare(newTrial(&p).data()) <= 1
	return p, fits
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
	for level := spacing(0) / 2; level < math.MaxInt16 && len(c) < v92code.MostLevels; {
		c = append(c, uint16(math.Round(level)))
		level += spacing(min(level+spacing(level)/2, crest*d.rms))
	}
	return c
}

// chooseModuli gives each further point to the interval where it is the smallest,
// and reports whether there are enough.
func chooseModuli(p *v92code.Params) bool {
	for p.Moduli.MostK() < p.FrameBits {
		best, least := -1, float32(math.MaxFloat32)
		for i, modulus := range p.Moduli {
			if modulus == math.MaxUint8 {
				continue
			}
			p.Moduli[i]++
			if set, points := p.Sets[i%setIntervals], p.Stride(i); points <= 2*len(set) && set.Level((points-1)/2) < least {
				best, least = i, set.Level((points-1)/2)
			}
			p.Moduli[i]--
		}
		if best < 0 {
			return false
		}
		p.Moduli[best]++
	}
	return true
}
