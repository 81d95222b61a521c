package bench

// Whole spans, as a card steps them: 24 channels in turn, 10 ms at a time. Every
// channel is played the same call, so all reach each step of training together.

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/terminal"
	"github.com/moipgw/moipgw/modems"
)

const (
	spanChannels  = 24
	cardBlockTime = 10 * time.Millisecond
)

// spanCall is a relayed call with a tape of each gateway's line, whose timed span is data.
type spanCall struct {
	*call
	tapes [2]Tape
}

func recordSpanCall(b *testing.B, m modems.Modulation) *spanCall {
	recorded, err := newCall(LineFor(m))
	if err != nil {
		b.Fatal(err)
	}
	c, o := &spanCall{call: recorded}, Options{Span: 4 * time.Second}.withDefaults()
	var users [2]user
	for side := range users {
		u := &users[side]
		u.corpus, u.Terminal = o.Corpus, terminal.New(terminal.Config{
			Modem: modemFor(m, modems.Role(side)), Compression: relay.DefaultSettings().Compression, Input: (*source)(u), Report: func(event.Event) {},
		})
	}
	err = c.tapes[0].Record(o, func() {
		for side, w := range c.wires {
			w.advance(&users[side], c.gateways[side], &c.tapes[side])
		}
	}, func() bool { return min(users[0].received, users[1].received) > 0 })
	if err != nil {
		b.Fatal(err)
	}
	return c
}

func (c *spanCall) newSpans(b *testing.B, side, count int) [][]*channel {
	all := make([]*channel, count*spanChannels)
	for i := range all {
		both, err := c.connect(nil, nil)
		if err != nil {
			b.Fatal(err)
		}
		all[i] = both[side]
	}
	return slices.Collect(slices.Chunk(all, spanChannels))
}

func (c *spanCall) cardBlocks() int { return c.tapes[0].blocks() / blocks(cardBlockTime) }

// step moves a span through one of the card's blocks.
func (c *spanCall) step(b *testing.B, span []*channel, side, block int) {
	sent, size := new([line.MaxBlock]byte), blocks(cardBlockTime)
	for _, channel := range span {
		if !c.tapes[side].play(channel, sent, block*size, (block+1)*size) {
			b.Error("played the same call again, a channel sent another signal")
		}
	}
}

// BenchmarkChannels gives a V.34 channel's cost when so many take turns on one core.
func BenchmarkChannels(b *testing.B) {
	c := recordSpanCall(b, modems.V34)
	start := c.tapes[0].start / blocks(cardBlockTime)
	for _, count := range []int{1, 4, 14, 28} {
		b.Run(fmt.Sprint(count*spanChannels), func(b *testing.B) {
			for b.Loop() {
				spans := c.newSpans(b, timed, count)
				millicores := func(from, to int) float64 {
					return 1000 * float64(Time(func() {
						for i := from; i < to; i++ {
							for _, span := range spans {
								c.step(b, span, timed, i)
							}
						}
					})) / float64(time.Duration(count*spanChannels*(to-from))*cardBlockTime)
				}
				b.ReportMetric(millicores(0, start), "start-millicores")
				b.ReportMetric(millicores(start, c.cardBlocks()), "data-millicores")
			}
		})
	}
}

// BenchmarkCores gives the wall time of eight spans' calls, each span on its own
// goroutine as in service. Run it with each GOMAXPROCS to be compared.
func BenchmarkCores(b *testing.B) {
	c := recordSpanCall(b, modems.V34)
	for b.Loop() {
		var running sync.WaitGroup
		for _, span := range c.newSpans(b, timed, 8) {
			running.Go(func() {
				for i := range c.cardBlocks() {
					c.step(b, span, timed, i)
				}
			})
		}
		running.Wait()
	}
}
