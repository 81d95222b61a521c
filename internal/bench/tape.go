package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/testbed"
)

// startUpLimit is the longest that a call may take to reach its steady state.
const startUpLimit = time.Minute

// stretch is the blocks that are timed together: a second.
const stretch = int(time.Second / testbed.Step)

func blocks(d time.Duration) int { return int(d / testbed.Step) }

// A Tape is one end's line for a whole call, in blocks of line.Tick.
type Tape struct {
	heard, sent []byte
	// start is the first block of the span that is timed.
	start int
}

// Add keeps a block.
func (t *Tape) Add(sent, heard []byte) {
	t.sent, t.heard = append(t.sent, sent...), append(t.heard, heard...)
}

func (t *Tape) blocks() int { return len(t.heard) / line.Tick }

// Record calls advance, which must Add a block, until the call is steady and for
// the span after that.
func (t *Tape) Record(o Options, advance func(), steady func() bool) error {
	for !steady() {
		if advance(); t.blocks() > blocks(startUpLimit) {
			return fmt.Errorf("the call did not start within %v", startUpLimit)
		}
	}
	t.start = t.blocks()
	for range blocks(o.withDefaults().Span) {
		advance()
	}
	return nil
}

// Measure plays the tape to ends that are made as the recorded one was.
func (t *Tape) Measure(o Options, newEnd func() (line.Processor, error)) (*Line, error) {
	o = o.withDefaults()
	best := &Line{StartUpMS: math.Inf(1), Allocations: math.MaxInt}
	fastest := slices.Repeat([]time.Duration{math.MaxInt64}, (t.blocks()-t.start+stretch-1)/stretch)
	for range o.Runs {
		l, err := t.measure(o, newEnd, fastest)
		if err != nil {
			return nil, err
		}
		best.StartUpMS = min(best.StartUpMS, l.StartUpMS)
		// The count is the whole process's, so the least is nearest to the channel's own.
		best.Allocations, best.KiB = min(best.Allocations, l.Allocations), l.KiB
	}
	spent := time.Duration(1)
	for _, d := range fastest {
		spent += d
	}
	best.TimesRealTime = rounded(float64(t.blocks()-t.start)*float64(testbed.Step)/float64(spent), 1)
	return best, nil
}

// play gives an end some blocks, as many at once as a port would, and reports whether
// it sent what it did before.
func (t *Tape) play(end line.Processor, sent *[line.MaxBlock]byte, from, to int) (faithful bool) {
	for at, stop := from*line.Tick, to*line.Tick; at < stop; {
		n := min(stop-at, line.MaxBlock-at%line.MaxBlock)
		if end.Process(sent[:n], t.heard[at:][:n]); !bytes.Equal(sent[:n], t.sent[at:][:n]) {
			return false
		}
		at += n
	}
	return true
}

// measure is one run. It lowers the fastest time of each stretch that it beats.
func (t *Tape) measure(o Options, newEnd func() (line.Processor, error), fastest []time.Duration) (l Line, err error) {
	channels := o.Channels
	ends, before := make([]line.Processor, channels), liveHeap()
	for i := range ends {
		if ends[i], err = newEnd(); err != nil {
			return l, err
		}
	}
	sent, faithful := new([line.MaxBlock]byte), true
	play := func(from, to int) time.Duration {
		return Time(func() {
			for turn := max(1, blocks(o.Turn)); from < to && !o.stopped(); from += turn {
				for _, end := range ends {
					faithful = t.play(end, sent, from, min(from+turn, to)) && faithful
				}
			}
		}) / time.Duration(channels)
	}
	l.StartUpMS = rounded(1000*play(0, t.start).Seconds(), 1)
	runtime.GC() // so that the start-up's garbage is not collected in the span
	pprof.Do(context.Background(), pprof.Labels("phase", "timed"), func(context.Context) {
		_, first := heap()
		for i := range fastest {
			from := t.start + i*stretch
			fastest[i] = min(fastest[i], play(from, min(from+stretch, t.blocks())))
		}
		_, last := heap()
		l.Allocations = (last - first) / channels
	})
	l.KiB = max(0, liveHeap()-before) / channels / 1024
	if runtime.KeepAlive(ends); o.stopped() {
		return l, errors.New("interrupted")
	}
	if !faithful {
		return l, errors.New("played the same call again, it sent another signal")
	}
	return l, nil
}

func rounded(x float64, decimals int) float64 {
	return math.Round(x*math.Pow10(decimals)) / math.Pow10(decimals)
}
