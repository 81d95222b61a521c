package qam

// This file finds an echo by correlating what was heard with what was sent, over
// the delays and frequency offsets that an echo can have.

import (
	"math"

	"github.com/moipgw/moipgw/dsp"
)

// Where echoes are looked for, in samples.
const (
	// nearReach covers a line card's buffers.
	nearReach = 70 * dsp.SampleRate / 1000
	// The far hybrid is nearer than the far modem's own delays make it seem.
	earlyMargin = 60 * dsp.SampleRate / 1000
	lateMargin  = 10 * dsp.SampleRate / 1000
)

const (
	// The correlation is summed in blocks over which an offset turns little.
	searchBlock  = 128
	searchBlocks = 16
	// searchLags are tried together, with their sums in the nearest cache.
	searchLags = 160
	// offsetStep, in radians a sample, is 2 Hz; offsetSteps either way cover the
	// 7 Hz that each direction may add.
	offsetStep  = 2 * math.Pi * 2 / dsp.SampleRate
	offsetSteps = 8
	// searchThreshold is the least peak, over the mean that noise gives, that is
	// taken for an echo. Noise reaches it once in some ten thousand searches.
	searchThreshold = 20
	// quietest is the mean square below which nothing is worth cancelling:
	// -78 dBm0, under G.711's own noise.
	quietest = 4
)

// searchTurns is the phase of each offset, block by block.
var searchTurns = func() (turns [2*offsetSteps + 1][searchBlocks]complex64) {
	for i := range turns {
		for block := range searchBlocks {
			turns[i][block] = complex64(phasor(offsetStep * float64((i-offsetSteps)*block*searchBlock)))
		}
	}
	return turns
}()

// An echoSearch is the strongest correlation among the lags that have been tried.
type echoSearch struct {
	peak             int
	offset           float64
	best, sum, count float32
}

func (s *echoSearch) found() bool { return s.best > searchThreshold*s.sum/s.count }

// search tries the lags from the nearest up to, but not including, the end.
func (t *echoTraining) search(nearest, end int) {
	length := min(searchBlocks, (len(t.rest)-2*hilbertHalf)/searchBlock) * searchBlock
	first := len(t.rest) - hilbertHalf - length
	var quadrature [searchBlocks * searchBlock]float32
	dsp.AddFiltered(quadrature[:length], t.rest[first-hilbertHalf:], hilbert[:], 1)
	for ; end > nearest; end -= searchLags {
		n := min(searchLags, end-nearest)
		// Each offset's sums are conjugates, with the greatest lag first.
		var sums [len(searchTurns)]struct{ re, im [searchLags]float32 }
		for at := 0; at < length; at += searchBlock {
			var re, im [searchLags]float32
			sent := t.sent[echoMemory+first+at-(end-1):]
			dsp.AddFiltered(re[:n], sent, t.rest[first+at:][:searchBlock], 1)
			dsp.AddFiltered(im[:n], sent, quadrature[at:][:searchBlock], 1)
			for i := range sums {
				dsp.AddScaledConj(sums[i].re[:n], sums[i].im[:], re[:], im[:], searchTurns[i][at/searchBlock])
			}
		}
		for i := range sums {
			t.strongest.add(sums[i].re[:n], sums[i].im[:n], end-1, offsetStep*float64(i-offsetSteps))
		}
	}
}

// add takes one offset's correlations, from a lag down.
func (s *echoSearch) add(re, im []float32, lag int, offset float64) {
	s.sum, s.count = s.sum+dsp.Dot(re, re)+dsp.Dot(im, im), s.count+float32(len(re))
	for k := range re {
		if power := Power(complex(re[k], im[k])); power > s.best {
			s.best, s.peak, s.offset = power, lag-k, offset
		}
	}
}
