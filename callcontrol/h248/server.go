// Package h248 is a trunking gateway's side of H.248.1 version 2, in the text
// encoding over UDP, with the profile TGCP_H248/1 of J.171 Annex B. Clause numbers
// alone are those of H.248.1.
//
//	datagram ─ parse ─ receive ─ action ─ command ─ context ─ callcontrol.Trunks
//	datagram ─ outbox ─┬─ association                 │
//	                   └─ event, signal ──────────────┘
//
// A [Server] does no I/O, reads no clock and starts no goroutine.
package h248

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
)

// Config sets up a Server.
type Config struct {
	// Domain and Port are the gateway's mId. Domain is a host name, or an IP address in brackets.
	Domain string
	Port   uint16
	// MediaIP is the address in the gateway's descriptors.
	MediaIP netip.Addr
	// MGCs has the primary controller and then the secondary ones. With none the
	// gateway does not register, and reports to whoever last commanded it.
	MGCs []MGC
	// Controllers is where else commands may come from, and where else a controller
	// may send the gateway. If it and MGCs are both empty, that is loopback.
	Controllers []netip.Prefix
	// Compact gives our commands the short tokens. A reply has those of its request.
	Compact bool
	// TwoWire makes a continuity test one of two tones in place of a loop.
	TwoWire bool
	// MaxWaitingDelay bounds the random wait before each round of registration. Zero
	// is 2.5 s for up to 24 terminations, and less in proportion for more (9.2).
	MaxWaitingDelay time.Duration
	Timers          Timers
	// KeepAlive is the silence after which the controller is asked whether it is there. Zero is never.
	KeepAlive time.Duration
	// Resolve returns the addresses known so far for a controller's name, and must
	// not block; refresh asks it to look again. If it is nil, none is known.
	// ResolveMedia is the same for the names in Remote descriptors.
	Resolve, ResolveMedia func(host string, refresh bool) []netip.Addr
	// Report is told when a controller accepts the gateway, with no error, and when
	// one refuses it or is lost. It may be nil, and must not call the Server.
	Report func(controller MGC, err error)
	// Seed gives the first identifiers and spreads the timers. It must differ between
	// gateways, and from one start to the next.
	Seed uint64
}

// Timers are those of J.171, B.9. A zero field has its default there.
type Timers struct {
	// LongTimer is how long a reply is kept, and TMax how long a request is repeated.
	LongTimer, TMax time.Duration
	// Max1 is the retransmissions after which a controller's next address is tried,
	// and Max2 those after which its last is given up.
	Max1, Max2 int
}

// Counters are a Server's counts so far.
type Counters struct {
	// Transactions counts requests that were answered for the first time, Refused
	// those of them that had an error, and Repeated those answered from memory.
	Transactions, Refused, Repeated uint64
	// Malformed and Unauthorised count datagrams.
	Malformed, Unauthorised uint64
	// Sent counts our requests. Dropped is those, and the events, that had no room to wait.
	Sent, Retransmissions, Unanswered, Dropped uint64
	// Contexts and Registered are as they are now.
	Contexts   int
	Registered bool
}

// Datagram is a datagram to send. Its Data must not be modified.
type Datagram struct {
	To   netip.AddrPort
	Data []byte
}

// Server is a gateway's side of H.248. Each method that takes the time calls the
// gateway before it returns, and returns the datagrams to send, in order. It is
// not safe for concurrent use.
type Server struct {
	config   Config
	gateway  callcontrol.Trunks
	mid      string
	random   *rand.Rand
	now      time.Time
	output   []Datagram
	counters Counters

	root *termination
	// terminations has the trunks, in the gateway's order, and then the RTP terminations.
	terminations []*termination
	trunks       int
	named        map[string]*termination
	contexts     []*context
	lastContext  uint32
	lastRTP      uint32
	properties   rootProperties

	history history
	waiting []*incoming
	outbox
	association
	// alarmsDue is when changes of the trunks' alarms are to be announced.
	alarmsDue, drainEnd time.Time
	draining, stopped   bool
}

