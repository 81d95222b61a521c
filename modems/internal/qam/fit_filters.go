package qam

// This file fits filters of real signals by least squares: the echo canceller's
// sections, and the equalisers of PCM.
//
// The normal equations have a block for each pair of inputs. Along a block's diagonals
// only the ends of the sums change, so its first row and column give all of it.

// MostTaps is the greatest length of a filter that FitFilters fits.
const MostTaps = 192

// FitFilters returns the taps, the oldest sample's first, of one filter for each
// input, such that their sum is nearest to wanted. The window for wanted[n] starts at
// an input's element n, so the input's length sets its filter's, which must be a
// multiple of 4. Each input's ridge is the share of its power that is taken to be added
// as white noise, which keeps its taps small.
func FitFilters(inputs [][]float32, ridges []float64, wanted []float32) []float32 {
	r := regression{wanted: wanted}
	for i, input := range inputs {
		r.filters = append(r.filters, regressor{input: input, ridge: ridges[i]})
		r.correlate(i)
	}
	return r.solve(0)
}

// A regression keeps its sums, so that one input can be added or changed cheaply.
type regression struct {
	wanted  []float32
	filters []regressor
}

type regressor struct {
	input []float32
	ridge float64
	// The products of the input's windows with wanted, and with each input's first window.
	withWanted []float64
	with       [][]float64
}

// correlate must be called for each filter that is new, or has a new input.
func (r *regression) correlate(i int) {
	f, n := &r.filters[i], len(r.wanted)
	f.withWanted, f.with = correlation(r.wanted, f.input), make([][]float64, len(r.filters))
	for j := range r.filters {
		other := &r.filters[j]
		if f.with[j] = correlation(other.input[:n], f.input); j == i {
			continue
		}
		if len(other.with) == i {
			other.with = append(other.with, nil)
		}
		other.with[i] = correlation(f.input[:n], other.input)
	}
}

// correlation returns the product of a with each window of b that is as long.
//
// A tile whose terms are tileRows apart sums every fourth product, for a few lags.
// The whole sums lie along its diagonals.
func correlation(a, b []float32) []float64 {
	const piece, width = 1024, MostTaps + tileColumns // a piece stays in the nearest cache
	var (
		wideA [piece]float64
		wideB [piece + width]float64
		tiles [tileRows * width]float64
	)
	sums := make([]float64, len(b)-len(a)+1)
	for at := 0; at < len(a); at += piece {
		n := min(piece, len(a)-at)
		widen(wideA[:n], a[at:])
		clear(wideA[n:])
		widen(wideB[:n+len(sums)-1], b[at:])
		for left := 0; left < len(sums)+tileRows-1; left += tileColumns {
			subtractTile(tiles[left:], width, wideA[:], wideB[left:], tileRows, (n+tileRows-1)/tileRows)
		}
	}
	for row := range tileRows {
		addScaled64(sums, tiles[row*width+row:], -1)
	}
	return sums
}

// solve returns all the filters' taps. The ridge is shared by all, as in factor.
func (r *regression) solve(ridge float64) []float32 {
	var x []float64
	for _, f := range r.filters {
		x = append(x, f.withWanted...)
	}
	normal := newMatrix(len(x))
	defer normal.release()
	top := 0
	for i, f := range r.filters {
		for j, left := i, top; j < len(r.filters); j++ {
			r.fill(normal, top, left, i, j)
			left += len(r.filters[j].withWanted)
		}
		for range f.withWanted {
			normal.row(top)[top] *= 1 + f.ridge
			top++
		}
	}
	normal.factor(ridge)
	normal.solve(x)
	taps := make([]float32, len(x))
	for i, tap := range x {
		taps[i] = float32(tap)
	}
	return taps
}

// fill sets the block for the windows of two inputs.
func (r *regression) fill(normal *matrix, top, left, i, j int) {
	a, b, n := r.filters[i].input, r.filters[j].input, len(r.wanted)
	firstRow, firstColumn := r.filters[j].with[i], r.filters[i].with[j]
	var head, tail [MostTaps]float64
	widen(head[:len(b)-n], b)
	widen(tail[:len(b)-n], b[n:])
	above := normal.row(top)[left:][:len(firstRow)]
	copy(above, firstRow)
	for k, first := range firstColumn[1:] {
		row, from := normal.row(top + k + 1)[left:][:len(firstRow)], 0
		if i == j {
			from = k
		} else {
			row[0] = first
		}
		copy(row[from+1:], above[from:])
		addScaled64(row[from+1:], tail[from:], float64(a[n+k]))
		addScaled64(row[from+1:], head[from:], -float64(a[k]))
		above = row
	}
}
