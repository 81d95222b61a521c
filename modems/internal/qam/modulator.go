package qam

import (
	"math"

	"github.com/moipgw/moipgw/dsp"
)

// TransmitFilter is a band's pulse, moved up to the carrier and sampled at each
// position that a line sample can have within a symbol.
type TransmitFilter struct {
	span, step int         // a sample lasts step/len(rows) symbols
	rows       [][]float32 // against the real and imaginary parts of span symbols, oldest first
	carrier    []complex64 // at the symbol instants
	taps       []float32   // all the rows
	frames     []framePlan // by the position at a frame's start
}

// A framePlan is what Due and Sample would do for a frame.
type framePlan struct {
	symbols int
	places  [Frame]place // in the span before those symbols, and them
}

func (f *TransmitFilter) planFrames() {
	f.frames = make([]framePlan, len(f.rows)+f.step)
	for position := range f.frames {
		plan := &f.frames[position]
		for i := range plan.places {
			if position >= len(f.rows) {
				position, plan.symbols = position-len(f.rows), plan.symbols+1
			}
			plan.places[i] = place{row: int32(position * 2 * f.span), window: int32(2 * plan.symbols)}
			position += f.step
		}
	}
}

// NewTransmitFilter designs the filter for a band. Emphasis, unless nil, gives
// the relative amplitude at each line frequency; it does not change the level.
func NewTransmitFilter(b Band, emphasis func(hz float64) float64) *TransmitFilter {
	step, positions := b.SymbolRate.over(sampleRate)
	f := &TransmitFilter{span: b.Span, step: step, carrier: b.Carrier.phasors(b.SymbolRate)}
	shape := newPulse(b, emphasis)
	taps := make([]float32, 0, 2*b.Span*positions)
	for position := range positions {
		for i := range b.Span {
			t := float64(b.Span/2-1-i) + float64(position)/float64(positions)
			z := shape.at(t) * phasor(2*math.Pi*t*b.Carrier.Hz()/b.SymbolRate.Hz())
			taps = append(taps, float32(real(z)), float32(-imag(z)))
		}
		f.rows = append(f.rows, taps[len(taps)-2*b.Span:])
	}
	// Each part of a symbol carries half of its power.
	gain := float32(math.Sqrt(2 * float64(positions) / float64(dsp.Dot(taps, taps))))
	for i := range taps {
		taps[i] *= gain
	}
	f.taps = taps
	f.planFrames()
	return f
}

// Modulator turns symbols into line samples:
//
//	if m.Due() {
//		m.Push(nextSymbol())
//	}
//	x := m.Sample()
//
// A symbol's centre reaches the line Span/2 symbols after it was due. A zero
// symbol is silence.
type Modulator struct {
	filter          *TransmitFilter `cache:"cold"`
	symbols         history
	gain            float32
	position, cycle int
}

// NewModulator returns a modulator that sends symbols of mean power 1 at the
// given level.
func NewModulator(f *TransmitFilter, dBm0 float64) *Modulator {
	return &Modulator{filter: f, symbols: newHistory(2 * (f.span + FrameSymbols)), gain: float32(dsp.RMS(dBm0)), position: len(f.rows)}
}

// Due reports whether the next sample needs a new symbol.
func (m *Modulator) Due() bool { return m.position >= len(m.filter.rows) }

// Push takes the symbol that is due.
func (m *Modulator) Push(symbol complex64) {
	z := Scale(Mul(symbol, m.filter.carrier[m.cycle]), m.gain)
	if m.cycle++; m.cycle == len(m.filter.carrier) {
		m.cycle = 0
	}
	m.symbols.push(real(z))
	m.symbols.push(imag(z))
	m.position -= len(m.filter.rows)
}

// Sample returns the next line sample.
func (m *Modulator) Sample() float32 {
	row := m.filter.rows[m.position]
	m.position += m.filter.step
	return dsp.Dot(row, m.symbols.window(len(row), 0))
}

// Wants returns how many symbols the next frame takes.
func (m *Modulator) Wants() int { return m.filter.frames[m.position].symbols }

// Frame takes those symbols, and gives the samples that Push and Sample would.
func (m *Modulator) Frame(dst *[Frame]float32, symbols []complex64) {
	f := m.filter
	plan, parts := &f.frames[m.position], m.symbols.room(2*len(symbols))
	cycle := m.cycle
	for i, symbol := range symbols {
		z := Scale(Mul(symbol, f.carrier[cycle]), m.gain)
		if cycle++; cycle == len(f.carrier) {
			cycle = 0
		}
		parts[2*i], parts[2*i+1] = real(z), imag(z)
	}
	m.symbols.end += len(parts)
	m.cycle, m.position = cycle, m.position+Frame*f.step-len(symbols)*len(f.rows)
	polyphase(dst[:], plan.places[:], f.taps, m.symbols.window(2*f.span+len(parts), 0), 2*f.span)
}
