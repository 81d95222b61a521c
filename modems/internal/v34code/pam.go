package v34code

// This file lends the trellis codes to V.92's upstream, whose 4D interval is four
// real symbols (V.92 6.4.3, 6.4.4). A symbol is an index, whose coordinate on the
// grid is twice that plus one.

import (
	"math"
	"sync"
)

// PAMSymbols is the number of symbols in a 4D interval, and PAMDelay that of the
// intervals that a decision waits for.
const (
	PAMSymbols = 4
	PAMDelay   = 23
	// PAMClasses is the number of residues of an index that the code tells apart.
	PAMClasses = 4
)

// A PAMEncoder is a convolutional encoder that starts from zero.
type PAMEncoder struct {
	Trellis Trellis
	state   uint8
}

// Parity returns Y0, which the sum of the next four indices must equal modulo 2.
func (e *PAMEncoder) Parity() int { return int(e.state & 1) }

// Push takes those indices.
func (e *PAMEncoder) Push(y [PAMSymbols]int) {
	e.state = e.Trellis.next(e.state, e.Trellis.input(pamSubset(y[0], y[1]), pamSubset(y[2], y[3])))
}

func pamSubset(a, b int) uint8 { return point{int32(2*a + 1), int32(2*b + 1)}.subset() }

// A PAMDecoder is a Viterbi decoder whose costs are the caller's, because V.92's
// levels are not evenly spaced and its noise differs from one symbol to the next.
//
// A cost has a tag in its low bits that says what it is the cost of: the classes of
// two or of four symbols, and above them a state.
type PAMDecoder struct {
	steps  []pamStep `cache:"cold"`
	states int

	costs [math.MaxUint8 + 1]int64 // no uint8 is out of range
	// past has the tags of the best way into each state, and best the state on the path
	// that was last traced back, for each interval of a ring.
	past []uint16
	best [pamRing]uint8
	now  int
}

const (
	classBits, pamTagBits = 2, 16
	pamTagMask            = 1<<pamTagBits - 1
	pamStateAt            = PAMSymbols * classBits
	unreached             = math.MaxInt64 / 4 &^ pamTagMask
	pamRing               = 32 // more than PAMDelay
)

// An interval's costs lie in one list, in which each is the least of some sums of two
// earlier ones. Two symbols' classes lead to a subset, two subsets to a branch, which is
// Y0 and the input, and a state and a branch to the next state.
const (
	pamSymbolsAt  = 0
	pamSubsetsAt  = pamSymbolsAt + PAMSymbols*PAMClasses
	pamBranchesAt = pamSubsetsAt + 2*8
	pamPathsAt    = pamBranchesAt + 2*maxInputs
	pamAfterAt    = pamPathsAt + maxStates
)

// A pamStep sets one cost to the least of four sums. Each is a place in the list.
type pamStep struct {
	to    uint8
	terms [4][2]uint8
}

// pamSteps are the steps of each trellis.
var pamSteps = sync.OnceValue(func() (all [States64 + 1][]pamStep) {
	for t := range States64 + 1 {
		// Of 16 states, only a subset's low bits count.
		subsets, inputs := uint8(min(t.inputs(), 8)), uint8(t.inputs())
		var sums [math.MaxUint8 + 1][][2]uint8
		lead := func(a, b, to uint8) { sums[to] = append(sums[to], [2]uint8{a, b}) }
		for i := range uint8(2 * PAMClasses * PAMClasses) {
			half, a, b := i/PAMClasses/PAMClasses, i/PAMClasses%PAMClasses, i%PAMClasses
			first := pamSymbolsAt + 2*PAMClasses*half
			lead(first+a, first+PAMClasses+b, pamSubsetsAt+8*half+pamSubset(int(a), int(b))%subsets)
		}
		for i := range subsets * subsets {
			a, b := i/subsets, i%subsets
			lead(pamSubsetsAt+a, pamSubsetsAt+8+b, pamBranchesAt+(a^b)&1*inputs+t.input(a, b))
		}
		for state := range uint8(t.states()) {
			for input := range inputs {
				lead(pamPathsAt+state, pamBranchesAt+state&1*inputs+input, pamAfterAt+t.next(state, input))
			}
		}
		for to, terms := range &sums {
			all[t] = appendSteps(all[t], uint8(to), terms)
		}
	}
	return all
})

// appendSteps repeats a sum where there are too few. Where there are too many, a step
// carries on from the one before, through a cost that is always zero.
func appendSteps(steps []pamStep, to uint8, sums [][2]uint8) []pamStep {
	const zero = math.MaxUint8
	for len(sums) > 0 {
		step := pamStep{to: to}
		for i := range step.terms {
			step.terms[i] = sums[min(i, len(sums)-1)]
		}
		if steps = append(steps, step); len(sums) <= len(step.terms) {
			break
		}
		sums = append([][2]uint8{{to, zero}}, sums[len(step.terms):]...)
	}
	return steps
}

// NewPAMDecoder returns a decoder for an encoder that starts from zero.
func NewPAMDecoder(t Trellis) *PAMDecoder {
	d := &PAMDecoder{steps: pamSteps()[t], states: t.states(), past: make([]uint16, pamRing*t.states())}
	for state := range t.states() {
		d.costs[pamPathsAt+state] = unreached*int64(min(state, 1)) | int64(state)<<pamStateAt
	}
	return d
}

// Push takes the cost of each class of each symbol in an interval. It returns how
// much the best path has cost beyond the cheapest classes and, once there is one,
// the classes of the interval that is PAMDelay earlier.
func (d *PAMDecoder) Push(costs *[PAMSymbols][PAMClasses]int32) (classes [PAMSymbols]int, excess int, ok bool) {
	c := &d.costs
	for i, symbol := range costs {
		for class, cost := range &symbol {
			c[pamSymbolsAt+PAMClasses*i+class] = int64(cost)<<pamTagBits | int64(class)<<(classBits*i)
		}
		excess -= int(min(symbol[0], symbol[1], symbol[2], symbol[3]))
	}
	for i := range d.steps {
		s := &d.steps[i]
		t := &s.terms
		c[s.to] = min(min(c[t[0][0]]+c[t[0][1]], c[t[1][0]]+c[t[1][1]]), min(c[t[2][0]]+c[t[2][1]], c[t[3][0]]+c[t[3][1]]))
	}
	paths, after, tags := c[pamPathsAt:][:d.states], c[pamAfterAt:][:d.states], d.past[d.now%pamRing*d.states:][:d.states]
	least := int64(math.MaxInt64)
	for state, cost := range after {
		tags[state], paths[state] = uint16(cost), cost&^pamTagMask|int64(state)<<pamStateAt
		least = min(least, paths[state])
	}
	d.traceBack(uint8(least >> pamStateAt))
	for state := range paths {
		paths[state] -= least &^ pamTagMask
	}
	excess += int(least >> pamTagBits)
	if d.now++; d.now <= PAMDelay {
		return classes, excess, false
	}
	oldest := (d.now - 1 - PAMDelay) % pamRing
	tag := d.past[oldest*d.states+int(d.best[oldest])]
	for i := range classes {
		classes[i] = int(tag>>(classBits*i)) % PAMClasses
	}
	return classes, excess, true
}

// traceBack stops where it meets the path that was last traced, most often at once.
func (d *PAMDecoder) traceBack(state uint8) {
	for now := d.now; now >= max(d.now-PAMDelay, 0); now-- {
		at := now % pamRing
		if now < d.now && d.best[at] == state {
			return
		}
		d.best[at], state = state, uint8(d.past[at*d.states+int(state)]>>pamStateAt)
	}
}
