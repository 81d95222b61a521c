package gateway

// The memory that a relayed call uses in every block, which the line asks for at
// the start of each.

import (
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/prefetch"
)

type workingSet struct {
	set   prefetch.Set
	stale bool // the modem or the relay has made new objects
}

// followWorkingSet runs after each block, while the line holds its connections.
func (e *Endpoint) followWorkingSet(u use, held []*connection) {
	w := &e.working
	if u.mode != event.Relay {
		*w = workingSet{}
	}
	if !w.stale {
		return
	}
	*w = workingSet{}
	prefetch.Add(&w.set, e)
	for _, c := range held {
		prefetch.Add(&w.set, c)
		prefetch.Add(&w.set, &c.applied.mode)
		prefetch.AddAll(&w.set, c.channel)
	}
}
