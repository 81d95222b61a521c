package gateway

// The signal that a relayed call's modem is receiving: its SNR always, and its
// constellation while someone is looking.
//
// A modem's symbols, in order, are its user's data. They are therefore given out
// only in whole exposures, sorted.

import (
	"cmp"
	"slices"
	"time"

	"github.com/moipgw/moipgw/internal/relay"
)

const (
	lookInterval     = 25 * time.Millisecond
	looksPerExposure = 20
	// symbolsPerLook is as many as a receiver keeps.
	symbolsPerLook = 64
	maxSymbols     = symbolsPerLook * looksPerExposure
	// patience is how many exposures are made after the last was asked for.
	patience = 10
)

// gauge is under the counters' lock, which the line only tries.
type gauge struct {
	due     time.Duration
	scratch [symbolsPerLook]complex64 `cache:"cold"`
	camera  *camera                   // nil while nobody is looking
}

type camera struct {
	open, exposed []complex64
	looks, unseen int
}

func (g *gauge) look(channel *relay.Channel, p *Progress) {
	if p.Age = channel.Age(); p.Age < g.due {
		return
	}
	g.due, p.Modem.Far = p.Age+lookInterval, channel.FarLeg()
	var symbols []complex64
	p.Modem.SNR, symbols = channel.Quality(g.scratch[:0])
	c := g.camera
	if c == nil {
		return
	}
	c.open = append(c.open, symbols[:min(len(symbols), maxSymbols-len(c.open))]...)
	if c.looks++; c.looks == looksPerExposure {
		c.open, c.exposed, c.looks = c.exposed[:0], c.open, 0
		if c.unseen++; c.unseen > patience {
			g.camera = nil
		}
	}
}

// Constellation returns half a second of the equalised symbols that the line's modem
// has lately sent, at about unit power. The first call starts their collection and
// returns none; so does any call outside data mode, or for FSK or PCM.
func (e *Endpoint) Constellation() []complex64 {
	var points []complex64
	for _, c := range e.connections.load() {
		if c.counters.latest().Modem.Stage != 0 {
			points = c.counters.exposure()
		}
	}
	slices.SortFunc(points, func(a, b complex64) int {
		return cmp.Or(cmp.Compare(real(a), real(b)), cmp.Compare(imag(a), imag(b)))
	})
	return slices.Compact(points) // a slow modem's symbols are seen by several looks
}

func (c *counters) exposure() []complex64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	g := &c.gauge
	if g.camera == nil {
		g.camera = &camera{open: make([]complex64, 0, maxSymbols), exposed: make([]complex64, 0, maxSymbols)}
	}
	g.camera.unseen = 0
	return slices.Clone(g.camera.exposed)
}
