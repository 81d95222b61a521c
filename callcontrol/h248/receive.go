package h248

// This file is the receiving half of the transactions: each request is carried out
// at most once, and its repetitions are answered from the history (D.1.1).

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/moipgw/moipgw/callcontrol"
)

// maxReply is what a datagram holds.
const maxReply = 65507

func (s *Server) receive(from netip.AddrPort, m message) {
	s.history.forget(s.now)
	m.mid = strings.ToLower(m.mid)
	for _, n := range m.body {
		switch n.name.among(tokenTransaction, tokenReply, tokenPending, tokenAck, tokenError) {
		case tokenTransaction:
			s.answer(from, m.header, n)
		case tokenReply:
			s.takeReply(from, m.header, n)
		case tokenPending:
			s.takePending(n)
		case tokenAck:
			for _, item := range n.items {
				s.history.acknowledge(m.mid, item.name.long)
			}
		case tokenError: // answering it could go on for ever
		default:
			m.broken, m.err = node{}, refuse(codeMessageSyntax, "%q is no kind of transaction", n.name.long)
		}
	}
	if m.err != nil {
		s.complain(from, m)
	}
}

// complain answers what could not be read. None of that transaction has been carried out.
func (s *Server) complain(from netip.AddrPort, m message) {
	s.counters.Malformed++
	switch id, _ := m.broken.unsigned(32); m.broken.name.among(tokenTransaction, tokenReply, tokenPending, tokenAck, tokenError) {
	case tokenTransaction:
		s.respond(from, m.header, pair(tokenReply, number(id), errorDescriptor(m.err)))
	case word{}:
		s.respond(from, m.header, errorDescriptor(refuse(codeMessageSyntax, "%v", m.err)))
	}
}

// respond uses the version and the tokens of what it answers, or the short tokens if only they fit.
func (s *Server) respond(to netip.AddrPort, asked header, body node) []byte {
	h := header{version: min(max(asked.version, 1), version), mid: s.mid, compact: asked.compact}
	text := h.marshal(body)
	if h.compact = true; len(text) > maxReply {
		text = h.marshal(body)
	}
	if len(text) > maxReply {
		body.items = []node{errorDescriptor(refuse(codeTooLong, "the commands were carried out, but their reply does not fit in a datagram"))}
		return s.respond(to, asked, body)
	}
	s.output = append(s.output, Datagram{to, text})
	return text
}

func (s *Server) answer(from netip.AddrPort, h header, request node) {
	id, ok := request.unsigned(32)
	r := &incoming{header: h, from: from, id: either(ok, id, 0), node: request}
	text, known := s.history.replies[transactionKey{h.mid, id}]
	switch {
	case !ok:
		s.turnAway(r, refuse(codeTransactionSyntax, "the transaction has no identifier"))
	case known:
		if s.counters.Repeated++; text != nil {
			s.output = append(s.output, Datagram{from, text})
		}
	case s.unready(r) != nil || !s.postpone(r):
		s.carryOut(r, nil)
	}
}

// turnAway keeps no reply, since a repetition may find the cause gone.
func (s *Server) turnAway(r *incoming, err error) {
	s.counters.Transactions++
	s.counters.Refused++
	s.respond(r.from, r.header, r.reply(errorDescriptor(err)))
}

func (r *incoming) reply(items ...node) node {
	if r.pendings > 0 {
		items = append([]node{{name: tokenImmediateAck}}, items...)
	}
	return pair(tokenReply, number(r.id), items...)
}

// carryOut answers a request, with the failure if there is one.
func (s *Server) carryOut(r *incoming, failure error) {
	if err := s.unready(r); err != nil {
		s.registerFirst()
		if s.turnAway(r, err); err.code == codeOtherController {
			s.suspect()
		}
		return
	}
	s.heardFrom(r.from, r.header)
	// The reply is sent and kept even after a panic, so that a repetition does not run it again.
	var items []node
	defer func() {
		if items == nil {
			items = []node{errorDescriptor(cmp.Or[error](failure, callcontrol.ErrInternal))}
		}
		s.conclude(r, r.reply(items...))
	}()
	if failure == nil {
		items = s.execute(r.node)
	}
}

func (s *Server) conclude(r *incoming, reply node) {
	s.counters.Transactions++
	if _, refused := errorIn(reply); refused {
		s.counters.Refused++
	}
	s.history.keep(transactionKey{r.mid, r.id}, s.respond(r.from, r.header, reply), s.now.Add(s.config.Timers.LongTimer))
}

func (s *Server) unready(r *incoming) *refusal {
	switch {
	case r.version < 1 || r.version > version:
		return refuse(codeVersion, "the gateway has versions 1 and 2")
	case s.stopped:
		return refuse(codeUnavailable, "the gateway has stopped")
	case !s.registered:
		return refuse(codeNotRegistered, "no controller has yet accepted the gateway's ServiceChange")
	case !s.inControl(r.from):
		return refuse(codeOtherController, "the gateway is registered with %v", s.controller)
	case s.history.size > maxHistory:
		return refuse(codeNoResources, "too many replies are waiting to be acknowledged")
	}
	return nil
}
