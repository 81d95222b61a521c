// Package gateway owns the endpoints and their connections. Controllers drive it
// through callcontrol.Lines, and each port's goroutine runs its own endpoints.
//
// A line waits for nobody. A controller publishes its connections and signals as
// values that it never changes, sockets queue their packets, and the line takes
// up both between blocks of samples.
package gateway

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/internal/audioserver"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/udp"
	"github.com/moipgw/moipgw/internal/voice"
)

// MaxConnections is the most that an endpoint has: a three-way call, a call
// waiting, and a replicated stream.
const MaxConnections = 4

// Config is what a Gateway is made from.
type Config struct {
	Network udp.Network
	MediaIP netip.Addr
	// FirstPort and LastPort bound the media ports. If they are zero, the network chooses.
	FirstPort, LastPort uint16
	// SharedPort puts SPRT on the RTP port (V.150.1, E.1.2).
	SharedPort bool
	// TypeOfService marks media until a controller says otherwise.
	TypeOfService uint8
	Lines         []Line
	// Audio plays announcements, and is the line of each AudioLine. It is nil for none.
	Audio *audioserver.Server
	// Seed gives identifiers and RTP's first numbers.
	Seed uint64

	// The rest is optional, and none of it may block or call the gateway. Report is
	// called from the lines' goroutines, with no connection for the line's own events.
	Report func(endpoint string, connection callcontrol.ConnectionID, e event.Event)
	// Record is given each connection as it ends.
	Record func(Record)
	// Admit refuses a new connection by returning an error.
	Admit func() error
	// Fault is given each panic of a channel. Without it, a panic ends the program.
	Fault func(Fault)
	// ThreadTime is the processor time of the caller's thread, by which Load is measured.
	ThreadTime func() time.Duration
}

// Line is what an endpoint is made from.
type Line struct {
	// Name is aaln/N, by its place in Config.Lines, if it is empty.
	Name    string
	Circuit line.Circuit
	Relay   relay.Settings
	// Tones is North America's plan if it is nil.
	Tones *voice.Plan
	// Polarity says that reversals mark a call's answer and end.
	Polarity bool

	server bool // it is an AudioLine
}

// Gateway implements callcontrol.Lines. It is safe for concurrent use.
type Gateway struct {
	cfg         Config
	endpoints   []*Endpoint
	named       map[string]*Endpoint
	subscribers published[*func(callcontrol.Event)]
	// trainingCost is that of a line whose modem is training.
	trainingCost cost

	mu         sync.Mutex // between controllers
	rng        *rand.Rand
	lastID     callcontrol.ConnectionID
	lastSignal callcontrol.SignalID
	nextPort   int
}

// New returns a gateway with no connections.
func New(cfg Config) *Gateway {
	g := &Gateway{cfg: cfg, rng: rand.New(rand.NewPCG(cfg.Seed, 0)), named: map[string]*Endpoint{}}
	g.lastID = callcontrol.ConnectionID(g.rng.Uint32() >> 1)
	g.trainingCost.store(firstTrainingCost)
	for i, l := range cfg.Lines {
		l.Name, l.Tones = cmp.Or(l.Name, fmt.Sprintf("aaln/%d", i+1)), cmp.Or(l.Tones, voice.NorthAmerica)
		e := &Endpoint{gateway: g, line: l, can: capabilities(l)}
		e.usage.untimed = i % blocksPerTiming
		if cfg.Audio != nil {
			e.joinAudioServer(cfg.Audio)
		}
		g.endpoints, g.named[l.Name] = append(g.endpoints, e), e
	}
	return g
}

// Endpoints returns the endpoints, in the order of Config.Lines.
func (g *Gateway) Endpoints() []*Endpoint { return g.endpoints }

func (g *Gateway) endpoint(name string) (*Endpoint, error) {
	if e := g.named[name]; e != nil {
		return e, nil
	}
	return nil, callcontrol.ErrUnknownEndpoint
}

func (g *Gateway) connection(endpoint string, id callcontrol.ConnectionID) (*connection, error) {
	e, err := g.endpoint(endpoint)
	if err != nil {
		return nil, err
	}
	for _, c := range e.connections.load() {
		if c.id == id && !e.trunk.seized() {
			return c, nil
		}
	}
	return nil, callcontrol.ErrUnknownConnection
}

// Subscribe implements callcontrol.Lines.
func (g *Gateway) Subscribe(report func(callcontrol.Event)) (cancel func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.subscribers.add(&report)
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.subscribers.remove(func(r *func(callcontrol.Event)) bool { return r == &report })
	}
}

