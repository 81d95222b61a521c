package sip

// An adapter's calls, as a line's hook and ringing:
//
//	INVITE from it   off hook, and its digits at dial tone
//	Connected        200 to that INVITE; Busy and Failed refuse it
//	Alerting         INVITE to it, whose 200 is off hook; CANCEL when it stops
//	BYE              on hook; we send it when the line's connection has gone

import (
	"cmp"
	"crypto/rand"
	"net/netip"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

const (
	// bindingTime is short, since a gateway that restarts cannot ring an adapter until it registers again.
	bindingTime = 2 * time.Minute
	// controllerWait is how long a call waits for a controller's first word. After it,
	// the line is simply off hook.
	controllerWait = 2 * time.Second
	// refusalTime is how long an adapter that has refused a call is out of service,
	// which is how a line tells its controller to give the call up.
	refusalTime = time.Second
)

type adapter struct {
	Adapter
	agent   *Agent
	binding *binding // nil while it cannot be rung
	expiry  timer

	call      *call
	state     CircuitState
	connected bool // the line has been Connected in this call
	refused   bool
	probed    *call // that has been asked whether it is still there
	// boot is the Call-ID of its last REGISTER. If it keeps to one, which steady says,
	// another means that it has restarted (RFC 3261, 10.2).
	boot   string
	steady bool
	timer  timer
}

type binding struct {
	contact sipgo.Uri
	flow    flow
	until   time.Time
}

type progress struct {
	adapter *adapter
	callcontrol.Progress
}

func newAdapter(a *Agent, config Adapter) *adapter {
	d := &adapter{Adapter: config, agent: a}
	d.unbind()
	return d
}

// Show tells an adapter, by its place in Config.Adapters, that its line's progress
// has changed. It does not wait, and returns false if it must be tried again.
func (a *Agent) Show(adapter int, p callcontrol.Progress) bool {
	defer a.nudge()
	select {
	case a.progress <- progress{a.adapters[adapter], p}:
		return true
	default:
		return false
	}
}

func (d *adapter) publish() {
	d.state.InCall = d.call != nil
	d.state.InService = d.state.InCall || d.binding != nil && !d.refused
	d.Circuit.Set(d.state)
}

func (d *adapter) report(what, detail string) {
	d.agent.report(Event{What: what, Endpoint: d.Endpoint, Detail: detail})
}

// unbind leaves an adapter that has an address to be called there.
func (d *adapter) unbind() {
	d.expiry.stop()
	if d.binding = nil; d.Address.IsValid() {
		f := d.agent.flowTo(udp, netip.AddrPortFrom(d.Address.Addr(), cmp.Or(d.Address.Port(), uint16(sipgo.DefaultUdpPort))))
		d.binding = &binding{contact: f.remote.uri(d.User), flow: f}
	}
	d.publish()
}

// register keeps one contact, the latest, and calls it at the host that registered (RFC 3261, 10.3).
func (d *adapter) register(r *request) *sipgo.Response {
	if userOf(r.To().Address) != d.User {
		return reply(r.Request, sipgo.StatusForbidden)
	}
	id := string(*r.CallID())
	if d.steady && id != d.boot {
		d.probe()
	}
	d.boot, d.steady = id, id == d.boot
	registered := d.expiry.current != nil
	for _, h := range r.GetHeaders("Contact") {
		contact, ok := h.(*sipgo.ContactHeader)
		if !ok {
			continue
		}
		asked, given := parameter(contact.Params, "expires")
		if !given {
			asked = append(items(r.Request, "Expires"), seconds(bindingTime))[0]
		}
		if granted := min(parseSeconds(asked), bindingTime); granted > 0 && !contact.Address.Wildcard {
			d.bind(&binding{contact.Address, d.agent.flowBack(r), time.Now().Add(granted)})
		} else if d.expiry.current != nil && (contact.Address.Wildcard || contact.Address.String() == d.binding.contact.String()) {
			d.unbind()
		}
	}
	res := reply(r.Request, sipgo.StatusOK)
	if d.expiry.current == nil {
		if registered {
			d.report("adapter unregistered", "")
		}
		return res
	}
	if !registered {
		d.report("adapter registered", r.source.String())
	}
	left := seconds(time.Until(d.binding.until).Round(time.Second))
	contact := &sipgo.ContactHeader{Address: d.binding.contact}
	contact.Params.Add("expires", left)
	add(res, contact, sipgo.NewHeader("Expires", left))
	return res
}

// bind allows for an adapter that registers again only at the last moment.
func (d *adapter) bind(b *binding) {
	d.binding = b
	d.agent.after(&d.expiry, time.Until(b.until)+transactionLimit, func() {
		d.unbind()
		d.report("adapter unregistered", "it has not registered again in time")
		d.probe()
	})
	d.publish()
}

// probe ends a call that the adapter has lost. The want of audio does not show
// that if it suppresses silence, is on hold, or has never sent any.
func (d *adapter) probe() {
	c := d.call
	if c == nil || c.state != confirmed || d.probed == c {
		return
	}
	d.probed = c
	c.probe(func(gone bool) {
		if d.probed == c {
			d.probed = nil
		}
		if gone {
			c.fail(lost)
		}
	})
}

// invited gives early media, so that the line's tones are heard until it is answered.
func (d *adapter) invited(r *request) *sipgo.Response {
	a := d.agent
	switch {
	case !a.admits():
		return a.refusal(d.Endpoint, reply(r.Request, unavailable.status, unavailable.header()), unavailable.text)
	case d.call != nil:
		d.probe()
		return a.refusal(d.Endpoint, reply(r.Request, busy.status, busy.header()), "the line has a call")
	}
	d.call = a.offeredCall(r, d)
	if refusal := d.call.begin(); refusal != nil {
		d.clear()
		return a.refusal(d.Endpoint, refusal, "")
	}
	d.state.OffHook, d.state.Digits = true, digitsOf(userOf(r.Recipient))
	if d.state.Digits == "" { // it will dial in the audio, which few send before an answer
		d.answer()
		return nil
	}
	d.publish()
	d.call.ring(true)
	a.after(&d.timer, controllerWait, d.answer)
	return nil
}

func (d *adapter) answer() {
	d.state.Answered = true
	d.publish()
	d.call.answer()
}

func (d *adapter) show(p callcontrol.Progress) {
	switch c := d.call; {
	case c == nil:
		if p.Stage == callcontrol.Alerting {
			d.ring(p.Caller)
		}
	case c.state == calling:
		if p.Stage != callcontrol.Alerting {
			d.hangUp(normal)
		}
	case p.Stage == callcontrol.Disconnected, d.connected && (p.Stage == callcontrol.Silent || p.Stage == callcontrol.Failed):
		d.hangUp(normal)
	case c.state == confirmed:
		d.connected = d.connected || p.Stage == callcontrol.Connected
	case p.Stage == callcontrol.Busy:
		d.hangUp(busy)
	case p.Stage == callcontrol.Failed:
		d.hangUp(unreachable)
	case p.Stage == callcontrol.Connected:
		d.timer.stop()
		d.connected = true
		d.answer()
	case p.Stage != callcontrol.Silent:
		d.timer.stop()
	}
}

func (d *adapter) ring(caller callcontrol.Caller) {
	a := d.agent
	if d.binding == nil || a.draining {
		d.refuse()
		return
	}
	b := d.binding
	from := sipgo.Uri{Scheme: "sip", User: cmp.Or(digitsOf(caller.Number), "anonymous"), Host: a.own(b.flow).Host}
	dialog := a.newDialog(rand.Text(), from, sipgo.Uri{Scheme: "sip", User: escapeUser(d.User), Host: from.Host})
	if len(caller.Name) > 1 { // not a letter that says why there is none
		dialog.local.DisplayName = displayable(caller.Name)
	}
	dialog.retarget(&sipgo.ContactHeader{Address: b.contact})
	dialog.flow, dialog.user, dialog.account = b.flow, from.User, account{d.User, d.Password}
	d.call = a.newCall(dialog, d, calling)
	if err := d.call.place(); err != nil {
		d.ended(cause{text: err.Error()})
		return
	}
	d.publish()
}

func (d *adapter) negotiate(remote *sdp.Session, mode callcontrol.Mode) (*sdp.Session, error) {
	return d.Circuit.Negotiate(d.call.flow.local, remote, mode)
}

func (*adapter) alerted() {}

func (d *adapter) answered() {
	d.state.OffHook, d.state.Answered = true, true
	d.publish()
}

func (d *adapter) ended(why cause) {
	if !d.state.OffHook {
		d.agent.report(Event{Warning: true, What: "adapter not rung", Endpoint: d.Endpoint, Detail: why.text})
		d.call = nil
		d.refuse()
		return
	}
	d.clear()
}

func (d *adapter) hangUp(why cause) {
	d.call.hangUp(why)
	d.clear()
}

func (d *adapter) clear() {
	d.timer.stop()
	d.call, d.state, d.connected, d.refused = nil, CircuitState{}, false, false
	d.publish()
}

func (d *adapter) refuse() {
	d.refused = true
	d.publish()
	d.agent.after(&d.timer, refusalTime, func() {
		d.refused = false
		d.publish()
	})
}
