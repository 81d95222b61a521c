package v34code

// The receiver undoes the encoder's steps, last first:
//
//	symbol ─ inverse of 9.7 ─ whitening filter ─ Viterbi ─ inverse precoder ─ unmapping ─ bits
//
// The whitening filter is the channel that the precoder allowed for. It turns
// x(n) into y(n), which is on the grid and follows the trellis.

// Delay is the number of symbols by which a Decoder's decisions lag.
// The bits of a mapping frame come out Delay-1 symbols after its last.
const Delay = 2*depth + 1

// maxOutput is the largest coordinate of y(n) that 9.6.2 allows.
const maxOutput = 255

// A Decoder reads the symbols of data mode, from the first of B1.
type Decoder struct {
	// Auxiliary, if set, takes the auxiliary channel's bits.
	Auxiliary BitSink

	sink BitSink

	// The front follows the symbols as they arrive.
	gain    gainSearch `cache:"cold"`
	first   point
	odd     bool // the next symbol is a 4D interval's second
	arrival clock
	viterbi viterbi
	held    complex64 // the decision to give with the next first symbol

	// The back follows the Viterbi decoder's decisions.
	coder   coder
	frame   mappingFrame
	rings   rings
	quality quality
}

// NewDecoder returns a decoder that gives sink the bits, still scrambled, of
// which the first p.B1Bits are B1's.
func NewDecoder(p Params, sink BitSink) (*Decoder, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	d := &Decoder{sink: sink, gain: newGainSearch(p), coder: newCoder(p)}
	d.arrival = d.coder.clock
	var limit int32
	for _, v := range quarter[:d.coder.points()/4] {
		limit = max(limit, v.x, -v.x, v.y, -v.y)
	}
	if d.coder.precoder.active {
		limit = maxOutput
	}
	d.viterbi = newViterbi(p.Trellis, limit)
	return d, nil
}

// Decode takes the next symbol from a linear equaliser, on the Encoder's scale to
// within 4%.
//
// It returns what the transmitter sent, at its own gain, for the symbol given Delay
// calls ago, or zero before there is one.
func (d *Decoder) Decode(symbol complex64) (sent complex64) {
	z := fixed(d.gain.whiten(bounded(symbol)))
	if d.odd = !d.odd; d.odd {
		d.first = z
		return d.held
	}
	d.viterbi.step(d.first, z, d.arrival.inversion(&d.coder.layout))
	d.arrival.tick(&d.coder.layout)
	var decided decision
	if d.viterbi.settle(&decided) {
		sent, d.held = d.unmap(&decided)
	}
	return sent
}

// bounded replaces what no transmitter sends, NaN included, with silence.
func bounded(symbol complex64) complex64 {
	if energy(symbol) < 25 {
		return symbol
	}
	return 0
}

func (d *Decoder) sent(x point) complex64 { return d.gain.projection().apply(x.times(fraction)) }

// unmap turns a 4D interval into bits, and returns its two symbols.
func (d *Decoder) unmap(decided *decision) (first, second complex64) {
	c := &d.coder
	i, j := c.clock.position(&c.layout)
	label0, turns0 := unmap(decided.y[0].sub(c.precoder.c))
	first = d.sent(c.precoder.push(decided.y[0]))
	label1, turns1 := unmap(decided.y[1].sub(c.precoder.c))
	second = d.sent(c.precoder.push(decided.y[1]))
	q := c.q & 7
	d.rings[2*j], d.rings[2*j+1] = min(label0>>q, c.M-1), min(label1>>q, c.M-1)
	bits := (low(uint32(label0), q) | low(uint32(label1), q)<<q) << 3
	// The second point is turned by 2·I1 + U0 more than the first (9.6.1).
	d.frame.groups[j] = bits | uint32((turns1-turns0)>>1&1) | uint32((turns0-c.z)&3)<<1
	c.z = turns0
	d.quality.observe(decided, c.clock.inversion(&c.layout) == 1)
	c.clock.tick(&c.layout)
	if j == len(d.frame.groups)-1 {
		d.frame.shell = c.shell.number(&d.rings)
		c.unparse(i, &d.frame, d.sink, d.Auxiliary)
	}
	return first, second
}
