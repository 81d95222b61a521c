package qam

// This file trains the echo canceller from a recording made while the far modem
// is silent. It places a section on the strongest echo left, fits all sections
// together by least squares, and repeats until only noise is left.
//
//	searchNear → searchFar → correlate → solve → searchNear ...
//	                             ↑─────────┘ while the offsets move

import (
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
)

const (
	// MinEchoTraining is the fewest samples that the canceller trains on.
	MinEchoTraining = 1024
	// LongestEchoFit is the most samples that TrainInSteps takes after its recording.
	LongestEchoFit = 250 * dsp.SampleRate / 1000
	// echoPause is the samples from one of its steps to the next.
	echoPause = Frame

	echoRidge = 1e-6
	// precursors is how many of a section's taps come before its echo's peak.
	precursors = 24
	// offsetRounds alternates between the taps and the echoes' frequency offsets.
	offsetRounds = 3
	// An offset is believed when removing it gains this many times the power of
	// one sample of noise: five standard deviations.
	offsetSignificance = 25
)

// echoTraining is the recording and the fit to it.
type echoTraining struct {
	roundTrip int
	sent      []float32 // begins echoMemory samples before heard
	heard     []float32
	rest      []float32 // heard, less the echoes fitted so far

	next func(*echoTraining) // the step, or nil after the last
	// The samples since the recording ended, and those that the fit may take.
	late, allowed int

	strongest echoSearch
	echoes    []echoFit
	sums      regression // with a filter for each of the echoes
	moved     []int      // the echoes whose sums are out of date
	round     int        // of the offsets
}

// echoFit is a section being fitted.
type echoFit struct {
	lag    int
	offset float64 // radians a sample; the phase is zero at the last one
	taps   []float32
}

// Train says that the next samples given to Cancel, at least MinEchoTraining of
// them, hold only echo and noise. After the last, the canceller replaces what it
// knew. The signal sent must fill the band, and should have done so for
// roundTrip samples already, so that its far echo is back. Half a second of it
// leaves an error 15 dB or more below the noise.
func (c *EchoCanceller) Train(samples, roundTrip int) {
	samples = max(samples, MinEchoTraining)
	c.training = &echoTraining{
		roundTrip: min(max(roundTrip, 0), MaxRoundTrip),
		sent:      append(make([]float32, 0, echoMemory+samples), c.sent.window(echoMemory, 0)...),
		heard:     make([]float32, 0, samples),
		next:      (*echoTraining).searchNear,
	}
}

// TrainInSteps is Train for a modem that shares its processor with others, which
// cannot wait for the whole fit. That is spread over the samples after the recording:
// some 20 ms for each section, and at most LongestEchoFit.
func (c *EchoCanceller) TrainInSteps(samples, roundTrip int) {
	c.Train(samples, roundTrip)
	c.training.allowed = LongestEchoFit
}

// Training reports whether the canceller has yet to replace what it knew.
func (c *EchoCanceller) Training() bool { return c.training != nil }

// Abandon ends any training, and keeps what the canceller knew before.
func (c *EchoCanceller) Abandon() {
	c.training = nil
	c.sent.resize(echoMemory)
}

// Reset abandons any training and forgets the echoes.
func (c *EchoCanceller) Reset() {
	c.sections = nil
	c.Abandon()
}

func (c *EchoCanceller) record(sent, heard float32) {
	t := c.training
	if t.rest != nil {
		t.late++
	} else {
		if t.sent, t.heard = append(t.sent, sent), append(t.heard, heard); len(t.heard) < cap(t.heard) {
			return
		}
		t.rest, t.sums.wanted = slices.Clone(t.heard), t.heard
	}
	if t.late%echoPause == 0 {
		t.next(t)
	}
	for t.next != nil && t.late >= t.allowed {
		t.next(t)
	}
	if t.next != nil {
		return
	}
	c.Reset()
	for i := range t.echoes {
		c.sections = append(c.sections, t.section(i, &c.sent))
	}
	c.norm = 1 / (float32(len(t.echoes)*sectionTaps)*meanSquare(t.sent[echoMemory:]) + 1)
}

func meanSquare(x []float32) float32 { return dsp.Dot(x, x) / float32(len(x)) }

func (t *echoTraining) searchNear() {
	if t.strongest, t.next = (echoSearch{}), nil; len(t.echoes) == maxSections || meanSquare(t.rest) < quietest {
		return
	}
	if t.search(0, nearReach); t.roundTrip+lateMargin > nearReach {
		t.next = (*echoTraining).searchFar
	} else {
		t.addEcho()
	}
}

func (t *echoTraining) searchFar() {
	t.search(max(nearReach, t.roundTrip-earlyMargin), t.roundTrip+lateMargin)
	t.addEcho()
}

