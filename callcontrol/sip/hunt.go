package sip

// The line that a peer's call goes to. No call goes from one peer to another.

import (
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
)

func (a *Agent) invited(r *request, from *peer) *sipgo.Response {
	a.counters.Incoming++
	lines, digits, why := a.hunt(r, from)
	if len(lines) == 0 {
		return a.refusal(from.Name, reply(r.Request, why.status, why.header()), why.text)
	}
	var res *sipgo.Response
	for _, l := range lines { // another controller may have seized one
		if res = l.offer(r, from, digits); res == nil {
			return nil
		}
		if res.StatusCode != sipgo.StatusServiceUnavailable {
			break
		}
	}
	return a.refusal(from.Name, res, "")
}

// hunt returns the lines to try. It says 503 wherever another gateway might take the call, and 486 only if
// this one has room but the one line that was called is busy.
func (a *Agent) hunt(r *request, from *peer) (_ []*line, digits string, why cause) {
	if !a.admits() {
		return nil, "", unavailable
	}
	name, digits, why := a.lookUp(userOf(r.Recipient))
	if name == "" {
		// A provider calls the contact that we registered, and puts the number in To.
		if name, digits, _ = a.lookUp(userOf(r.To().Address)); name == "" {
			return nil, "", why
		}
	}
	called := a.linesNamed(name)
	free := func(l *line) bool { return l.takes(r, from) }
	working := slices.ContainsFunc(called, func(l *line) bool { return !l.outOfService })
	switch lines := slices.DeleteFunc(slices.Clone(called), func(l *line) bool { return !free(l) }); {
	case len(lines) > 0:
		return lines, digits, cause{}
	case len(called) == 0:
		return nil, "", unallocated
	case len(called) == 1 && !working && slices.ContainsFunc(a.lines, free):
		return nil, "", outOfOrder
	case len(called) == 1 && slices.ContainsFunc(a.lines, free):
		return nil, "", busy
	case working:
		return nil, "", full
	}
	return nil, "", noLine
}

// lookUp returns the name of the lines that a user stands for, or why there is none.
func (a *Agent) lookUp(user string) (name, digits string, why cause) {
	digits = digitsOf(user)
	switch name = strings.ToLower(user); {
	case a.cfg.Route == nil && digits == "" && a.linesNamed(name) != nil:
		return name, "", cause{}
	case a.cfg.Route == nil:
		return "*", digits, cause{}
	case name == "*" || digits == "" && a.linesNamed(name) != nil:
		return name, "", cause{}
	case digits == "":
		return "", "", unallocated
	}
	switch to, more := a.cfg.Route(digits); {
	case more:
		return "", "", incomplete
	case to.Peer == "" && to.User != "":
		return to.User, digits, cause{}
	}
	return "", "", unallocated
}

func (a *Agent) linesNamed(name string) (lines []*line) {
	prefix, group := strings.CutSuffix(name, "*")
	for _, l := range a.lines {
		if l.Endpoint == name || group && strings.HasPrefix(l.Endpoint, prefix) {
			lines = append(lines, l)
		}
	}
	return lines
}

func (l *line) hasHotlineTo(p *peer) bool {
	return l.Hotline != Destination{} && l.agent.peerNamed(l.Hotline.Peer) == p
}

// takes lets the two ends of a hotline connect in whichever order they go off
// hook. If their INVITEs cross, the greater Call-ID is the one that is answered.
func (l *line) takes(r *request, from *peer) bool {
	switch {
	case l.outOfService:
		return false
	case l.state == proceeding:
		return l.hasHotlineTo(from) && l.call.id < string(*r.CallID())
	case l.state == released && !l.hasHotlineTo(from), l.Exchange && l.offHook:
		return false
	}
	return (l.state == idle || l.state == waiting || l.state == released) && len(l.look().Connections) == 0
}

// offer gives a line that is free a call, or returns the refusal.
func (l *line) offer(r *request, from *peer, digits string) *sipgo.Response {
	a := l.agent
	if l.state == proceeding {
		l.call.hangUp(cause{q850: normal.q850, text: "the far end's call has crossed it"})
		l.disconnect()
		l.enter(waiting)
	}
	c := a.offeredCall(r, l)
	c.pinned, c.account, c.session.interval = r.Contact() == nil, account{from.User, from.Password}, a.cfg.SessionTime
	l.call, c.peer = c, from
	if refusal := c.begin(); refusal != nil {
		l.disconnect()
		return refusal
	}
	switch l.report("called", ""); {
	case l.Exchange && digits != "":
		if l.digits = digits; l.connect(outpulsing) {
			c.ring(true)
			a.after(&l.timer, exchangeDelay, l.outpulse)
		}
	case l.offHook || l.Exchange:
		l.answer()
	default:
		l.enter(ringing)
		c.ring(false)
		l.play(callcontrol.Signal{Kind: callcontrol.Ringing, Pattern: 1})
		l.play(callcontrol.Signal{Kind: callcontrol.CallerID, Caller: callerOf(r.Request)})
		if l.hasHotlineTo(from) { // whose modem may be waiting for hours
			a.after(&l.timer, ringLimit, l.checkCaller)
		} else {
			a.after(&l.timer, ringLimit, func() { l.release(noAnswer) })
		}
	}
	return nil
}

// checkCaller lets a line ring on for as long as its caller is still there.
func (l *line) checkCaller() {
	c := l.call
	c.probe(func(gone bool) {
		switch {
		case l.call != c || l.state != ringing:
		case gone:
			l.release(lost)
		default:
			l.agent.after(&l.timer, provisionalPeriod, l.checkCaller)
		}
	})
}
