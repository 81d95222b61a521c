package v34code

// The Viterbi decoder finds the sequence y(n) nearest to what was received.
//
// A cost is an integer with a tag in its low bits that says what it is the cost
// of, so the least of several costs also names the winner, without a branch.

import "math"

const (
	// depth is the 4D intervals that a decision waits for.
	depth = 23
	// kept is the 4D intervals remembered, a power of two above depth.
	kept = 32

	unitBits = 6
	unit     = 1 << unitBits // the fixed-point value of 1 on the grid
	tagBits  = 6             // two subset labels, or a state
	tagMask  = 1<<tagBits - 1
	// outside is the cost of a coordinate that the transmitter cannot send. It
	// is as much as any other can cost.
	outside = 16 * unit * unit << tagBits
)

// place returns where the decoder keeps a state. Of 64 states, the eight that differ
// only in their first three delays are kept together: they make one vector.
func (t Trellis) place(state uint8) uint8 {
	if t == States64 {
		return state&7<<3 | state>>3
	}
	return state
}

// trellisTable is an encoder seen backwards. Its states, and the decoder's, are places.
type trellisTable struct {
	previous [maxStates][maxInputs]uint8
	// parity is Y0 on the way into a state, the same for every input.
	parity [maxStates]uint8
	// next is Trellis.next, for the encoder, whose states are not places.
	next [maxStates][maxInputs]uint8
	// branch is the parity and input of two subset labels, as an index to costs.
	branch [8][8]uint8
}

var trellisTables = func() (tables [States64 + 1]trellisTable) {
	for t := range States64 + 1 {
		table := &tables[t]
		for state := range uint8(t.states()) {
			for input := range uint8(t.inputs()) {
				table.next[state][input] = t.next(state, input)
				next := t.place(t.next(state, input))
				table.previous[next][input], table.parity[next] = t.place(state), state&1
			}
		}
		for pair := range uint8(64) {
			a, b := pair>>3, pair&7
			table.branch[a][b] = (a^b)&1*maxInputs + t.input(a, b)
		}
	}
	return tables
}()

// interval is what is remembered of a 4D interval.
type interval struct {
	received [2]point
	// labels is, for each state, the two subsets on the best path into it.
	labels [maxStates]uint8
	// state is where the path last traced back was after this interval.
	state uint8
	// parity is that of the nearest two points, whatever the code allows.
	parity uint8
}

// pathCosts is the cost of each state. It is indexed by a byte, and that long so
// that the hot loop checks no bounds.
type pathCosts [256]int32

type viterbi struct {
	trellis Trellis
	table   *trellisTable `cache:"cold"`
	limit   int32         // the largest coordinate of y(n), in fixed point
	path    [2]pathCosts  // before and after an interval
	least   int32
	past    [kept]interval
	now     uint // intervals so far
}

func newViterbi(t Trellis, limit int32) viterbi {
	v := viterbi{trellis: t, table: &trellisTables[t], limit: limit * unit}
	for state := 1; state < t.states(); state++ {
		v.path[0][state] = 4 * outside // B1 starts from zero
	}
	return v
}

func fixed(z complex64) point { return point{int32(real(z) * unit), int32(imag(z) * unit)} }

func abs(v int32) int32 { return (v ^ v>>31) - v>>31 }

// offset returns how far v is from the nearest coordinate that equals c modulo 8.
func offset(v, c int32) int32 { return (v-c*unit+4*unit)&(8*unit-1) - 4*unit }

func (v *viterbi) axisCost(at, c int32) int32 {
	d := offset(at, c)
	cost := d * d << tagBits
	if uint32(at-d+v.limit) > uint32(2*v.limit) {
		cost = outside
	}
	return cost
}

// seeds has a point of each subset. The others differ from it by multiples of
// 8, or by that and (4, 4).
var seeds = func() (t [8]point) {
	for i := range int32(8) {
		p := point{i&3*2 + 1, i>>2*2 + 1}
		t[p.subset()] = p
	}
	return t
}()

// subsetCosts finds the cost of each subset's nearest point, tagged with its
// label times tag.
func (v *viterbi) subsetCosts(costs *[8]int32, z point, tag int32) {
	x1, x3, x5, x7 := v.axisCost(z.x, 1), v.axisCost(z.x, 3), v.axisCost(z.x, 5), v.axisCost(z.x, 7)
	y1, y3, y5, y7 := v.axisCost(z.y, 1), v.axisCost(z.y, 3), v.axisCost(z.y, 5), v.axisCost(z.y, 7)
	// Figure 9, with the coordinates modulo 8.
	costs[0] = min(x1+y1, x5+y5)
	costs[1] = min(x1+y7, x5+y3) + tag
	costs[2] = min(x3+y3, x7+y7) + 2*tag
	costs[3] = min(x3+y5, x7+y1) + 3*tag
	costs[4] = min(x1+y5, x5+y1) + 4*tag
	costs[5] = min(x1+y3, x5+y7) + 5*tag
	costs[6] = min(x3+y7, x7+y3) + 6*tag
	costs[7] = min(x3+y1, x7+y5) + 7*tag
}

