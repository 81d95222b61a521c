package qam

import (
	"math"
	"slices"
	"sync"
)

// matrix is the upper triangle of a set of normal equations, which are solved by
// Cholesky's method. (Gonum's starts goroutines at these sizes.)
type matrix struct {
	size, stride int
	cells        []float64
}

// matrices lets a span's channels take turns with one, which then stays in the cache.
var matrices = sync.Pool{New: func() any { return new(matrix) }}

// newMatrix returns zeros, until release. The size is a multiple of tileRows.
func newMatrix(size int) *matrix {
	m := matrices.Get().(*matrix)
	// The margin takes a row's last tile, and keeps a column out of any one set of the cache.
	m.size, m.stride = size, size+tileColumns
	m.cells = slices.Grow(m.cells[:0], size*m.stride)[:size*m.stride]
	clear(m.cells)
	return m
}

func (m *matrix) release() { matrices.Put(m) }

func (m *matrix) row(i int) []float64 { return m.cells[i*m.stride:][:m.size] }

func (m *matrix) meanDiagonal() (mean float64) {
	for i := range m.size {
		mean += m.row(i)[i] / float64(m.size)
	}
	return mean
}

// factor adds ridge times the mean diagonal to the diagonal, and replaces the
// matrix by its Cholesky factor. Silence gives a factor that solves to zeros.
func (m *matrix) factor(ridge float64) {
	floor := ridge*m.meanDiagonal() + 1
	for top := 0; top < m.size; top += tileRows {
		for left := top; left < m.size; left += tileColumns {
			subtractTile(m.cells[top*m.stride+left:], m.stride, m.cells[top:], m.cells[left:], m.stride, top)
		}
		for i := top; i < top+tileRows; i++ {
			row := m.row(i)
			for k := top; k < i; k++ {
				addScaled64(row[top:], m.row(k)[top:], -m.row(k)[i])
			}
			pivot := math.Sqrt(max(row[i], 0) + floor)
			rest, scale := row[i:], 1/pivot
			for j := range rest {
				rest[j] *= scale
			}
			row[i] = pivot
		}
	}
}

// solve replaces the right-hand side of the factored equations by the solution.
func (m *matrix) solve(x []float64) {
	for i := range x {
		row := m.row(i)
		x[i] /= row[i]
		addScaled64(x[i+1:], row[i+1:], -x[i])
	}
	for i := range slices.Backward(x) {
		row := m.row(i)
		x[i] = (x[i] - dot64(row[i+1:], x[i+1:])) / row[i]
	}
}
