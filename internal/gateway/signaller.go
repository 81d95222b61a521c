package gateway

// A control protocol's state machine, given a socket, a clock and the lines'
// events. Datagrams are handled on the socket's goroutine, and timers and events
// on that of Run; each takes the queued events first.

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/udp"
)

// outgoing is what each protocol's package calls a Datagram.
type outgoing = struct {
	To   netip.AddrPort
	Data []byte
}

// protocol is the state machine.
type protocol[D ~outgoing] interface {
	Handle(now time.Time, from netip.AddrPort, datagram []byte) []D
	Report(now time.Time, event callcontrol.Event) []D
	Advance(now time.Time) []D
	Deadline() time.Time
	Drain(now time.Time, limit time.Duration) []D
	Shutdown(now time.Time) []D
	Announcing() bool
}

type signaller[D ~outgoing] struct {
	gateway     *Gateway
	socket      udp.Socket
	clock       func() time.Time
	unsubscribe func()
	resolver    *resolver

	events     chan callcontrol.Event
	overflowed atomic.Bool
	wake       chan struct{}

	mu      sync.Mutex
	machine protocol[D]
}

// open binds the socket, and then has the state machine made.
func (s *signaller[D]) open(g *Gateway, addr netip.AddrPort, clock func() time.Time, create func() (protocol[D], error)) (err error) {
	// maxUDP lets the protocol see, and refuse, a message that is too long for it.
	const maxUDP, eventsPerLine = 65535, 32
	s.gateway, s.clock, s.resolver = g, clock, newResolver(clock, systemLookup(addr.Addr()))
	s.events, s.wake = make(chan callcontrol.Event, eventsPerLine*len(g.Endpoints())), make(chan struct{}, 1)
	if s.socket, err = g.cfg.Network.Listen(addr); err != nil {
		return err
	}
	s.unsubscribe = g.Subscribe(s.queue)
	if s.machine, err = create(); err != nil {
		s.Close()
		return err
	}
	s.socket.Start(maxUDP, func(from netip.AddrPort, datagram []byte) {
		s.step(func(now time.Time) []D { return s.machine.Handle(now, from, datagram) })
		s.nudge()
	})
	return nil
}

// queue runs on a line's goroutine.
func (s *signaller[D]) queue(e callcontrol.Event) {
	select {
	case s.events <- e:
	default:
		s.overflowed.Store(true)
	}
	s.nudge()
}

func (s *signaller[D]) nudge() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// step does one thing to the machine, between the events before it and those that it causes.
func (s *signaller[D]) step(do func(now time.Time) []D) (deadline time.Time) {
	s.mu.Lock()
	now := s.clock()
	send := s.report(now)
	send = append(send, s.try(now, do)...)
	send = append(send, s.report(now)...)
	deadline = s.machine.Deadline()
	s.mu.Unlock()
	for _, d := range send {
		s.socket.Send(outgoing(d).To, outgoing(d).Data)
	}
	return deadline
}

// try follows a panic with Advance, which has the refusal of the command that was in
// hand. A machine that can no longer advance would never be heard from again, so
// its panic is left to end the program.
func (s *signaller[D]) try(now time.Time, do func(now time.Time) []D) (send []D) {
	for range 1 + len(s.gateway.endpoints) { // a timer of each may be due
		if s.gateway.Contain(func() { send = do(now) }) {
			return send
		}
		do = s.machine.Advance
	}
	return do(now)
}

// report takes no more than a queueful, so that the lines cannot starve the socket.
func (s *signaller[D]) report(now time.Time) (send []D) {
	tell := func(e callcontrol.Event) {
		send = append(send, s.try(now, func(now time.Time) []D { return s.machine.Report(now, e) })...)
	}
	for i := 0; i < cap(s.events) && len(s.events) > 0; i++ {
		tell(<-s.events)
	}
	if len(s.events) > 0 || !s.overflowed.Swap(false) {
		return send
	}
	// Events were lost, but the states that they changed can be read.
	all, _ := s.gateway.List(callcontrol.ListRequest{}) // it fails only for a name
	for _, e := range all.Endpoints {
		service, hook := callcontrol.InService, callcontrol.OnHook
		if e.OutOfService {
			service = callcontrol.OutOfService
		}
		if e.OffHook {
			hook = callcontrol.OffHook
		}
		tell(callcontrol.Event{Endpoint: e.Name, Kind: service})
		tell(callcontrol.Event{Endpoint: e.Name, Kind: hook})
	}
	return send
}

// Advance handles the events and timers that are due, and returns the next deadline, or zero.
func (s *signaller[D]) Advance() time.Time { return s.step(s.machine.Advance) }

// Run calls Advance whenever there is work, until ctx ends.
func (s *signaller[D]) Run(ctx context.Context) {
	for ctx.Err() == nil {
		var due <-chan time.Time
		if deadline := s.Advance(); !deadline.IsZero() {
			due = time.After(deadline.Sub(s.clock()))
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		case <-due:
		}
	}
}

// Announce refuses new calls and tells the controller, which has until the limit to end the others.
func (s *signaller[D]) Announce(limit time.Duration) {
	s.step(func(now time.Time) []D { return s.machine.Drain(now, limit) })
	s.nudge()
}

// Shutdown takes every endpoint out of service, and gives the controller a
// moment to acknowledge that. It needs Run to be running.
func (s *signaller[D]) Shutdown() {
	const wait, poll = time.Second, 10 * time.Millisecond
	s.step(s.machine.Shutdown)
	s.nudge()
	for end := s.clock().Add(wait); s.announcing() && s.clock().Before(end); {
		time.Sleep(poll)
	}
}

func (s *signaller[D]) announcing() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.machine.Announcing()
}

// Addr returns the address that commands are sent to.
func (s *signaller[D]) Addr() netip.AddrPort { return s.socket.Addr() }

// Close ends the service.
func (s *signaller[D]) Close() {
	s.socket.Close()
	s.unsubscribe()
	s.resolver.close()
}
