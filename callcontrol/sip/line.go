package sip

// A line's states, and what its hook, its digits and its call do to them.

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

const (
	// The limits on dial tone and ringing are those of J.162, Table A.1.
	firstDigitLimit, ringLimit = 16 * time.Second, 3 * time.Minute
	nextDigitLimit             = 10 * time.Second
	// exchangeDelay is how long an exchange is given to be ready for digits.
	exchangeDelay = 1500 * time.Millisecond
	// The data in hand has deliveryLimit to cross once either end has hung up.
	deliveryLimit, deliveryPoll = 5 * time.Minute, 50 * time.Millisecond
)

type lineState uint8

const (
	idle       lineState = iota // on hook
	waiting                     // off hook, with no call to make
	dialling                    // hearing dial tone, or after it
	proceeding                  // its INVITE is out
	ringing
	outpulsing // dialling into an exchange
	talking
	delivering // one end has hung up, and data is still on its way
	released   // hearing busy or reorder tone
)

type line struct {
	Line
	agent                 *Agent
	can                   callcontrol.Capabilities
	offHook, outOfService bool

	state   lineState
	timer   timer
	signals []callcontrol.SignalID
	digits  string // dialled so far, or yet to be outpulsed

	call       *call
	connection callcontrol.ConnectionID
	direction  callcontrol.Mode // that the far end allows
	hearsFar   bool             // media has come
}

// queue runs on a line's goroutine.
func (a *Agent) queue(e callcontrol.Event) {
	if a.named[e.Endpoint] == nil {
		return
	}
	select {
	case a.events <- e:
	default:
		a.overflowed.Store(true)
	}
	a.nudge()
}

// takeEvents takes no more than were waiting, so that the lines cannot keep the lock.
func (a *Agent) takeEvents() {
	for range len(a.events) {
		e := <-a.events
		l := a.named[e.Endpoint]
		l.forLine(func() { l.happened(e) })
	}
	for range len(a.progress) {
		p := <-a.progress
		p.adapter.forAdapter(func() { p.adapter.show(p.Progress) })
	}
	if len(a.events) == 0 && a.overflowed.Swap(false) {
		// Events were lost, but the states that they changed can be read.
		for _, l := range a.lines {
			l.forLine(func() {
				e := l.look()
				l.setService(!e.OutOfService)
				l.setHook(e.OffHook)
			})
		}
	}
}

func (l *line) look() callcontrol.Endpoint {
	listed, err := l.agent.gateway.List(callcontrol.ListRequest{Endpoint: l.Endpoint})
	if err != nil {
		return callcontrol.Endpoint{OutOfService: true}
	}
	return listed.Endpoints[0]
}

func (l *line) happened(e callcontrol.Event) {
	switch e.Kind {
	case callcontrol.OffHook, callcontrol.OnHook:
		l.setHook(e.Kind == callcontrol.OffHook)
	case callcontrol.InService, callcontrol.OutOfService:
		l.setService(e.Kind == callcontrol.InService)
	case callcontrol.Digit:
		if l.state == dialling {
			l.dial(e.Digit)
		}
	case callcontrol.MediaStart:
		// The far end's own tones replace our ringback (RFC 3960, 3.2).
		if e.Connection == l.connection && l.state == proceeding {
			l.hearsFar = true
			l.hush()
		}
	case callcontrol.SignalDone, callcontrol.SignalFailed:
		if l.state == outpulsing && slices.Contains(l.signals, e.Signal) {
			l.outpulse()
		}
	}
}

func (l *line) enter(s lineState) {
	l.state = s
	l.timer.stop()
	l.hush()
}

func (l *line) play(s callcontrol.Signal) {
	// A line that lacks a signal does without.
	if played, err := l.agent.gateway.Play(callcontrol.PlayRequest{Endpoint: l.Endpoint, Signal: s}); err == nil {
		l.signals = append(l.signals, played.Signal)
	}
}

func (l *line) hush() {
	for _, id := range l.signals {
		_ = l.agent.gateway.Stop(callcontrol.StopRequest{Endpoint: l.Endpoint, Signal: id}) // it fails only for a name
	}
	l.signals = nil
}

func (l *line) report(what, detail string) {
	e := Event{What: what, Endpoint: l.Endpoint, Detail: detail}
	if l.call != nil {
		e.Party = l.call.peer.Name
	}
	l.agent.report(e)
}

// onlyAnswers is true of a timeslot too, which has no hook to begin a call with.
func (l *line) onlyAnswers() bool {
	return l.Answers || !slices.Contains(l.can.Events, callcontrol.OffHook) || l.Hotline == Destination{} && (l.agent.cfg.Route == nil || l.Exchange)
}

func (l *line) setService(inService bool) {
	if l.outOfService = !inService; l.outOfService && l.state != delivering && l.call != nil {
		l.release(outOfOrder)
	}
}

func (l *line) setHook(offHook bool) {
	if offHook == l.offHook {
		return
	}
	switch l.offHook = offHook; {
	case !offHook && l.state == talking:
		l.deliver(normal)
	case !offHook && l.state == delivering:
	case !offHook:
		l.release(normal)
	case l.state == ringing:
		l.answer()
	case l.state == delivering:
		l.release(normal)
		l.pickUp()
	case l.state == idle:
		l.pickUp()
	}
}

func (l *line) pickUp() {
	switch {
	case l.onlyAnswers() || len(l.look().Connections) > 0:
		l.enter(waiting)
	case l.Hotline != Destination{}:
		l.place(l.Hotline)
	default:
		l.enter(dialling)
		l.digits = ""
		l.play(callcontrol.Signal{Kind: callcontrol.DialTone})
		l.agent.after(&l.timer, firstDigitLimit, func() { l.release(incomplete) })
	}
}

