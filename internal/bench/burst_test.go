package bench

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/moipgw/moipgw/modems"
)

// BenchmarkTrainingBurst gives the furthest that a span falls behind its card when its
// calls train in step, or start a block apart.
func BenchmarkTrainingBurst(b *testing.B) {
	for _, m := range []modems.Modulation{modems.V22bis, modems.V32bis, modems.V34, modems.V90, modems.V92} {
		for side, name := range [...]string{"caller", "answerer"} {
			b.Run(fmt.Sprint(m, "/", name), func(b *testing.B) {
				c := recordSpanCall(b, m)
				// Each block counts at its fastest, as interruptions only add to it.
				var times [2][]time.Duration
				for apart := range times {
					times[apart] = slices.Repeat([]time.Duration{time.Hour}, c.cardBlocks())
				}
				for b.Loop() {
					for apart, times := range times {
						span := c.newSpans(b, side, 1)[0]
						for i := range times {
							times[i] = min(times[i], Time(func() {
								for n := 0; n < len(span) && n*apart <= i; n++ {
									c.step(b, span[n:n+1], side, i-n*apart)
								}
							}))
						}
					}
				}
				b.ReportMetric(latest(times[0]), "in-step-ms")
				b.ReportMetric(latest(times[1]), "apart-ms")
			})
		}
	}
}

// latest returns the most milliseconds from a block's arrival to the end of its work.
func latest(times []time.Duration) float64 {
	var backlog, most time.Duration
	for _, spent := range times {
		backlog = max(0, backlog-cardBlockTime) + spent
		most = max(most, backlog)
	}
	return 1000 * most.Seconds()
}
