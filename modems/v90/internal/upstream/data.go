package upstream

// This file receives what is precoded: B1u, data, and the RM and sequences of a
// fast parameter exchange (9.9.1).
//
//	samples → short equaliser → cost of the nearest levels → trellis decoder → modulus decoder
//
// The equaliser starts as a plain gain. It follows the drift of the line and of the
// analogue modem's clock, from the trellis decoder's decisions.

import (
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
)

// These are tuning. Lengths are in symbols.
const (
	dataTaps, dataAhead = 32, 16
	// The normalised LMS steps, each of which adds half of itself to the noise.
	dataStep, echoStep, offsetStep = 0.02, 0.002, 1e-4

	// A cost is a squared distance, in costUnits of the sample's noise.
	costUnit, greatestCost = 256, 1 << 16

	// A decision waits for decisionDelay, and less than a ring.
	decisionDelay = v34code.PAMSymbols * (v34code.PAMDelay + 1)
	ring          = 128

	// The decoder overrules the nearest points in a fiftieth of the trellis frames on
	// a poor line, and in half of them on none. Beyond lostShare the data is held back.
	lostShare, lostMemory = 0.25, 32
	// A signal has faded at this share of its power.
	fadedShare, powerMemory = 0.15, 48
	// noiseMemory is the number of readings over which the noise is averaged.
	noiseMemory = 20
	snrMemory   = 1000
)

// A symbol waits for its decision, which is one of the four indices from lowest up.
type symbol struct {
	level, spacing, step float32
	lowest               int
}

// A decoder lasts from one B1u to the next.
type decoder struct {
	params  v92code.Params
	sink    v34code.BitSink
	trellis *v34code.PAMDecoder
	coder   v92code.ModulusCoder

	first   int // the sample in which B1u begins
	symbols int // that have been equalised
	taps    [dataTaps]float32
	offset  float32
	// The power of the samples in training, and of the latest.
	power, recent float32
	typical       float32 // spacing

	noise  noise
	past   [ring]symbol
	labels v92code.Labels
	frames int

	overruled  float32
	rm         rmDetector
	exchanging bool // since RM
	// successor takes over at its first sample, after FB1u.
	successor *decoder

	signal, errors float32 // powers at the decisions
	reading        reading
	meter          meter
}

// ExpectData says that B1u follows the E2u just heard, after FB1u in a fast
// parameter exchange. The data will go to sink.
func (r *Receiver) ExpectData(cp *v92code.CPd, sink v34code.BitSink) error {
	const longestDelay = 512
	p := &cp.Params
	if err := p.Validate(); err != nil {
		return err
	}
	if r.line.response == nil {
		r.measure()
	}
	whole := convolve(r.line.response, p.Response(longestDelay))[:longestDelay]
	strongest := peak(whole)
	delay := slices.IndexFunc(whole, func(x float32) bool { return max(x, -x) == strongest })
	d := &decoder{
		params: *p, sink: sink, coder: v92code.NewModulusCoder(p),
		trellis: v34code.NewPAMDecoder(p.Trellis), noise: r.line.noise, signal: 1,
	}
	d.power = float32(r.line.power()) + 1
	rms := float32(math.Sqrt(float64(d.power)))
	d.recent, d.meter.loud = d.power, loudShare*rms
	for _, set := range p.Sets {
		d.typical += set.Spacing(rms/2) / setIntervals
	}
	if old := r.data; old != nil {
		d.first, d.taps, d.offset = old.first+(old.frames+v92code.B1Frames)*intervals, old.taps, old.offset
		d.first += delay - r.line.delay
		r.line.delay, old.successor = delay, d
		return nil
	}
	// The sample that ended E2u may have brought the equaliser one more symbol.
	d.first = r.training.symbols/intervals*intervals + r.training.offset + delay - responsePeak
	if cp.ExtendE {
		d.first++
	}
	d.taps[dataTaps-1-dataAhead] = float32(math.Copysign(1/max(float64(strongest), 1e-3), float64(whole[max(delay, 0)])))
	r.state, r.data, r.line.delay = (*Receiver).readData, d, delay
	r.training = training{coder: r.training.coder}
	r.raw.Resize(keptInData)
	if r.steps.Resize(keptInData); r.Echo != nil {
		r.Echo.ShrinkTo(keptInData)
	}
	return nil
}

func (r *Receiver) readData() (heard Heard) {
	if r.reversed {
		r.startTraining(v92code.Points(r.Jp.RenegotiationPoints))
		return RuBar
	}
	if next := r.data.successor; next != nil && r.now > next.first {
		r.data = next
	}
	d := r.data
	for r.age(d.first+d.symbols+dataAhead) >= 0 {
		heard = max(heard, r.equalise())
	}
	return heard
}

// window returns the samples that the equaliser makes a symbol from.
func (r *Receiver) window(symbol int) []float32 {
	return r.raw.Window(dataTaps, min(r.age(r.data.first+symbol+dataAhead), keptInData-dataTaps))
}

