package sip

// The Agent's life, its lock and its timers.

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
)

const (
	// eventsPerLine has room for a whole number, dialled at once.
	eventsPerLine = 32
	// farewellWait is how long parties have to answer when the gateway stops.
	farewellWait, farewellPoll = time.Second, 10 * time.Millisecond
)

// Agent is safe for concurrent use.
type Agent struct {
	cfg          Config
	gateway      callcontrol.Lines
	bound        netip.AddrPort
	secret       string // for tags and nonces
	transport    *sipgo.TransportLayer
	transactions *sipgo.TransactionLayer
	kept         atomic.Int32

	ctx         context.Context
	cancel      context.CancelFunc
	running     sync.WaitGroup
	unsubscribe func()

	// The lines' goroutines write these, and never take the lock.
	events     chan callcontrol.Event
	progress   chan progress
	overflowed atomic.Bool
	wake       chan struct{}

	mu               sync.Mutex
	draining, closed bool
	peers            []*peer
	self             *peer // the far end of a call between two of our lines
	lines            []*line
	named            map[string]*line
	adapters         []*adapter
	calls            map[string]*call // by our tag, until their last request is answered
	guard            guard
	counters         Counters
}

// New returns an Agent that takes nothing from its sockets until it is Run.
func New(gateway callcontrol.Lines, cfg Config) (*Agent, error) {
	if cfg.UDP == nil || cfg.SecureTCP != nil && cfg.TLS == nil {
		return nil, errors.New("a SIP agent needs a UDP socket, and a certificate to listen for TLS")
	}
	a := &Agent{
		cfg: cfg, gateway: gateway, bound: addrPort(cfg.UDP.LocalAddr()), secret: rand.Text(),
		events:   make(chan callcontrol.Event, eventsPerLine*len(cfg.Lines)),
		progress: make(chan progress, eventsPerLine*len(cfg.Adapters)), wake: make(chan struct{}, 1),
		named: map[string]*line{}, calls: map[string]*call{},
	}
	for _, l := range cfg.Lines {
		listed, err := gateway.List(callcontrol.ListRequest{Endpoint: l.Endpoint})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", l.Endpoint, err)
		}
		can := listed.Endpoints[0].Capabilities
		if l.Hotline != (Destination{}) && !slices.Contains(can.Events, callcontrol.OffHook) {
			return nil, fmt.Errorf("%s has no hook, so it can have no hotline", l.Endpoint)
		}
		a.named[l.Endpoint] = &line{Line: l, agent: a, can: can}
		a.lines = append(a.lines, a.named[l.Endpoint])
	}
	a.ctx, a.cancel = context.WithCancel(context.Background())
	a.addPeers()
	for _, config := range cfg.Adapters {
		a.adapters = append(a.adapters, newAdapter(a, config))
	}
	a.openLayers()
	a.unsubscribe = gateway.Subscribe(a.queue)
	a.overflowed.Store(true) // so that the lines' states are read
	return a, nil
}

// Run serves until ctx ends.
func (a *Agent) Run(ctx context.Context) {
	a.listen()
	a.locked(func() {
		for _, p := range a.peers {
			p.start()
		}
	})
	for ctx.Err() == nil {
		a.locked(a.takeEvents)
		select {
		case <-ctx.Done():
		case <-a.wake:
		}
	}
}

// Drain refuses new calls with 503, and ends the registrations with peers.
func (a *Agent) Drain() {
	a.locked(func() {
		a.draining = true
		for _, p := range a.peers {
			p.unregister()
		}
	})
}

// Shutdown drains, ends every call, and gives the parties a moment to answer. It needs Run.
func (a *Agent) Shutdown() {
	a.Drain()
	a.locked(func() {
		for _, c := range slices.Collect(maps.Values(a.calls)) {
			c.fail(stopping)
		}
	})
	for end := time.Now().Add(farewellWait); time.Now().Before(end); time.Sleep(farewellPoll) {
		var waiting bool
		a.locked(func() {
			waiting = len(a.calls) > 0 || slices.ContainsFunc(a.peers, func(p *peer) bool { return p.leaving })
		})
		if !waiting {
			return
		}
	}
}

// Close releases the sockets, after Run or in its place.
func (a *Agent) Close() {
	a.locked(func() { a.closed = true })
	a.unsubscribe()
	a.cancel()
	_ = a.cfg.UDP.Close()
	if a.cfg.TCP != nil {
		_ = a.cfg.TCP.Close()
	}
	if a.cfg.SecureTCP != nil {
		_ = a.cfg.SecureTCP.Close()
	}
	a.running.Wait()
	a.transactions.Close()
	_ = a.transport.Close()
}

// Counters returns the counts so far.
func (a *Agent) Counters() Counters {
	a.mu.Lock()
	defer a.mu.Unlock()
	n := a.counters
	for _, p := range a.peers {
		if p.registered {
			n.Registrations++
		}
	}
	for _, d := range a.adapters {
		if d.binding != nil {
			n.Adapters++
		}
	}
	return n
}

// locked does nothing once the Agent is closed.
func (a *Agent) locked(do func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.closed {
		a.contain(do)
	}
}

// timer runs one function at a time, under the lock. The zero timer is stopped.
type timer struct{ current *time.Timer }

func (a *Agent) after(t *timer, d time.Duration, do func()) {
	t.stop()
	var this *time.Timer
	this = time.AfterFunc(d, func() {
		a.locked(func() {
			if t.current == this {
				t.current = nil
				do()
			}
		})
	})
	t.current = this
}

func (t *timer) stop() {
	if t.current != nil {
		t.current.Stop()
		t.current = nil
	}
}

func (a *Agent) nudge() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *Agent) report(e Event) {
	if a.cfg.Report != nil {
		a.cfg.Report(e)
	}
}

func (a *Agent) admits() bool { return !a.draining && (a.cfg.Admit == nil || a.cfg.Admit() == nil) }
