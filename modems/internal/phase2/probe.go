package phase2

// This file analyses L2 (V.34 10.1.2.4). Overlapping spectra give the power of
// each tone and, from the bins between the tones, the noise under it. That noise
// includes G.711's, which follows the signal's level as it will in data mode.

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/moipgw/moipgw/dsp"
)

const (
	spectrumLength = 160 * ms
	spectrumHop    = 40 * ms // short enough to tell apart any offsets that INFO1 can report
	spectra        = 5
	probeLength    = spectrumLength + (spectra-1)*spectrumHop

	binsPerTone = ToneSpacing * spectrumLength / dsp.SampleRate
	// toneWidth is the window's main lobe and the greatest frequency offset, in bins.
	toneWidth  = 5
	offsetTone = 1050 / ToneSpacing
)

// A Probe is what L2 showed of the line from the far modem.
type Probe struct {
	// Signal and Noise are the powers in a band of ToneSpacing about each multiple
	// of it, from the first. Signal is interpolated at the omitted tones.
	Signal, Noise [Tones]float64
	Level         float64 // dBm0
	Offset        float64 // Hz
}

// analyse measures probeLength samples of L2.
func analyse(samples []float32) (p Probe) {
	bins, advance := meanSpectrum(samples)
	p.Offset = cmplx.Phase(advance) / (2 * math.Pi) * dsp.SampleRate / spectrumHop
	sum := func(from, to int) (s float64) {
		for _, b := range bins[from : to+1] {
			s += b
		}
		return s
	}
	var total float64
	for k := range Tones {
		const gap = binsPerTone - 2*toneWidth - 1
		at := (k + 1) * binsPerTone
		density := (sum(at-toneWidth-gap, at-toneWidth-1) + sum(at+toneWidth+1, at+toneWidth+gap)) / (2 * gap)
		p.Noise[k] = max(density*binsPerTone, 1e-3)
		p.Signal[k] = max(sum(at-toneWidth, at+toneWidth)-density*(2*toneWidth+1), 1e-6)
		total += p.Signal[k]
	}
	p.Level = dsp.DBm0(total)
	p.fillOmitted()
	return p
}

// fillOmitted counts what was heard at the omitted tones as distortion, which
// the other tones hide.
func (p *Probe) fillOmitted() {
	var distortion float64
	for k, sign := range probeSigns {
		if sign == 0 {
			distortion += p.Signal[k] / (Tones - tonesSent)
			p.Signal[k] = math.Sqrt(p.Signal[k-1] * p.Signal[k+1])
		}
	}
	for k := range p.Noise {
		p.Noise[k] += distortion
	}
}

var taper = window.NewValues(window.BlackmanHarris, spectrumLength)

// meanSpectrum returns the power in each bin, and the mean turn of the 1050 Hz
// tone from one spectrum to the next.
func meanSpectrum(samples []float32) (bins []float64, advance complex128) {
	var energy float64
	for _, w := range taper {
		energy += w * w
	}
	fft := fourier.NewFFT(spectrumLength)
	span := make([]float64, spectrumLength)
	spectrum := make([]complex128, spectrumLength/2+1)
	bins = make([]float64, len(spectrum))
	for n := range spectra {
		for i, w := range taper {
			span[i] = w * float64(samples[n*spectrumHop+i])
		}
		last := spectrum[offsetTone*binsPerTone]
		for i, c := range fft.Coefficients(spectrum, span) {
			bins[i] += 2 * real(c*cmplx.Conj(c)) / (spectra * spectrumLength * energy)
		}
		advance += spectrum[offsetTone*binsPerTone] * cmplx.Conj(last)
	}
	return bins, advance
}
