package qam

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/moipgw/moipgw/dsp"
)

// widened returns every stride-th element of x.
func widened(x []float32, stride int) (wide []float64) {
	for i := 0; i < len(x); i += stride {
		wide = append(wide, float64(x[i]))
	}
	return wide
}

// guarded64 is guarded for a float64.
func guarded64(rng *rand.Rand, n, offset int) (v, around []float64) {
	_, narrow := guarded(rng, n, offset)
	around = widened(narrow, 1)
	return around[8+offset%8:][:n:n], around
}

func TestMatrixKernelsMatchTheirPortableTwins(t *testing.T) {
	for trial := range 8 * 40 {
		var results [2][]float64
		for side, k := range []struct {
			tile  func([]float64, int, []float64, []float64, int, int)
			add   func([]float64, []float64, float64)
			widen func([]float64, []float32)
		}{{subtractTile, addScaled64, widen}, {subtractTilePortable, addScaled64Portable, widenPortable}} {
			rng := rand.New(rand.NewPCG(4, uint64(trial)))
			n, stride, dstStride := trial/8, 1+rng.IntN(12), tileColumns+rng.IntN(3)
			a, _ := guarded64(rng, max(n-1, 0)*stride+tileRows, trial)
			b, _ := guarded64(rng, max(n-1, 0)*stride+tileColumns, trial/3)
			tile, aroundTile := guarded64(rng, (tileRows-1)*dstStride+tileColumns, trial/5)
			k.tile(tile, dstStride, a, b, stride, n)
			x, _ := guarded64(rng, n, trial/3)
			sum, aroundSum := guarded64(rng, n, trial)
			k.add(sum, x, 0.7)
			narrow, _ := guarded(rng, n, trial/3)
			wide, aroundWide := guarded64(rng, n, trial)
			k.widen(wide, narrow)
			results[side] = slices.Concat(aroundTile, aroundSum, aroundWide)
		}
		if !slices.EqualFunc(results[0], results[1], func(x, y float64) bool {
			return math.Abs(x-y) < 1e-12 || math.IsNaN(x) && math.IsNaN(y)
		}) {
			t.Fatalf("trial %d gave %v, want %v", trial, results[0], results[1])
		}
	}
}

func TestATilePanicsOutOfRange(t *testing.T) {
	for _, lengths := range [][3]int{{31, 8, 12}, {32, 7, 12}, {32, 8, 11}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("slices of %v elements were overrun", lengths)
				}
			}()
			subtractTile(make([]float64, lengths[0]), 8, make([]float64, lengths[1]), make([]float64, lengths[2]), 4, 2)
		}()
	}
}

// What least squares leaves has nothing in common with any window of any input.
func TestFitFiltersLeavesAnOrthogonalError(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	signal := func(n int) []float32 {
		white, _ := guarded(rng, n+1, 0)
		coloured := make([]float32, n)
		dsp.AddFiltered(coloured, white, []float32{1000, 800}, 1)
		return coloured
	}
	for n, lengths := range map[int][]int{301: {4}, 1024: {64, 64, 64}, 1025: {128, 12}, 2503: {MostTaps}} {
		var inputs [][]float32
		for _, length := range lengths {
			inputs = append(inputs, signal(n+length-1))
		}
		rest := signal(n)
		taps := FitFilters(inputs, make([]float64, len(inputs)), rest)
		for i, input := range inputs {
			dsp.AddFiltered(rest, input, taps[:lengths[i]], -1)
			taps = taps[lengths[i]:]
		}
		for i, input := range inputs {
			for k := range lengths[i] {
				if share := dsp.Dot(rest, input[k:]) / dsp.Dot(input, input); !(max(share, -share) < 1e-5) {
					t.Fatalf("filters of %v taps over %d samples left %v of input %d at tap %d", lengths, n, share, i, k)
				}
			}
		}
	}
}
