package qam

import (
	"math"

	"github.com/moipgw/moipgw/dsp"
)

// instants is how finely the demodulator divides a sample interval. Rounding to
// them leaves an error 61 dB below the widest signal.
const instants = 256

// ReceiveFilter is a band's matched filter, for every instant between two samples.
type ReceiveFilter struct {
	length   int
	taps     []float32   // instants rows of that length
	carrier  []complex64 // at the sample instants: a period, and a frame more
	period   int
	interval float64 // samples in a symbol
}

// NewReceiveFilter designs the filter for a band. A roll-off somewhat greater
// than the far modem's does no harm.
func NewReceiveFilter(b Band) *ReceiveFilter {
	f := &ReceiveFilter{carrier: b.Carrier.phasors(sampleRate), interval: b.SamplesPerSymbol()}
	f.period = len(f.carrier)
	for i := range Frame {
		f.carrier = append(f.carrier, f.carrier[i])
	}
	f.length = (int(float64(b.Span)*f.interval) + 7) &^ 7 // whole vectors
	shape := newPulse(b, nil)
	f.taps = make([]float32, 0, instants*f.length)
	for instant := range instants {
		for i := range f.length {
			t := (float64(f.length/2-i) - float64(instant)/instants) / f.interval
			// This gain gives the baseband signal the line signal's power.
			f.taps = append(f.taps, float32(real(shape.at(t))*math.Sqrt2/f.interval))
		}
	}
	return f
}

// demodulator moves the line signal to baseband and samples it twice a symbol,
// on a clock that can be steered.
type demodulator struct {
	filter   *ReceiveFilter `cache:"cold"`
	baseband complexHistory
	cycle    int
	due      float64 // samples until the next symbol
	clock    float64 // the far modem's symbol interval over the nominal one, less 1
}

func newDemodulator(f *ReceiveFilter) demodulator {
	return demodulator{filter: f, baseband: newComplexHistory(f.length + Frame + int(f.interval) + 2), due: f.interval}
}

// push takes a line sample and reports whether a symbol is due.
func (d *demodulator) push(x float32) bool {
	c := d.filter.carrier[d.cycle]
	if d.cycle++; d.cycle == d.filter.period {
		d.cycle = 0
	}
	d.baseband.push(complex(x*real(c), -x*imag(c)))
	d.due--
	return d.due <= 0
}

// symbol returns the two samples of the symbol that is due.
func (d *demodulator) symbol() (early, late complex64) {
	early, late = d.sample(d.filter.interval/2-d.due), d.sample(-d.due)
	d.due += d.filter.interval * (1 + d.clock)
	return early, late
}

// sample returns the filter's output as it was age samples ago.
func (d *demodulator) sample(age float64) complex64 {
	f, at := d.filter, int(age*instants+0.5)
	re, im := d.baseband.window(f.length, at/instants)
	return complex(dsp.DotPair(f.taps[at%instants*f.length:][:f.length], re, im))
}

// frame takes a frame of line samples, and writes the two samples of each symbol that
// it completes to re and im, which have room for FrameSymbols. It returns how many.
func (d *demodulator) frame(re, im []float32, x *[Frame]float32) (symbols int) {
	f := d.filter
	mix(d.baseband.re.extend(), d.baseband.im.extend(), x, (*[Frame]complex64)(f.carrier[d.cycle:]))
	d.cycle = int(uint32(d.cycle+Frame) % uint32(f.period))

	var places [2 * FrameSymbols]place
	length, newest := int32(f.length), int32(d.baseband.re.keep-f.length)
	locate := func(age float64) place {
		at := uint32(int32(age*instants + 0.5))
		return place{row: int32(at%instants) * length, window: newest - int32(at/instants)}
	}
	due, half, step := d.due-Frame, f.interval/2, f.interval*(1+d.clock)
	for ; due <= 0; due, symbols = due+step, symbols+1 {
		places[2*symbols], places[2*symbols+1] = locate(half-due), locate(-due)
	}
	d.due = due
	inRe, inIm := d.baseband.window(d.baseband.re.keep, 0)
	polyphasePair(re[:2*symbols], im, places[:], f.taps, inRe, inIm, f.length)
	return symbols
}
