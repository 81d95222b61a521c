package qam

// This file trains the equaliser by least squares, which needs a few symbols a
// tap where LMS needs hundreds, however distorted the line.

import (
	"math"
	"math/cmplx"

	"github.com/moipgw/moipgw/dsp"
)

const (
	// equaliserRidge keeps the taps small outside the band, where there is no
	// signal to settle them.
	equaliserRidge = 3e-5
	// fitRounds alternates between the taps and the carrier's frequency.
	fitRounds = 5
	// settled is a turn over the whole fit, in radians, that leaves an error under -70 dB.
	settled = 1e-3
)

// Fit sets the equaliser, and the carrier's phase and frequency, to those that
// best turn the latest input into the known symbols, the last of which is what
// Symbol should return now. There must be more of them than taps, and no more
// than the receiver's memory. The carrier may be off from Offset by up to half a
// turn over their length. Fit returns the error power to expect from now on: about
// 1 if the input was something else.
func (r *Receiver) Fit(known []complex64) float32 {
	taps, n := len(r.tapsRe), len(known)
	normal := r.inputCovariance(n)
	defer normal.release()
	r.trainedPower = float32(normal.meanDiagonal())/float32(n) + 1
	normal.factor(equaliserRidge)
	offset, wanted := float64(r.offset), make([]complex64, n)
	for round := 1; ; round++ {
		turnBack(wanted, known, offset)
		drift := r.solveTaps(normal, wanted)
		if round == fitRounds || math.Abs(drift)*float64(n) < settled {
			break
		}
		offset += drift
	}
	r.setOffset(float32(offset))
	r.carrier, r.nudge, r.miss = 1, 0, 0
	var miss float32
	for age, want := range wanted {
		miss += Power(want-r.equalise(age)) / float32(n)
	}
	// Only about half the taps are free, since half the sampled band is empty.
	return miss * float32(n+taps/2) / float32(n-taps/2)
}

// inputCovariance returns the normal equations for the last n symbols, with each
// tap's real part and then its imaginary one.
func (r *Receiver) inputCovariance(n int) *matrix {
	taps := len(r.tapsRe)
	re, im := r.raw.window(taps+2*(n-1), 0)
	// A symbol's two samples have four parts, which are the rows of a tile.
	parts := make([]float64, 2*len(re))
	for i := range re {
		parts[2*i], parts[2*i+1] = float64(re[i]), float64(im[i])
	}
	m := newMatrix(2 * taps)
	for left := 0; left < m.size; left += tileColumns {
		subtractTile(m.cells[left:], m.stride, parts, parts[left:], tileRows, n)
	}
	for i := 0; i < tileRows; i += 2 {
		upper, lower := m.row(i), m.row(i+1)
		for j := i; j < m.size; j += 2 {
			sumRe, sumIm := -upper[j]-lower[j+1], lower[j]-upper[j+1]
			upper[j], upper[j+1], lower[j], lower[j+1] = sumRe, -sumIm, sumIm, sumRe
		}
	}
	// Two taps further on, each sum is the same but for its ends.
	head, tail := parts[:m.size], parts[tileRows*n:]
	for i := 0; i+tileRows < m.size; i += 2 {
		above, upper, lower := m.row(i), m.row(i + tileRows)[tileRows:], m.row(i + tileRows + 1)[tileRows:]
		gone, come := complex(head[i], -head[i+1]), complex(tail[i], -tail[i+1])
		for j := i; j < len(upper); j += 2 {
			sum := complex(above[j], -above[j+1]) + come*complex(tail[j], tail[j+1]) - gone*complex(head[j], head[j+1])
			upper[j], upper[j+1], lower[j], lower[j+1] = real(sum), -imag(sum), imag(sum), real(sum)
		}
	}
	return m
}

// turnBack sets wanted to the known symbols, the latest first, as the equaliser should
// give them with a carrier that turns by offset radians a symbol and is now at zero.
func turnBack(wanted, known []complex64, offset float64) {
	carrier, step := complex128(1), phasor(-offset)
	for age := range wanted {
		wanted[age] = Mul(known[len(known)-1-age], complex64(carrier))
		carrier *= step
	}
}

// solveTaps fits the taps, and returns the frequency error that remains, in radians
// a symbol.
func (r *Receiver) solveTaps(normal *matrix, wanted []complex64) (drift float64) {
	taps := len(r.tapsRe)
	// The input's correlation with each half of what is wanted, the later first.
	var halves [2]struct{ re, im []float32 }
	for i := range halves {
		halves[i].re, halves[i].im = make([]float32, taps), make([]float32, taps)
	}
	for age, want := range wanted {
		re, im := r.raw.window(taps, 2*age)
		half := &halves[2*age/len(wanted)]
		dsp.AddScaledConj(half.re, half.im, re, im, want)
	}
	x := make([]float64, 2*taps)
	for _, half := range halves {
		for i := range taps {
			x[2*i], x[2*i+1] = x[2*i]+float64(half.re[i]), x[2*i+1]+float64(half.im[i])
		}
	}
	normal.solve(x)
	// Through the taps, those correlations become the output's.
	var matches [2]complex128
	for i := range taps {
		r.tapsRe[i], r.tapsIm[i] = float32(x[2*i]), float32(x[2*i+1])
		for h, half := range halves {
			matches[h] += complex(x[2*i], x[2*i+1]) * complex(float64(half.re[i]), -float64(half.im[i]))
		}
	}
	return cmplx.Phase(matches[0]*cmplx.Conj(matches[1])) / (float64(len(wanted)) / 2)
}
