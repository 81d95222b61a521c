package ncs

// This file is the gateway's face: what goes into a Server, and what comes out.

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
)

// Config sets up a Server.
type Config struct {
	// Domain is the gateway's part of its endpoints' names. A command may also
	// give an IP address in brackets.
	Domain string
	// Controllers is where commands may come from, besides the CallAgent, and
	// where ours may go. If it is empty, that is loopback.
	Controllers []netip.Prefix
	// CallAgent is every endpoint's first notified entity. If it is zero, no
	// restart is announced, and an endpoint reports to whoever last commanded it.
	CallAgent Entity
	// MaxWaitingDelay bounds the random wait before a restart is announced. Zero
	// is the default of J.162, 6.4.3.5: ten minutes.
	MaxWaitingDelay time.Duration
	// Resolve returns the addresses known so far for an entity's host name, and
	// must not block; refresh asks it to look again. If it is nil, none is known.
	Resolve func(host string, refresh bool) []netip.Addr
	// Seed gives the first transaction identifier and spreads the timers. It must
	// differ between gateways, and from one start to the next.
	Seed uint64
}

// Server is a gateway's side of NCS. Each method that takes the time calls the
// gateway before it returns, and returns the datagrams to send, in order. It is
// not safe for concurrent use.
type Server struct {
	config    Config
	gateway   callcontrol.Lines
	peer      *Peer
	endpoints []*endpoint
	named     map[string]*endpoint
	now       time.Time

	// closed is set from Drain on, and closing is when Shutdown is due.
	closed  bool
	closing time.Time
	// farewells is the announcements of a Drain or Shutdown that are unanswered.
	farewells []*transaction
}

// NewServer returns a Server that drives the gateway. Subscribe to the gateway's
// events first, so that none is missed, and call Advance next.
func NewServer(now time.Time, gateway callcontrol.Lines, config Config) (*Server, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	list, err := gateway.List(callcontrol.ListRequest{})
	if err != nil {
		return nil, err
	}
	config.Controllers = slices.Clone(config.Controllers)
	config.MaxWaitingDelay = cmp.Or(config.MaxWaitingDelay, defaultMaxWaitingDelay)
	s := &Server{config: config, gateway: gateway, peer: NewPeer(config.Seed), named: map[string]*endpoint{}, now: now}
	for _, state := range list.Endpoints {
		e := newEndpoint(s, state)
		s.endpoints, s.named[e.name] = append(s.endpoints, e), e
	}
	if config.CallAgent != (Entity{}) {
		s.start()
	}
	return s, nil
}

func (c Config) check() error {
	const maxDomain = 255 // RFC 1034, 3.1
	unfit := func(r rune) bool { return r <= ' ' || r > '~' || r == '@' }
	switch {
	case c.Domain == "" || len(c.Domain) > maxDomain || strings.ContainsFunc(c.Domain, unfit):
		return fmt.Errorf("%s is not a domain name", quote(c.Domain))
	case slices.ContainsFunc(c.Controllers, func(p netip.Prefix) bool { return !p.IsValid() }):
		return errors.New("a controller's address is not valid")
	case c.MaxWaitingDelay < 0:
		return errors.New("the maximum waiting delay is negative")
	}
	return nil
}

// Counters returns the counts so far.
func (s *Server) Counters() Counters { return s.peer.counters }

// Handle acts on a datagram, and keeps no reference to it. If a command panics,
// the panic goes on, and the next Advance returns the command's refusal.
func (s *Server) Handle(now time.Time, from netip.AddrPort, datagram []byte) []Datagram {
	s.now = now
	if !s.admits(from.Addr()) {
		s.peer.counters.Unauthorised++
		return nil
	}
	s.peer.handle(now, from, datagram, func(m Message) (Message, error) { return s.execute(from, m) }, s.aheadOfResponse)
	return s.Advance(now)
}

// Report acts on an event of the gateway. One that repeats the state of the
// hook or of service does nothing, so those can make up for events lost.
func (s *Server) Report(now time.Time, event callcontrol.Event) []Datagram {
	s.now = now
	if e := s.named[event.Endpoint]; e != nil {
		e.take(event)
		e.process()
	}
	return s.Advance(now)
}

// Advance runs the timers that are due.
func (s *Server) Advance(now time.Time) []Datagram {
	if s.now = now; reached(now, s.closing) {
		return s.Shutdown(now)
	}
	for _, e := range s.endpoints {
		if reached(now, e.deadline()) {
			e.expire()
		}
	}
	return s.peer.Advance(now)
}

// Deadline returns when Advance must next be called, or zero for never.
func (s *Server) Deadline() time.Time {
	deadline := earliest(s.closing, s.peer.Deadline())
	for _, e := range s.endpoints {
		deadline = earliest(deadline, e.deadline())
	}
	return deadline
}

func (s *Server) admits(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return len(s.config.Controllers) == 0 && addr.IsLoopback() ||
		slices.ContainsFunc(s.config.Controllers, func(p netip.Prefix) bool { return p.Contains(addr) }) ||
		slices.Contains(s.lookUp(s.config.CallAgent, false), addr)
}

// aheadOfResponse returns what a response must not overtake: the announcement
// of a restart (J.162, 6.4.3.5), and what was notified before a request (6.4.3.1).
func (s *Server) aheadOfResponse(command Message) (chain []*transaction) {
	for _, e := range s.addressed(command.Endpoint) {
		last := slices.IndexFunc(e.pending, func(t *transaction) bool { return t.followedBy == command.Transaction })
		for _, t := range e.chain(last + 1) {
			if !slices.Contains(chain, t) {
				chain = append(chain, t)
			}
		}
	}
	return chain
}
