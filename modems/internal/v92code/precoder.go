package v92code

// This file is the precoder and the prefilter (6.4.2), with the convolutional
// encoder that feeds back to them (6.4.3, 6.4.4).

import (
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/v34code"
)

// wildest keeps filters that are unstable from overflowing. It is far beyond any level.
const wildest = 1 << 24

// A section is one of the four sums of 6.4.2. Each input is added to the outputs
// that are still to come: a whole frame of them at once, where nothing waits for it.
type section struct {
	// taps has the coefficient for each delay, from that of index Intervals-1, among zeros.
	taps  []float32
	ahead []float32 // the outputs so far, from the frame's first
}

func newSection(coefficients []int16, unit float32, firstDelay int) section {
	if len(coefficients) == 0 {
		return section{}
	}
	const vector = 8
	n := (len(coefficients) + Intervals + vector - 1) &^ (vector - 1)
	s := section{make([]float32, n+Intervals-1), make([]float32, n)}
	for i, c := range coefficients {
		s.taps[Intervals-1+firstDelay+i] = float32(c) / unit
	}
	return s
}

// feed adds one symbol of a frame to the later sums of that frame.
func (s *section) feed(sums *Frame, i int, x float32) {
	if len(s.taps) == 0 {
		return
	}
	later := sums[i+1:]
	for k, tap := range s.taps[Intervals:][:len(later)] {
		later[k] += x * tap
	}
}

// carried adds to a frame's sums what the inputs that have been taken leave in them.
func (s *section) carried(sums *Frame) {
	for i, x := range s.ahead[:min(len(s.ahead), Intervals)] {
		sums[i] += x
	}
}

// take adds a frame of inputs to all the outputs.
func (s *section) take(in Frame) {
	slices.Reverse(in[:])
	dsp.AddFiltered(s.ahead, s.taps, in[:], 1)
}

// advance moves on to the next frame.
func (s *section) advance() {
	clear(s.ahead[copy(s.ahead, s.ahead[min(len(s.ahead), Intervals):]):])
}

// A chain is the filters from u(n) to the output.
type chain struct {
	z1, p1, z2, p2 section
	gain           float32
	// The frame's symbols so far, and what the precoder will add to each u(n).
	u, x, pending Frame
}

func newChain(p *Params) chain {
	f := &p.Filters
	return chain{
		z1: newSection(f.Z1, FeedForwardUnit, 1), p1: newSection(f.P1, FeedbackUnit, 1),
		z2: newSection(f.Z2, FeedForwardUnit, 0), p2: newSection(f.P2, FeedbackUnit, 1), gain: float32(p.Gain) / GainUnit,
	}
}

func tame(x float32) float32 {
	if x*x > wildest*wildest {
		return min(max(x, -wildest), wildest)
	}
	return x
}

// precode takes each u(n) of a frame in turn.
func (c *chain) precode(i int, u float32) {
	x := tame(u + c.pending[i])
	c.u[i], c.x[i] = u, x
	c.z1.feed(&c.pending, i, u)
	c.p1.feed(&c.pending, i, x)
}

// prefilter ends a frame, and returns its outputs.
func (c *chain) prefilter() (out Frame) {
	var v Frame
	c.z2.take(c.x)
	c.z2.carried(&v)
	c.p2.carried(&v)
	for i := range v {
		v[i] = tame(v[i])
		c.p2.feed(&v, i, v[i])
		out[i] = c.gain * v[i]
	}
	c.z2.advance()
	c.p2.pass(&v)
	c.z1.pass(&c.u)
	c.p1.pass(&c.x)
	c.pending = Frame{}
	c.z1.carried(&c.pending)
	c.p1.carried(&c.pending)
	return out
}

// pass takes a frame whose own outputs have been fed, and advances.
func (s *section) pass(in *Frame) {
	if len(s.taps) > 0 {
		s.take(*in)
		s.advance()
	}
}

// Response returns the first n outputs for a u(0) of 1.
func (p *Params) Response(n int) []float32 {
	c, response, u := newChain(p), make([]float32, n), float32(1)
	for at := 0; at < n; at += Intervals {
		for i := range Intervals {
			c.precode(i, u)
			u = 0
		}
		out := c.prefilter()
		copy(response[at:], out[:])
	}
	return response
}

// A Precoder turns labels into the symbols to send, in units of LU.
type Precoder struct {
	params  Params
	chain   chain
	trellis v34code.PAMEncoder
}

// NewPrecoder returns one for valid parameters, whose memories are all zero.
func NewPrecoder(p *Params) *Precoder {
	return &Precoder{*p, newChain(p), v34code.PAMEncoder{Trellis: p.Trellis}}
}

// Encode returns the symbols of a data frame.
func (p *Precoder) Encode(k Labels) Frame {
	var y [v34code.PAMSymbols]int
	for i := range k {
		class, last := int(k[i]), endsTrellisFrame(i)
		if last {
			class = 2*class + (y[0]+y[1]+y[2]+p.trellis.Parity())&1
		}
		set := p.params.Sets[i%SetIntervals]
		index := set.nearest(-p.chain.pending[i], class, p.params.Stride(i))
		p.chain.precode(i, set.Level(index))
		if y[i%len(y)] = index; last {
			p.trellis.Push(y)
		}
	}
	return p.chain.prefilter()
}

// nearest returns the index in an equivalence class whose point is nearest a value,
// which minimises the precoder's output (note to 8.8.3).
func (c Constellation) nearest(value float32, class, stride int) int {
	best := (class+len(c))%stride - len(c)
	for next := best + stride; next < len(c) && c.Level(best)+c.Level(next) < 2*value; next += stride {
		best = next
	}
	return best
}

// Label returns the modulus encoder's output that an index stands for.
func (p *Params) Label(interval, index int) uint8 {
	if endsTrellisFrame(interval) {
		index >>= 1
	}
	modulus := int(p.Moduli[interval])
	return uint8(uint32(index+2*MostLevels*modulus) % uint32(modulus))
}
