package v34code

// The encoder of Figure 4, a mapping frame at a time.

// coder is the state that makes x(n) from mapping frames. It starts as B1 does
// (10.1.3.1), and a Decoder keeps one in step with the transmitter's.
type coder struct {
	layout
	shell    *shellMapper `cache:"cold"`
	precoder precoder
	trellis  Trellis
	clock    clock
	state    uint8 // of the convolutional encoder
	z        uint8 // Z(m-1), modulo 4
}

func newCoder(p Params) coder {
	l := p.layout()
	return coder{
		layout: l, shell: shellMappers[l.M](), precoder: newPrecoder(p.Precoder, l.b),
		trellis: p.Trellis, clock: l.atB1(),
	}
}

// encode sets x(n) for a mapping frame, by the steps of Table 11.
func (c *coder) encode(x *[frameSymbols]point, f *mappingFrame) {
	var m rings
	c.shell.rings(&m, f.shell)
	table, q := &trellisTables[c.trellis], c.q&7
	for j, bits := range &f.groups {
		i1 := uint8(bits & 1)
		c.z += uint8(bits >> 1 & 3) // 9.5

		c0 := c.precoder.parity()
		first := mapped(m[2*j]<<q|int(low(bits>>3, q)), c.z).add(c.precoder.c) // 9-26
		x[2*j] = c.precoder.push(first)

		c0 ^= c.precoder.parity()
		u0 := c.state&1 ^ c0 ^ c.clock.inversion(&c.layout) // 9-32
		second := mapped(m[2*j+1]<<q|int(low(bits>>3>>q, q)), c.z+2*i1+u0).add(c.precoder.c)
		x[2*j+1] = c.precoder.push(second)

		c.state = table.next[c.state%maxStates][table.branch[first.subset()&7][second.subset()&7]%maxInputs]
		c.clock.tick(&c.layout)
	}
}

// An Encoder makes the symbols of data mode, from the first of B1.
type Encoder struct {
	// Auxiliary, if set, gives the auxiliary channel's bits. Otherwise they are ones.
	Auxiliary BitSource

	source     BitSource
	coder      coder
	projection projection
	frame      [frameSymbols]point
	next       uint
}

// powerFrames is how many mapping frames the mean power is measured over.
const powerFrames = 2048

// NewEncoder returns an encoder of the scrambled bits that source gives, of
// which the first p.B1Bits make B1.
func NewEncoder(p Params, source BitSource) (*Encoder, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return &Encoder{source: source, coder: newCoder(p), projection: newProjection(p, powerFrames)}, nil
}

// Next returns the next symbol, at unit mean power. It takes the bits for eight
// symbols at the first of them.
func (e *Encoder) Next() complex64 {
	var symbol [1]complex64
	e.Fill(symbol[:])
	return symbol[0]
}

// Fill is Next for each element of dst.
func (e *Encoder) Fill(dst []complex64) {
	for n := range dst {
		if e.next%frameSymbols == 0 {
			i, _ := e.coder.clock.position(&e.coder.layout)
			var f mappingFrame
			e.coder.parse(&f, i, e.source, e.Auxiliary)
			e.coder.encode(&e.frame, &f)
		}
		dst[n] = e.projection.apply(e.frame[e.next%frameSymbols].times(fraction))
		e.next++
	}
}
