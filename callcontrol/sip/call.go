package sip

// A call: an INVITE's dialog, with a peer or with an adapter. This file has what
// is the same whichever end made it.

import (
	"errors"
	"slices"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

// owner is the line or the adapter that has a call.
type owner interface {
	// negotiate takes the far end's descriptor, or nil to make the first offer, and
	// the way that our media may flow. It returns ours.
	negotiate(remote *sdp.Session, mode callcontrol.Mode) (*sdp.Session, error)
	// alerted and answered follow a call that we made.
	alerted()
	answered()
	// ended is the last that it hears, unless it has hung up itself.
	ended(cause)
}

type callState uint8

const (
	calling callState = iota // our INVITE has no final response
	offered                  // theirs has none
	confirmed
	over // though its last request may still be out
)

type call struct {
	*dialog
	owner owner // nil once either end has hung up
	peer  *peer // nil with an adapter
	state callState
	why   cause // that we hung up
	outgoing
	incoming
	session sessionTimer

	// ours is the last descriptor that we sent, but for its direction, and described its text.
	ours      *sdp.Session
	direction callcontrol.Mode
	described string
	version   uint64
	// reinviting says that an offer of ours is out, and updates that the far end takes UPDATE.
	reinviting, updates bool
	remains             timer
}

func (a *Agent) newCall(d *dialog, o owner, state callState) *call {
	c := &call{dialog: d, owner: o, state: state, direction: callcontrol.SendReceive}
	a.calls[tag(d.local.Params)] = c
	return c
}

// forget is the end of all that is kept of a call.
func (c *call) forget() {
	c.state = over
	c.stopTimers()
	c.remains.stop()
	c.outbox.abandon()
	if key := tag(c.local.Params); c.agent.calls[key] == c {
		delete(c.agent.calls, key)
	}
}

func (c *call) stopTimers() {
	c.reminder.stop()
	c.session.stop()
}

// hangUp ends a call for its owner, in whatever state.
func (c *call) hangUp(why cause) {
	if c.owner == nil {
		return
	}
	c.owner, c.why = nil, why
	switch c.state {
	case calling:
		c.cancel()
	case offered:
		c.first.respond(reply(c.first.Request, why.status, why.header()))
		c.forget()
	case confirmed:
		if c.unacknowledged == nil { // or else after the ACK (RFC 3261, 15)
			c.bye()
		}
	}
}

// fail is hangUp for a reason that the owner has yet to hear.
func (c *call) fail(why cause) {
	if o := c.owner; o != nil {
		c.hangUp(why)
		o.ended(why)
	}
}

// endedFar follows the far end's BYE, CANCEL or refusal.
func (c *call) endedFar(why cause) {
	o := c.owner
	c.owner = nil
	if c.forget(); o != nil {
		o.ended(why)
	}
}

func (c *call) bye() {
	c.state = over
	c.stopTimers()
	c.ask(sipgo.BYE, func(req *sipgo.Request) { req.AppendHeader(c.why.header()) }, func(_ *sipgo.Request, res *sipgo.Response) {
		if !res.IsProvisional() {
			c.forget()
		}
	})
}

// probe asks whether the far end still has the call (RFC 3261, 12.2.1.2). A 408 is
// ours or a proxy's, for the want of an answer.
func (c *call) probe(found func(gone bool)) {
	c.ask(sipgo.OPTIONS, func(*sipgo.Request) {}, func(_ *sipgo.Request, res *sipgo.Response) {
		if status := res.StatusCode; !res.IsProvisional() {
			found(status == sipgo.StatusCallTransactionDoesNotExists || status == sipgo.StatusRequestTimeout || res.Source() == "")
		}
	})
}

// handle answers a request within the dialog, or returns nil if it has done so.
func (c *call) handle(r *request) *sipgo.Response {
	if r.CSeq().SeqNo < c.remoteSeq {
		return reply(r.Request, sipgo.StatusInternalServerError) // RFC 3261, 12.2.2
	}
	c.remoteSeq = r.CSeq().SeqNo
	switch {
	case r.Method == sipgo.BYE:
		if c.state == offered {
			c.first.respond(reply(c.first.Request, sipgo.StatusRequestTerminated))
		}
		if why := causeOf(r.Request, "the far end hung up"); c.state == calling {
			c.overtaken = &why // the 2xx that it follows is still with sipgo
		} else {
			c.endedFar(why)
		}
		return reply(r.Request, sipgo.StatusOK)
	case c.owner == nil:
		return reply(r.Request, sipgo.StatusCallTransactionDoesNotExists)
	case r.IsInvite() || r.Method == sipgo.UPDATE:
		return c.modify(r)
	case r.Method == sipgo.OPTIONS:
		return reply(r.Request, sipgo.StatusOK, abilities()...)
	}
	return reply(r.Request, sipgo.StatusMethodNotAllowed, abilities()...)
}

// modify takes a re-INVITE or an UPDATE. One that is refused changes nothing.
func (c *call) modify(r *request) *sipgo.Response {
	offer, err := descriptorOf(r.Request)
	negotiates := offer != nil || r.IsInvite()
	switch {
	case err != nil:
		return refuseOffer(r.Request, err)
	case negotiates && (c.reinviting || c.state == calling && (r.IsInvite() || !c.early)):
		return reply(r.Request, sipgo.StatusRequestPending)
	case negotiates && (c.state == offered || c.awaitsAnswer):
		return reply(r.Request, sipgo.StatusInternalServerError, sipgo.NewHeader("Retry-After", "1")) // 14.2
	}
	if refusal := refuseInterval(r.Request); refusal != nil {
		return refusal
	}
	res := reply(r.Request, sipgo.StatusOK, append(abilities(), c.contact())...)
	if offer != nil {
		if err := c.takeOffer(offer); err != nil {
			return refuseOffer(r.Request, err)
		}
	} else if r.IsInvite() {
		c.direction = callcontrol.SendReceive // an offer is not limited by the last one
	}
	if negotiates {
		setDescriptor(res, c.describe())
	}
	if c.retarget(r.Contact()); c.state == confirmed {
		c.grantInterval(r.Request, res)
	}
	if !r.IsInvite() {
		return res
	}
	c.accept(r, res, offer == nil)
	return nil
}

// takeOffer makes our answer, or with nil our first offer.
func (c *call) takeOffer(offer *sdp.Session) error {
	mode := modeFacing(offer)
	ours, err := c.owner.negotiate(offer, mode)
	if err == nil {
		c.ours, c.direction, c.simplified = ours, mode, false
	}
	return err
}

// takeAnswer leaves our descriptor as it was sent, so that it can be sent again unchanged.
func (c *call) takeAnswer(m sipgo.Message) error {
	answer, err := descriptorOf(m)
	if err != nil {
		return err
	}
	if answer == nil {
		return errNoAnswer
	}
	if c.simplified { // SPRT was not offered, though some peers list it in every descriptor
		answer.Latent = nil
		for i := range answer.Media {
			answer.Media[i].Latent = nil
		}
	}
	_, err = c.owner.negotiate(answer, modeFacing(answer))
	return err
}

var errNoAnswer = errors.New("the offer has had no answer")

// describe gives our descriptor its direction, and a version that rises only when
// the text changes (RFC 3264, 8).
func (c *call) describe() string {
	s := *c.ours
	s.Media = slices.Clone(s.Media)
	if i := audioLine(&s); i >= 0 && c.direction != callcontrol.SendReceive {
		s.Media[i].Attributes = append(slices.Clone(s.Media[i].Attributes), sdp.Attribute{Name: c.direction.String()})
	}
	if s.Origin.Version = c.version; s.String() != c.described {
		c.version++
		s.Origin.Version = c.version
		c.described = s.String()
	}
	return c.described
}

func audioLine(s *sdp.Session) int {
	return slices.IndexFunc(s.Media, func(m sdp.Media) bool { return m.Type == "audio" && m.Protocol == "RTP/AVP" && m.Port != 0 })
}

// modeFacing returns our direction, given the far end's descriptor (RFC 3264, 6.1).
func modeFacing(remote *sdp.Session) callcontrol.Mode {
	mode := callcontrol.SendReceive
	if remote == nil || audioLine(remote) < 0 {
		return mode
	}
	for _, a := range slices.Concat(remote.Attributes, remote.Media[audioLine(remote)].Attributes) {
		switch sipgo.ASCIIToLower(a.Name) {
		case "sendrecv":
			mode = callcontrol.SendReceive
		case "sendonly":
			mode = callcontrol.ReceiveOnly
		case "recvonly":
			mode = callcontrol.SendOnly
		case "inactive":
			mode = callcontrol.Inactive
		}
	}
	return mode
}

// transactionLimit is 64 times T1, after which nothing of a transaction is awaited.
const transactionLimit = 32 * time.Second