// List implements callcontrol.Gateway.
func (g *Gateway) List(r callcontrol.ListRequest) (result callcontrol.ListResult, _ error) {
	endpoints := g.endpoints
	if r.Endpoint != "" {
		e, err := g.endpoint(r.Endpoint)
		if err != nil {
			return result, err
		}
		endpoints = []*Endpoint{e}
	}
	for _, e := range endpoints {
		result.Endpoints = append(result.Endpoints, e.describe(r.Statistics))
	}
	return result, nil
}

// Create implements callcontrol.Gateway.
func (g *Gateway) Create(r callcontrol.CreateRequest) (result callcontrol.CreateResult, _ error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	e, err := g.admit(r)
	if err != nil {
		return result, err
	}
	c := &connection{endpoint: e, id: g.lastID + 1, call: r.Call}
	if c.sockets, err = g.openSockets(!g.cfg.SharedPort && !e.line.Relay.NoRelay); err != nil {
		return result, err
	}
	local := sdp.Local{Capabilities: e.can.Media, SessionID: uint64(c.id), RTP: c.rtp.Addr()}
	if c.sprt != nil {
		local.SPRTPort = c.sprt.Addr().Port()
	}
	p := &plan{mode: r.Mode, uncancelled: r.Options.EchoCancellation == callcontrol.Off || !e.can.EchoCancellation}
	if p.Negotiation, err = sdp.Negotiate(local, r.Options.Media, r.Remote); err != nil {
		c.sockets.close()
		return result, err
	}
	g.lastID++
	c.mark(*cmp.Or(r.Options.TypeOfService, &g.cfg.TypeOfService))
	c.start(p, g.rng.Uint64())
	e.connections.add(c)
	return callcontrol.CreateResult{Connection: c.id, Local: p.Local}, nil
}

// admit returns the endpoint, if it can take the connection.
func (g *Gateway) admit(r callcontrol.CreateRequest) (*Endpoint, error) {
	e, err := g.endpoint(r.Endpoint)
	switch {
	case err != nil:
		return nil, err
	case !slices.Contains(modes, r.Mode):
		return nil, callcontrol.ErrUnsupportedMode
	case e.outOfService():
		return nil, callcontrol.ErrEndpointNotReady
	case e.trunk.seized():
		return nil, callcontrol.ErrEndpointBusy
	case len(e.connections.load()) == MaxConnections:
		return nil, fmt.Errorf("%w: an endpoint has at most %d connections", callcontrol.ErrNoResources, MaxConnections)
	case g.cfg.Admit != nil:
		return e, g.cfg.Admit()
	}
	return e, nil
}

// Modify implements callcontrol.Gateway.
func (g *Gateway) Modify(r callcontrol.ModifyRequest) (result callcontrol.ModifyResult, _ error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	c, err := g.connection(r.Endpoint, r.Connection)
	if err != nil {
		return result, err
	}
	if !c.endpoint.can.EchoCancellation {
		r.Options.EchoCancellation = 0
	}
	p, err := c.plan.Load().modified(r)
	if err != nil {
		return result, err
	}
	if r.Options.TypeOfService != nil {
		c.mark(*r.Options.TypeOfService)
	}
	c.plan.Store(p)
	return callcontrol.ModifyResult{Local: p.Local}, nil
}

// Delete implements callcontrol.Gateway.
func (g *Gateway) Delete(r callcontrol.DeleteRequest) (callcontrol.DeleteResult, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	c, err := g.connection(r.Endpoint, r.Connection)
	if err != nil {
		return callcontrol.DeleteResult{}, err
	}
	g.end(c, CauseDeleted)
	return callcontrol.DeleteResult{Statistics: c.counters.statistics()}, nil
}

// Close deletes every connection.
func (g *Gateway) Close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, e := range g.endpoints {
		for _, c := range e.connections.load() {
			g.end(c, CauseShutdown)
		}
	}
}

// end records the given cause, unless the call had ended for another.
func (g *Gateway) end(c *connection, cause string) {
	c.endpoint.connections.remove(func(other *connection) bool { return other == c })
	c.endpoint.signals.remove(func(s *signal) bool { return s.connection == c })
	c.close(cause)
	c.endpoint.leaveAudioServer(c.id)
	if g.cfg.Record != nil {
		g.cfg.Record(c.finishRecord())
	}
}

// Delivering reports whether a connection is still relaying a modem, and so may
// hold its data. FarGone has it finish as after a CLEARDOWN, which not every
// gateway sends before it ends a call.
func (g *Gateway) Delivering(endpoint string, id callcontrol.ConnectionID, farGone bool) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	c, err := g.connection(endpoint, id)
	if err != nil {
		return false
	}
	if p := *c.plan.Load(); farGone && !p.released {
		p.released = true
		c.plan.Store(&p)
	}
	return event.Mode(c.mode.Load()) == event.Relay
}