func (l *line) dial(digit byte) {
	l.hush()
	l.digits += string(digit)
	switch to, more := l.agent.cfg.Route(l.digits); {
	case more:
		l.agent.after(&l.timer, nextDigitLimit, func() { l.release(incomplete) })
	case to == Destination{}:
		l.report("call failed", unallocated.text)
		l.release(unallocated)
	default:
		l.place(to)
	}
}

func (l *line) place(to Destination) {
	a := l.agent
	var f flow
	p, reachable := a.peerNamed(to.Peer), false
	if p != nil {
		f, reachable = p.flow()
	}
	if !reachable {
		l.report("call failed", "no address is known for "+to.Peer)
		l.release(unreachable)
		return
	}
	from := sipgo.Uri{Scheme: "sip", User: escapeUser(cmp.Or(l.Number, l.Endpoint)), Host: a.own(f).Host}
	if p.User != "" {
		from = p.record()
	}
	d := a.newDialog(rand.Text(), from, p.uri(to.User))
	d.remote.Address.UriParams, d.flow, d.user, d.account = nil, f, userOf(from), account{p.User, p.Password}
	l.enter(proceeding)
	l.call = a.newCall(d, l, calling)
	l.call.peer, l.call.session.interval = p, a.cfg.SessionTime
	l.awaitAnswer()
	a.counters.Outgoing++
	if err := l.call.place(); err != nil {
		l.release(cause{text: err.Error()})
		return
	}
	l.report("calling", "")
}

// awaitAnswer gives up on a far end that has vanished while it rang. One that rings
// for longer says so every minute (RFC 3261, 13.3.1.1).
func (l *line) awaitAnswer() {
	l.agent.after(&l.timer, ringLimit+transactionLimit, func() { l.release(noAnswer) })
}

// mode is Inactive while the line rings, so that nothing is heard before it answers.
func (l *line) mode() callcontrol.Mode {
	switch l.state {
	case talking, delivering:
		return l.direction
	case proceeding:
		return callcontrol.ReceiveOnly
	case outpulsing:
		return callcontrol.SendOnly
	}
	return callcontrol.Inactive
}

func (l *line) negotiate(remote *sdp.Session, direction callcontrol.Mode) (*sdp.Session, error) {
	g, before := l.agent.gateway, l.direction
	options := callcontrol.Options{Media: sdp.Options{OfferAnswer: true}}
	if l.direction = direction; l.connection == 0 {
		// A Call-ID is anyone's text, and some hold the number.
		name := strings.ToUpper(l.agent.sign(l.call.id)[:16])
		made, err := g.Create(callcontrol.CreateRequest{Endpoint: l.Endpoint, Call: name, Mode: l.mode(), Options: options, Remote: remote})
		l.connection = made.Connection
		return made.Local, err
	}
	changed, err := g.Modify(callcontrol.ModifyRequest{Endpoint: l.Endpoint, Connection: l.connection, Mode: l.mode(), Options: options, Remote: remote})
	if err != nil {
		l.direction = before
	}
	return changed.Local, err
}

// connect enters a state in which media flows, and reports whether the call goes on.
func (l *line) connect(s lineState) bool {
	l.enter(s)
	_, err := l.negotiate(nil, l.direction)
	if err != nil {
		l.release(outOfOrder) // another controller has deleted the connection
	}
	return err == nil
}

func (l *line) alerted() {
	if l.awaitAnswer(); !l.hearsFar && l.signals == nil {
		l.play(callcontrol.Signal{Kind: callcontrol.RingbackTone})
	}
}

func (l *line) answered() {
	if l.connect(talking) {
		l.agent.counters.Answered++
		l.report("answered", "")
	}
}

func (l *line) answer() {
	if l.answered(); l.state == talking {
		l.call.answer()
	}
}

// outpulse sends the exchange the next digit, and answers after the last.
func (l *line) outpulse() {
	if l.hush(); l.digits != "" {
		l.play(callcontrol.Signal{Kind: callcontrol.DTMF, Digit: l.digits[0]})
		l.digits = l.digits[1:]
	}
	if l.signals == nil {
		l.answer()
	}
}

func (l *line) ended(why cause) {
	if l.state == talking || l.state == delivering {
		l.deliver(why)
	} else {
		l.release(why)
	}
}

// deliver releases the line once the modem's data has crossed. A modem that hangs
// up has been told that its data arrived.
func (l *line) deliver(why cause) {
	l.enter(delivering)
	holds, end := l.agent.cfg.Delivering, time.Now().Add(deliveryLimit)
	var poll func()
	poll = func() {
		if holds != nil && holds(l.Endpoint, l.connection, l.call.owner == nil) && time.Now().Before(end) {
			l.agent.after(&l.timer, deliveryPoll, poll)
		} else {
			l.release(why)
		}
	}
	poll()
}

// release ends the line's call, or its attempt at one, with the hook as it is.
func (l *line) release(why cause) {
	if l.call != nil {
		l.call.hangUp(why)
		l.report("call ended", why.text)
	}
	l.disconnect()
	switch {
	case !l.offHook:
		l.enter(idle)
	case l.onlyAnswers():
		l.enter(waiting)
	case why.isBusy():
		l.enter(released)
		l.play(callcontrol.Signal{Kind: callcontrol.BusyTone})
	default:
		l.enter(released)
		l.play(callcontrol.Signal{Kind: callcontrol.ReorderTone})
	}
}

func (l *line) disconnect() {
	if l.connection != 0 {
		_, _ = l.agent.gateway.Delete(callcontrol.DeleteRequest{Endpoint: l.Endpoint, Connection: l.connection}) // it may have gone
	}
	l.call, l.connection, l.hearsFar = nil, 0, false
}