func (r *Receiver) equalise() Heard {
	d := r.data
	n := d.symbols
	then, window := &d.past[n%ring], r.window(n)
	then.level, then.step = dsp.Dot(d.taps[:], window)-d.offset, r.steps.Window(1, min(r.age(d.first+n), keptInData-1))[0]
	d.recent += (window[dataTaps-1]*window[dataTaps-1] + 1 - d.recent) / powerMemory
	if d.symbols++; d.symbols%v34code.PAMSymbols != 0 {
		return Nothing
	}
	classes, excess, ok := d.decode(d.symbols - v34code.PAMSymbols)
	if !ok {
		return Nothing
	}
	// The constant keeps the mean out of the denormal range on a clean line.
	if d.overruled += (1e-6 - d.overruled) / lostMemory; excess > 0 {
		d.overruled += 1.0 / lostMemory
	}
	n = d.symbols - decisionDelay
	for i, class := range classes {
		index := d.past[(n+i)%ring].index(class)
		d.labels[(n+i)%intervals] = d.params.Label((n+i)%intervals, index)
		r.learn(n+i, d.params.Sets[(n+i)%setIntervals].Level(index))
	}
	if (n+len(classes))%intervals != 0 {
		return Nothing
	}
	return r.readFrame()
}

// decode gives the trellis decoder the interval that begins with a symbol.
func (d *decoder) decode(first int) (classes [v34code.PAMSymbols]int, excess int, ok bool) {
	var costs [v34code.PAMSymbols][v34code.PAMClasses]int32
	symbols := d.past[first%ring:][:len(costs)]
	// These searches wait for memory, and so go faster together.
	for i := range symbols {
		symbols[i].lowest = d.params.Sets[(first+i)%setIntervals].Below(symbols[i].level) - 1
	}
	for i := range symbols {
		s := &symbols[i]
		s.weigh(&costs[i], d.params.Sets[(first+i)%setIntervals], d.noise.beyondRounding(d.first+first+i, s.step))
	}
	return d.trellis.Push(&costs)
}

// weigh gives each class the cost of its nearest level. The echo takes a level to
// finer or coarser steps from one sample to the next, so the costs allow for that.
func (s *symbol) weigh(costs *[v34code.PAMClasses]int32, set v92code.Constellation, other float32) {
	weight := costUnit / (other + rounding(s.step))
	var levels [v34code.PAMClasses]float32
	for i := range levels {
		index, cost := s.lowest+i, int32(greatestCost)
		levels[i] = set.Level(index)
		miss := s.level - levels[i]
		if uint(index+len(set)) < uint(2*len(set)) {
			cost = int32(lesser(weight*miss*miss, greatestCost))
		}
		costs[index&(len(costs)-1)] = cost
	}
	s.spacing = levels[2] - levels[1]
}

// lesser is a quicker min, for floats that are not negative and so in the order of their bits.
func lesser(a, b float32) float32 {
	return math.Float32frombits(min(math.Float32bits(a), math.Float32bits(b)))
}

func (s *symbol) index(class int) int { return s.lowest + (class-s.lowest)&(v34code.PAMClasses-1) }

// holding reports whether what is decided may not be data.
func (r *Receiver) holding() bool {
	d := r.data
	return d.overruled > lostShare || d.recent < fadedShare*d.power || r.reversal.Repeats()
}

// learn takes a symbol's decision. Errors count for less where the steps are coarse.
func (r *Receiver) learn(n int, level float32) {
	d := r.data
	then, window, age := d.past[n%ring], r.window(n), r.age(d.first+n)
	miss, step := level-then.level, then.step
	d.reading.add(miss, step, then.spacing)
	share := 1 / float32(min(n+1, snrMemory))
	d.signal, d.errors = d.signal+share*(level*level-d.signal), d.errors+share*(miss*miss+1e-3-d.errors)
	if r.holding() || d.rm.run > 1 || d.rm.suspected > 0 {
		d.reading.held++
		return
	}
	d.meter.add(d.first+n, level, miss, step)
	if miss*miss > then.spacing*then.spacing {
		miss = min(max(miss, -then.spacing), then.spacing)
	}
	ratio := lesser(d.typical/then.spacing, 2)
	miss *= ratio * ratio
	dsp.AddScaled(d.taps[:], window, dataStep*miss/(dataTaps*d.power))
	if d.offset -= offsetStep * miss; r.Echo != nil {
		r.Echo.Correct(-echoStep*miss, age)
	}
}

func (r *Receiver) readFrame() Heard {
	d := r.data
	d.frames++
	inRM, data := d.rm.push(&d.params.Moduli, d.labels), d.coder.Decode(d.labels)
	switch {
	case d.exchanging:
		return heardAs[r.Sequences.Push(data, d.params.FrameBits)]
	case d.rm.suspected > 0 && r.Sequences.Push(data, d.params.FrameBits) == v92code.SequenceSUV:
		d.exchanging = true
		return RMBar
	case d.frames == v92code.B1Frames:
		return B1u
	case d.frames > v92code.B1Frames && !inRM && !r.holding():
		for piece, bits := range data {
			d.sink.ReceiveBits(bits, v92code.PieceBits(d.params.FrameBits, piece))
		}
	}
	return Nothing
}