// addEcho places a section on the strongest echo left, or ends the fit if there is none.
func (t *echoTraining) addEcho() {
	if t.next = nil; !t.strongest.found() {
		return
	}
	lag, offset := t.strongest.peak-precursors, t.strongest.offset
	// The rest of a long echo continues its section on one side or the other.
	for _, e := range t.echoes {
		if math.Abs(e.offset-offset) > offsetStep || lag <= e.lag-sectionTaps || lag >= e.lag+sectionTaps {
			continue
		}
		if offset = e.offset; lag < e.lag && e.lag > 0 {
			lag = e.lag - sectionTaps
		} else {
			lag = e.lag + sectionTaps
		}
	}
	t.echoes = append(t.echoes, echoFit{lag: min(max(lag, 0), echoMemory-sectionTaps-hilbertHalf)})
	t.sums.filters = append(t.sums.filters, regressor{})
	t.shift(len(t.echoes)-1, offset)
	t.next, t.round = (*echoTraining).correlate, 0
}

// shift sets an echo's frequency offset and makes its input. An echo too early
// for the Hilbert transformer has passed no carrier system, and has no offset.
func (t *echoTraining) shift(i int, offset float64) {
	e, f := &t.echoes[i], &t.sums.filters[i]
	first, n := echoMemory-e.lag-sectionTaps+1, len(t.heard)+sectionTaps-1
	if t.moved = append(t.moved, i); offset == 0 || e.lag < hilbertHalf {
		e.offset, f.input = 0, t.sent[first:first+n]
		return
	}
	e.offset, f.input = offset, make([]float32, n)
	dsp.AddFiltered(f.input, t.sent[first-hilbertHalf:], hilbert[:], 1)
	turn, step := phasor(offset*float64(1-n)), phasor(offset)
	for k, quadrature := range f.input {
		f.input[k] = real(Mul(complex(t.sent[first+k], quadrature), complex64(turn)))
		turn *= step
	}
}

func (t *echoTraining) correlate() {
	t.sums.correlate(t.moved[0])
	if t.moved = t.moved[1:]; len(t.moved) == 0 {
		t.next = (*echoTraining).solve
	}
}

// solve finds the taps of all the sections, and then corrects their frequency offsets.
func (t *echoTraining) solve() {
	taps := t.sums.solve(echoRidge)
	copy(t.rest, t.heard)
	for i, f := range t.sums.filters {
		t.echoes[i].taps = taps[i*sectionTaps:][:sectionTaps]
		dsp.AddFiltered(t.rest, f.input, t.echoes[i].taps, -1)
	}
	for i, e := range t.echoes {
		if t.round < offsetRounds && e.lag >= hilbertHalf {
			t.refineOffset(i)
		}
	}
	if t.next, t.round = (*echoTraining).searchNear, t.round+1; len(t.moved) > 0 {
		t.next = (*echoTraining).correlate
	}
}

// refineOffset corrects an echo's offset by any steady turning of its phase that
// the fit left.
func (t *echoTraining) refineOffset(i int) {
	echo := t.echo(i)
	quadrature := make([]float32, len(echo)-2*hilbertHalf)
	dsp.AddFiltered(quadrature, echo, hilbert[:], 1)
	var along, energy float64
	for k, q := range quadrature {
		change := -float64(q) * float64(k+hilbertHalf-len(echo)/2)
		along += change * float64(t.rest[k+hilbertHalf])
		energy += change * change
	}
	if along*along > offsetSignificance*energy*float64(meanSquare(t.rest)+1) {
		t.shift(i, t.echoes[i].offset+along/energy)
	}
}

// echo returns what one section cancels.
func (t *echoTraining) echo(i int) []float32 {
	echo := make([]float32, len(t.heard))
	dsp.AddFiltered(echo, t.sums.filters[i].input, t.echoes[i].taps, 1)
	return echo
}

// section returns a fitted section, ready for the sample after those that were sent.
func (t *echoTraining) section(i int, sent *history) *section {
	e := t.echoes[i]
	s := &section{lag: e.lag, taps: [sectionTaps]float32(e.taps)}
	if e.offset == 0 {
		return s
	}
	s.shifter = &shifter{
		shifted: newHistory(sectionTaps), norm: 1 / (meanSquare(t.echo(i)) + 1),
		offset: e.offset, phase: math.Remainder(e.offset*float64(t.late-sectionTaps), 2*math.Pi),
	}
	for age := sectionTaps - 1; age >= 0; age-- {
		s.shifter.echo(&s.taps, sent.window(len(hilbert), e.lag-hilbertHalf+age))
	}
	return s
}