// NewServer returns a Server that drives the gateway's trunks: the ds/ endpoints
// that have no signalling of their own. Subscribe to the gateway's events first,
// so that none is missed, and call Advance next.
func NewServer(now time.Time, gateway callcontrol.Trunks, config Config) (*Server, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	list, err := gateway.List(callcontrol.ListRequest{})
	if err != nil {
		return nil, err
	}
	config.MGCs, config.Controllers, config.Timers = slices.Clone(config.MGCs), slices.Clone(config.Controllers), config.Timers.orDefaults()
	s := &Server{config: config, gateway: gateway, random: rand.New(rand.NewPCG(config.Seed, 0)), now: now, named: map[string]*termination{}}
	s.mid = fmt.Sprintf(either(config.Domain[0] == '[', "%s:%d", "<%s>:%d"), config.Domain, cmp.Or(config.Port, Port))
	// Numbers that differ from the last run's keep a late command from finding another call.
	s.lastRequest, s.lastContext, s.lastRTP = s.random.Uint32N(1e8), s.random.Uint32N(1e6), s.random.Uint32N(1e6)
	s.root, s.properties = s.newTermination("ROOT", rootKind), defaultRootProperties
	for _, e := range list.Endpoints {
		if strings.HasPrefix(e.Name, "ds/") && slices.Contains(e.Capabilities.Signals, callcontrol.ContinuityTest) {
			t := s.newTermination(e.Name, trunkKind)
			t.media, t.alarm = e.Capabilities.Media, e.OutOfService
			s.terminations, s.named[t.name] = append(s.terminations, t), t
		}
	}
	if s.trunks = len(s.terminations); s.trunks == 0 {
		return nil, errors.New("no span has a clear channel")
	}
	s.start()
	return s, nil
}

func (t Timers) orDefaults() Timers {
	return Timers{
		LongTimer: cmp.Or(t.LongTimer, 30*time.Second), TMax: cmp.Or(t.TMax, 20*time.Second), Max1: cmp.Or(t.Max1, 5), Max2: cmp.Or(t.Max2, 7),
	}
}

// Check returns the error that NewServer would for the settings.
func (c Config) Check() error {
	literal, err := netip.ParseAddr(strings.Trim(c.Domain, "[]"))
	switch t := c.Timers.orDefaults(); {
	case !domainName.MatchString(c.Domain) && (err != nil || literal.Zone() != "" || c.Domain != "["+strings.Trim(c.Domain, "[]")+"]"):
		return fmt.Errorf("H.248 needs a domain of at most 64 letters, digits, dots and hyphens, and %.80q is not one", c.Domain)
	case !c.MediaIP.IsValid():
		return errors.New("the media address is not valid")
	case slices.Contains(c.MGCs, MGC{}) || slices.ContainsFunc(c.Controllers, func(p netip.Prefix) bool { return !p.IsValid() }):
		return errors.New("a controller's address is not valid")
	case c.MaxWaitingDelay < 0 || c.KeepAlive < 0 || t.TMax < 0 || t.Max1 < 0:
		return errors.New("a timer or a threshold is negative")
	case t.LongTimer < t.TMax:
		return fmt.Errorf("LONG-TIMER is %v, which is less than T-MAX, %v", t.LongTimer, t.TMax)
	case t.Max2 < t.Max1:
		return fmt.Errorf("MAX-2 is %d, which is less than MAX-1, %d", t.Max2, t.Max1)
	}
	return nil
}

// Counters returns the counts so far.
func (s *Server) Counters() Counters {
	c := s.counters
	c.Contexts, c.Registered = len(s.contexts), s.registered && len(s.config.MGCs) > 0
	return c
}

// Handle acts on a datagram, and keeps no reference to it. If a transaction panics,
// the panic goes on, and the next Advance returns the transaction's refusal.
func (s *Server) Handle(now time.Time, from netip.AddrPort, datagram []byte) []Datagram {
	s.now, from = now, netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
	if !s.admits(from.Addr()) {
		s.counters.Unauthorised++
		return nil
	}
	s.receive(from, parse(datagram))
	return s.Advance(now)
}

// Report acts on an event of the gateway. One that repeats the state of service
// does nothing, so those can make up for events lost.
func (s *Server) Report(now time.Time, event callcontrol.Event) []Datagram {
	s.now = now
	if t := s.named[event.Endpoint]; t != nil && t.kind == trunkKind {
		t.take(event)
	}
	return s.Advance(now)
}

// Advance runs the timers that are due.
func (s *Server) Advance(now time.Time) []Datagram {
	s.now = now
	s.history.forget(now)
	s.resumeWaiting()
	for _, t := range slices.Clone(s.terminations) {
		t.advance()
	}
	s.announceAlarms()
	s.resumeRegistration()
	if s.due(s.probeDue()) {
		s.probe()
	}
	s.transmit()
	output := s.output
	s.output = nil
	return output
}

// Deadline returns when Advance must next be called, or zero for never.
func (s *Server) Deadline() time.Time {
	deadline := sooner(sooner(s.alarmsDue, s.resume), s.probeDue())
	for _, r := range s.waiting {
		deadline = sooner(deadline, r.look)
	}
	for _, r := range s.requests {
		deadline = sooner(deadline, r.due)
	}
	for _, t := range s.terminations {
		deadline = sooner(deadline, t.deadline())
	}
	return deadline
}

// sooner and due take the zero time for never.
func sooner(a, b time.Time) time.Time { return either(a.IsZero() || !b.IsZero() && b.Before(a), b, a) }

func (s *Server) due(t time.Time) bool { return !t.IsZero() && !t.After(s.now) }

func remove[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
