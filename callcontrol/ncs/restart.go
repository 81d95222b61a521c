package ncs

// This file tells the call agent when endpoints come and go: the restart and
// disconnected procedures (J.162, 6.4.3.5 and 6.4.3.6), which differ only in
// their timers and their keyword. service.go announces going out of service.

import (
	"net/netip"
	"slices"
	"strconv"
	"time"
)

// The defaults of J.162, 6.4.3.5 and 6.4.3.6.
const (
	defaultMaxWaitingDelay = 600 * time.Second
	tdInit                 = 15 * time.Second
	tdMin                  = 15 * time.Second
	tdMax                  = 600 * time.Second
)

// maxAttempts is how many announcements may be out at once, and how many may
// follow each other without a wait.
const maxAttempts = 4

// The reason codes of Table 5.
const (
	reasonNormal       = "000"
	reasonMalfunction  = "900 Endpoint malfunctioning"
	reasonOutOfService = "901 Endpoint taken out of service"
)

// procedure is a restart or disconnected procedure, for one endpoint or for all.
type procedure struct {
	server    *Server
	name      string
	endpoints []*endpoint
	lead      *endpoint // whose notified entity is told

	disconnected time.Time // since when; zero for a restart
	due          time.Time // of the next attempt
	wait         time.Duration
	rested       time.Time // before which a user's activity brings no attempt
	refused      bool      // for good, so that only a command brings one
	redirections int
	attempts     []*transaction // unanswered, the latest last
}

func (s *Server) newProcedure(name string, endpoints ...*endpoint) *procedure {
	p := &procedure{server: s, name: name, endpoints: endpoints, lead: endpoints[0]}
	for _, e := range endpoints {
		e.procedure = p
	}
	return p
}

// start announces the whole gateway at once, unless part of it is out of service.
func (s *Server) start() {
	first := &agent{Entity: s.config.CallAgent}
	s.lookUp(first.Entity, true)
	for _, e := range s.endpoints {
		e.agent = first
	}
	if len(s.endpoints) > 0 && !slices.ContainsFunc(s.endpoints, func(e *endpoint) bool { return e.outOfService }) {
		s.restart(allOf, s.endpoints...)
		return
	}
	for _, e := range s.endpoints {
		if !e.outOfService {
			s.restart(e.name, e)
		}
	}
}

func (s *Server) restart(name string, endpoints ...*endpoint) {
	s.newProcedure(name, endpoints...).due = s.now.Add(s.peer.between(0, s.config.MaxWaitingDelay))
	for _, e := range endpoints {
		if e.offHook {
			e.takeActivity(eventOffHook)
			e.process()
		}
	}
}

func (e *endpoint) disconnect() {
	if e.procedure == nil && !e.outOfService {
		p := e.server.newProcedure(e.name, e)
		p.disconnected = e.server.now
		p.backOff()
	}
}

// current returns the announcement that is being sent, or nil. So does a nil procedure.
func (p *procedure) current() *transaction {
	if p == nil || len(p.attempts) == 0 || !p.attempts[len(p.attempts)-1].live(p.server.now) {
		return nil
	}
	return p.attempts[len(p.attempts)-1]
}

func (p *procedure) commanded(e *endpoint) {
	p.lead = e
	t := p.current()
	if t == nil || !p.disconnected.IsZero() && !t.began.IsZero() && len(p.attempts) < maxAttempts {
		p.attempt()
	}
}

func (p *procedure) userActed(e *endpoint) {
	if p.current() == nil && !p.refused && !p.server.now.Before(p.rested) {
		p.lead = e
		p.attempt()
	}
}

// attempt leaves earlier attempts answerable. Otherwise an agent that sends
// commands faster than its responses arrive would never end the procedure.
func (p *procedure) attempt() {
	s := p.server
	for _, t := range p.attempts {
		t.retired = true
	}
	command := s.restartInProgress(p.name, "restart")
	if !p.disconnected.IsZero() {
		command = s.restartInProgress(p.name, "disconnected")
		command.Add(RestartDelay, seconds(s.now.Sub(p.disconnected)))
	}
	t := &transaction{route: func(refresh bool) []netip.AddrPort { return p.lead.route(refresh) }}
	t.done = func(from netip.AddrPort, response Message, err error) {
		p.attempts = without(p.attempts, t)
		if response.Code.Success() {
			redirect(p.endpoints, response)
			p.lead.agent.answered = from.Addr()
			p.finish()
		} else if !t.retired {
			p.failed(response, err)
		}
	}
	p.due, p.refused, p.attempts = time.Time{}, false, append(p.attempts, s.peer.begin(command, t))
	for _, e := range p.endpoints {
		e.process()
	}
}

func (p *procedure) failed(response Message, err error) {
	switch {
	case err != nil:
		p.disconnected = earliest(p.disconnected, p.server.now)
		p.backOff()
	case response.Code == Redirected && redirect(p.endpoints, response):
		if p.redirections++; p.redirections < maxAttempts {
			p.attempt()
		} else {
			p.backOff()
		}
	case response.Code.transient():
		p.backOff()
	default:
		p.refused = true
	}
}

// backOff keeps the first wait above a second, so that growing it has an effect.
func (p *procedure) backOff() {
	s := p.server
	if p.wait == 0 {
		p.wait = s.peer.between(time.Second, tdInit)
	} else {
		p.wait = min(s.peer.between(3*p.wait/2, 2*p.wait), tdMax)
	}
	p.due, p.rested = s.now.Add(p.wait), s.now.Add(tdMin)
}

func (p *procedure) finish() {
	for _, e := range slices.Clone(p.endpoints) {
		e.leaveProcedure()
		if t := e.watch.notifying; t != nil && t.ended { // it was lost
			e.watch.notifying = nil
		}
		e.process()
	}
}

func (e *endpoint) leaveProcedure() {
	p := e.procedure
	if p == nil {
		return
	}
	e.procedure = nil
	if p.endpoints = without(slices.Clone(p.endpoints), e); len(p.endpoints) == 0 {
		for _, t := range p.attempts {
			e.server.peer.end(t)
		}
	}
}

// redirect takes the notified entity from the response to a restart (6.3.9).
func redirect(endpoints []*endpoint, response Message) bool {
	entity, err := ParseEntity(response.value(NotifiedEntity))
	if err != nil {
		return false
	}
	next := &agent{Entity: entity}
	for _, e := range endpoints {
		e.agent = next
	}
	return true
}

func (s *Server) restartInProgress(name, method string) Message {
	m := Message{Verb: RestartInProgress, Endpoint: name + "@" + s.config.Domain}
	m.Add(RestartMethod, method)
	return m
}

func seconds(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }
