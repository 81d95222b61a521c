package qam

// This file finds a trained receiver's timing and carrier again after a break in
// the signal. The line is taken to be the same but for a delay and a gain, so a
// short signal with a poor spectrum is enough.

import (
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
)

const (
	// alignSteps is how finely Align divides the half symbol between two taps.
	alignSteps = 32
	// AlignMargin is the least age, in symbols, at which Align can find a signal.
	AlignMargin = 4
	delayHalf   = 2 * AlignMargin
)

// delays[step] interpolates step/alignSteps beyond element delayHalf-1.
var delays = func() (rows [alignSteps][2 * delayHalf]float32) {
	for step := range rows {
		for i := range rows[step] {
			t := math.Pi*(float64(i-delayHalf+1)-float64(step)/alignSteps) + 1e-9
			window := 0.42 + 0.5*math.Cos(t/delayHalf) + 0.08*math.Cos(2*t/delayHalf)
			rows[step][i] = float32(window * math.Sin(t) / t)
		}
	}
	return rows
}()

// Align looks for the known symbols in the equaliser's output, ending from
// AlignMargin to AlignMargin+reach symbols ago. It then moves the taps by up to
// half a symbol, and sets the gain and the carrier's phase, so that Symbol is in
// step with them. It returns the error power of the match: near 1 for none.
func (r *Receiver) Align(known []complex64, reach int) float32 {
	// The output at every half symbol, the newest first.
	n := 2*(len(known)+reach) + 2*delayHalf + 1
	re, im := make([]float32, n), make([]float32, n)
	for age := range n {
		inRe, inIm := r.raw.window(len(r.tapsRe), age)
		z := Mul(dsp.DotComplex(r.tapsRe, r.tapsIm, inRe, inIm), complex64(phasor(float64(r.offset)*float64(age)/2)))
		re[age], im[age] = real(z), imag(z)
	}
	var (
		best, wanted float32
		bestLag      int
		bestSum      complex64
	)
	// The known symbols' conjugates lie on every other one of those, and are zeros between.
	span := 2*len(known) - 1
	knownRe, knownIm, isSymbol := make([]float32, span), make([]float32, span), make([]float32, span)
	for age := range known {
		k := known[len(known)-1-age]
		knownRe[2*age], knownIm[2*age], isSymbol[2*age] = real(k), -imag(k), 1
		wanted += Power(k)
	}
	n = span + 2*reach
	lateRe, lateIm, powers := make([]float32, n), make([]float32, n), make([]float32, n)
	for step := range alignSteps {
		clear(lateRe)
		clear(lateIm)
		dsp.AddFiltered(lateRe, re[1:], delays[step][:], 1)
		dsp.AddFiltered(lateIm, im[1:], delays[step][:], 1)
		for i := range powers {
			powers[i] = Power(complex(lateRe[i], lateIm[i]))
		}
		for at := range 2 * reach {
			sum := dsp.DotComplex(knownRe, knownIm, lateRe[at:], lateIm[at:])
			energy := wanted*1e-6 + dsp.Dot(isSymbol, powers[at:])
			if match := Power(sum) / (energy * wanted); match > best {
				best, bestLag, bestSum = match, at*alignSteps+step, sum
			}
		}
	}
	if best > 0.5 {
		size := float32(math.Sqrt(float64(Power(bestSum))))
		r.delayTaps((bestLag+alignSteps)%(2*alignSteps)-alignSteps, wanted/size)
		r.carrier, r.nudge, r.miss = Scale(bestSum, 1/size), 0, 0
	}
	return 1 - best
}

// delayTaps delays the output by from -alignSteps to alignSteps-1 steps.
func (r *Receiver) delayTaps(steps int, gain float32) {
	first, row := (steps+alignSteps)/alignSteps, delays[(steps+alignSteps)%alignSteps][:]
	margin := make([]float32, delayHalf)
	for _, taps := range [][]float32{r.tapsRe, r.tapsIm} {
		padded := slices.Concat(margin, taps, margin)
		for i := range taps {
			taps[i] = gain * dsp.Dot(row, padded[i+first:])
		}
	}
}