// nearest returns the point of a subset that is nearest to z.
func nearest(z point, label uint8) point {
	seed := seeds[label&7]
	dx, dy := offset(z.x, seed.x), offset(z.y, seed.y)
	shift := (4*unit - abs(dx) - abs(dy)) >> 31 & 4 // 4 if the other half is nearer
	return point{(z.x - offset(z.x, seed.x+shift)) >> unitBits, (z.y - offset(z.y, seed.y+shift)) >> unitBits}
}

// branchCosts finds the cost of each parity and input, less the best path's so
// far, and returns the parity of the cheapest.
//
// Inverting the middle bit of both labels changes only Y3, and the top bit
// nothing (Table 13), so the labels are merged as far as the code allows.
func (v *viterbi) branchCosts(costs *[2 * maxInputs]int32, received [2]point) uint8 {
	var f, s [8]int32
	v.subsetCosts(&f, received[0], 1<<3)
	v.subsetCosts(&s, received[1], 1)
	set := func(a, b int, cost int32) { costs[v.table.branch[a][b]%(2*maxInputs)] = cost - v.least }
	switch v.trellis {
	case States16: // which has no Y4 either
		for l := range 4 {
			f[l], s[l] = min(f[l], f[l+4]), min(s[l], s[l+4])
		}
		for b := range 4 {
			set(0, b, min(f[0]+s[b], f[2]+s[b^2]))
			set(1, b, min(f[1]+s[b], f[3]+s[b^2]))
		}
	case States32:
		for b := range 8 {
			set(0, b, min(f[0]+s[b], f[2]+s[b^2], f[4]+s[b^4], f[6]+s[b^6]))
			set(1, b, min(f[1]+s[b], f[3]+s[b^2], f[5]+s[b^4], f[7]+s[b^6]))
		}
	case States64:
		for b := range 8 {
			for a := range 4 {
				set(a, b, min(f[a]+s[b], f[a+4]+s[b^4]))
			}
		}
	}
	return uint8(min(f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7])>>3^min(s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7])) & 1
}

// step takes a 4D interval and its V0.
func (v *viterbi) step(first, second point, inversion uint8) {
	now := &v.past[v.now%kept]
	now.received[0], now.received[1] = first, second
	best := v.extend(now, &v.path[v.now&1], &v.path[^v.now&1], inversion)
	v.least, now.state = best&^tagMask, uint8(best&tagMask)
	v.traceBack()
	v.now++
}

// extendPortable adds an interval to the best path into each state, and returns the
// least cost, tagged with its state.
func (v *viterbi) extendPortable(now *interval, before, after *pathCosts, inversion uint8) int32 {
	var costs [2 * maxInputs]int32
	now.parity = v.branchCosts(&costs, now.received)
	best := int32(math.MaxInt32)
	for state := range v.trellis.states() {
		state &= maxStates - 1
		from := &v.table.previous[state]
		by := (*[maxInputs]int32)(costs[(v.table.parity[state]^inversion)&1*maxInputs:])
		cost := min(before[from[0]]+by[0], before[from[1]]+by[1], before[from[2]]+by[2], before[from[3]]+by[3])
		if v.trellis >= States32 {
			cost = min(before[from[4]]+by[4], before[from[5]]+by[5], before[from[6]]+by[6], before[from[7]]+by[7], cost)
		}
		if v.trellis == States64 {
			a := min(before[from[8]]+by[8], before[from[9]]+by[9], before[from[10]]+by[10], before[from[11]]+by[11])
			b := min(before[from[12]]+by[12], before[from[13]]+by[13], before[from[14]]+by[14], before[from[15]]+by[15])
			cost = min(a, b, cost)
		}
		now.labels[state], after[state] = uint8(cost&tagMask), cost&^tagMask
		best = min(best, cost&^tagMask|int32(state))
	}
	return best
}

// traceBack follows the best path until it meets the one traced last time,
// which is usually at once.
func (v *viterbi) traceBack() {
	for back := range min(depth, v.now) {
		later, earlier := &v.past[(v.now-back)%kept], &v.past[(v.now-back-1)%kept]
		labels := later.labels[later.state]
		state := v.table.previous[later.state][v.table.branch[labels>>3][labels&7]%maxInputs]
		if state == earlier.state {
			return
		}
		earlier.state = state
	}
}

// decision is a 4D interval that the decoder has settled.
type decision struct {
	y, received [2]point
	// overruled says that the code chose the other parity than the nearest points'.
	overruled bool
}

// settle gives the interval that is depth before the latest, if there is one.
func (v *viterbi) settle(d *decision) bool {
	then := &v.past[(v.now-1-depth)%kept]
	labels := then.labels[then.state%maxStates]
	d.y[0], d.y[1] = nearest(then.received[0], labels>>3), nearest(then.received[1], labels)
	d.received[0], d.received[1] = then.received[0], then.received[1]
	d.overruled = (labels>>3^labels)&1 != then.parity
	return v.now > depth
}
