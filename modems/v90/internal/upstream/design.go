package upstream

// This file designs the filters that CPd carries. It is all tuning.
//
// The filters are those of the decision-feedback equaliser with the least error,
// moved to the transmitter: the forward filter is the prefilter, and the feedback
// filter is the precoder.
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

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v92code"
)

const (
	// Every analogue modem has room for these two (Table 18).
	prefilterTaps, precoderTaps = 128, 64
	// prefilterDelay is the number of its taps that come before a symbol's own.
	prefilterDelay = 72
	// feedbackRidge keeps the precoder gentle. More leaves distortion where the line
	// passes nothing.
	feedbackRidge = 1e-5

	// narrowHarm is how much worse noise in a narrow band is for the trellis code.
	narrowHarm = 2

	// The precoder is given RM stressRounds times, and has run away if the data
	// after it has runaway times the power.
	stressRounds, runaway = 8, 3
)

// Work is counted in trials of the precoder, each about a tenth of a millisecond.
const (
	trialWork, fitWork = 1, 2
	stepWork           = 2
)

// A Designer has filters for a line, and designs constellations to go with them.
//
// Other calls share the processor and cannot wait for a whole design, so it works in
// steps. A method that is not done must be called again after the next Resume.
type Designer struct {
	law     dsp.Law
	filters v92code.Params
	rms     float64 // of LU, as received
	echo    float64 // RMS
	noise   noise
	tried   map[attempt]bool // with those filters and that noise
	inUse   int              // the bits in a frame of any data that the noise is from
	// first is the sample's number, modulo six, at which interval 0 arrives.
	first int

	allowance int // the work that is left of this step
	// What Prepare is to do next, and its work.
	next func()
	work int
}

// Designer takes the latest of TRN2u, for a designer that Prepare must make ready.
// That is the work of one step.
func (r *Receiver) Designer() *Designer {
	d := &Designer{law: r.law, echo: math.Sqrt(float64(r.echoPower)), first: (r.training.offset + prefilterDelay) % setIntervals}
	d.setNoise(noise{})
	d.measure(r.fit(), &r.line)
	return d
}

// Resume begins a step.
func (d *Designer) Resume() { d.allowance = stepWork }

// afford takes some work from the step's allowance, or ends the step.
func (d *Designer) afford(work int) bool {
	d.allowance -= work
	return d.allowance >= 0
}

func (d *Designer) then(work int, next func()) { d.work, d.next = work, next }

// Prepare measures the line and chooses the filters.
func (d *Designer) Prepare() (done bool) {
	for d.next != nil && d.afford(d.work) {
		next := d.next
		d.next = nil
		next()
	}
	return d.next == nil
}

func (d *Designer) measure(f *fit, l *line) {
	d.then(fitWork, func() {
		if f.refine() {
			d.measure(f, l)
			return
		}
		*l = f.line()
		d.rms = math.Sqrt(l.power())
		d.chooseFilters(*l, feedbackRidge)
	})
}

// chooseFilters leaves Prepare to try ever gentler ones. If none serve, no rate does.
func (d *Designer) chooseFilters(l line, ridge float64) {
	d.filters = v92code.Params{}
	if d.setNoise(l.noise); ridge > 1 || d.rms < 1 {
		return
	}
	orGentler := func() { d.chooseFilters(l, 3*ridge) }
	d.then(fitWork, func() {
		if d.setFilters(l.response, d.prefilter(l.response, ridge)) {
			d.tryFilters(l.response, orGentler)
		} else {
			orGentler()
		}
	})
}

// tryFilters puts them to the test at the fastest rate that they seem to allow.
func (d *Designer) tryFilters(response []float32, orGentler func()) {
	d.then(0, func() {
		switch frameBits, done := d.Possible(); {
		case !done:
			d.tryFilters(response, orGentler)
		case frameBits == 0:
			orGentler()
		default:
			d.then(fitWork, func() {
				p, _ := d.params(attempt{frameBits, 0})
				d.allowForResidue(response, &p)
				d.stress(newTrial(&p), stressRounds, orGentler)
			})
		}
	})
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
// those frequencies, so it is found by trial.
func (d *Designer) allowForResidue(response []float32, p *v92code.Params) {
	sent := newTrial(p).data()
	var residue float64
	for n, y := range convolve(sent, response)[responsePeak+prefilterDelay:][:len(sent)-responseTaps] {
		set := p.Sets[n%setIntervals]
		below := set.Below(y)
		miss := min(y-set.Level(below), set.Level(below+1)-y)
		residue += float64(miss*miss) / float64(len(sent))
	}
	raised := d.noise
	raised.floor += narrowHarm * residue
	d.setNoise(raised)
}

// stress gives a trial RM for so many more rounds, unless it runs away.
func (d *Designer) stress(t *trial, rounds int, orGentler func()) {
	d.then(trialWork, func() {
		for range 2 * v92code.RFrames {
			t.precoder.Encode(t.moduli.RM())
		}
		if t.power() > runaway {
			orGentler()
		} else if rounds > 1 {
			d.stress(t, rounds-1, orGentler)
		}
	})
}

func peak(taps []float32) float32 { return max(slices.Max(taps), -slices.Min(taps)) }

func fixed(taps []float32, scale float64) []int16 {
	coefficients := make([]int16, len(taps))
	for i, tap := range taps {
		coefficients[i] = int16(math.Round(float64(tap) * scale))
	}
	return coefficients
}
