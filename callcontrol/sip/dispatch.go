package sip

// Where each request goes: to a call, a peer's hunt or an adapter, or else to a refusal.

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol/sdp"
)

// maxKept bounds the answers that are kept, for 32 s, outside calls.
const maxKept = 1024

// sign returns a value that only this Agent can make from the text.
func (a *Agent) sign(text string) string {
	mac := hmac.New(sha256.New, []byte(a.secret))
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil)[:10])
}

// tagFor is the To tag of a request that has none. It is the same for its CANCEL,
// and another for any other source, which so cannot learn it from a refusal.
func (a *Agent) tagFor(req *sipgo.Request) string {
	return a.sign(fmt.Sprintln("tag", sourceOf(req), *req.CallID(), tag(req.From().Params), req.CSeq().SeqNo))
}

// untagged marks a request that came with no To tag. No text can parse as one.
type untagged struct{ sipgo.Header }

// isInitial goes by how a request came, since a proxy passes on unchecked what has a
// tag. A REGISTER has no dialog, though some adapters repeat the tag of the last.
func isInitial(req *sipgo.Request) bool {
	return req.Method == sipgo.REGISTER || slices.ContainsFunc(req.Headers(), func(h sipgo.Header) bool {
		_, marked := h.(untagged)
		return marked
	})
}

// arrive sees each message in the order of its socket, before sipgo gives it a goroutine.
func (a *Agent) arrive(m sipgo.Message) {
	req, ok := m.(*sipgo.Request)
	if !ok || req.Via() == nil {
		return
	}
	// With this, no response goes anywhere but to the source (RFC 3261, 18.2.1).
	req.Via().Params.Add("received", sourceOf(req).WithZone("").String())
	if req.IsCancel() {
		a.locked(func() { a.disarm(req) })
	}
	switch {
	case !complete(req):
	case req.IsAck():
		a.locked(func() {
			if c := a.callOf(req); c != nil && c.hears(sourceOf(req)) {
				a.forCall(tag(c.local.Params), func() { c.acknowledged(req) })
			}
		})
	case tag(req.To().Params) == "":
		// The responses that sipgo makes itself, as to a CANCEL, then have our tag too.
		req.To().Params.Add("tag", a.tagFor(req))
		req.AppendHeader(untagged{sipgo.NewHeader("Untagged", "")})
	}
}

// disarm spoils the branch of a CANCEL that is not from its INVITE's source, since
// sipgo would obey it on the branch alone.
func (a *Agent) disarm(cancel *sipgo.Request) {
	branch, _ := parameter(cancel.Via().Params, "branch")
	for _, c := range a.calls {
		if c.state != offered || c.first.source.Addr() == sourceOf(cancel) {
			continue
		}
		if theirs, _ := parameter(c.first.Via().Params, "branch"); theirs == branch {
			cancel.Via().Params.Add("branch", sipgo.GenerateBranch())
			return
		}
	}
}

func (a *Agent) serve(req *sipgo.Request, tx *sipgo.ServerTx) {
	r := &request{Request: req, tx: tx, source: parseSource(req.Source())}
	var res *sipgo.Response
	var trusted bool
	switch {
	case req.IsAck():
	case !complete(req) || !strings.EqualFold(strings.TrimSpace(string(req.CSeq().MethodName)), string(req.Method)):
		res = reply(req, sipgo.StatusBadRequest)
	default:
		a.locked(func() {
			if !a.forCall(tag(req.To().Params), func() { res, trusted = a.handle(r) }) {
				res = reply(req, faulted.status, faulted.header())
			}
			trusted = trusted && (res == nil || a.callOf(req) != nil || a.keeps(tx))
		})
	}
	if res != nil {
		r.respond(res)
	}
	if !trusted {
		tx.Terminate() // it is kept no state, and sent no repeats (RFC 3261, 26.3.2.4)
	}
}

// keeps reports whether there is room for the transaction of a request that is in no call.
func (a *Agent) keeps(tx *sipgo.ServerTx) bool {
	if a.kept.Load() >= maxKept {
		return false
	}
	if tx.OnTerminate(func(string, error) { a.kept.Add(-1) }) {
		a.kept.Add(1)
	}
	return true
}

// callOf returns the live call that a request belongs to, or nil.
func (a *Agent) callOf(req *sipgo.Request) *call {
	c := a.calls[tag(req.To().Params)]
	if c == nil || c.id != string(*req.CallID()) || c.state > calling && tag(c.remote.Params) != tag(req.From().Params) {
		return nil
	}
	return c
}

// handle returns the final response, or nil if a call will give it.
func (a *Agent) handle(r *request) (_ *sipgo.Response, trusted bool) {
	a.takeEvents()
	c, initial := a.callOf(r.Request), isInitial(r.Request)
	switch {
	case c != nil && !c.hears(r.source.Addr()):
		a.forbid(r.source, notInCall)
		return reply(r.Request, sipgo.StatusForbidden), false
	case c != nil && initial && r.IsInvite():
		return reply(r.Request, sipgo.StatusLoopDetected), true // RFC 3261, 8.2.2.2
	case c != nil && !initial && !r.IsCancel():
		if res := refuseExtensions(r.Request); res != nil {
			return res, true
		}
		return c.handle(r), true
	case !initial || r.IsCancel() || r.Method == sipgo.BYE || r.Method == sipgo.UPDATE:
		return reply(r.Request, sipgo.StatusCallTransactionDoesNotExists), false
	}
	p, d, res := a.identify(r)
	if res != nil {
		return res, false
	}
	res = refuseExtensions(r.Request)
	switch {
	case res != nil:
	case !slices.Contains([]string{"sip", "sips", "tel"}, r.Recipient.Scheme):
		res = reply(r.Request, statusBadScheme)
	case r.Method == sipgo.OPTIONS:
		res = a.options(r)
	case r.IsInvite() && d != nil:
		res = d.invited(r)
	case r.IsInvite():
		res = a.invited(r, p)
	case r.Method == sipgo.REGISTER && d != nil:
		res = d.register(r)
	case r.Method == sipgo.REGISTER:
		res = reply(r.Request, sipgo.StatusForbidden)
	default:
		res = reply(r.Request, sipgo.StatusMethodNotAllowed, abilities()...)
	}
	return res, p != nil || d != nil
}

// refuseExtensions returns nil unless the request requires one that we lack (RFC 3261, 8.2.2.3).
func refuseExtensions(req *sipgo.Request) *sipgo.Response {
	lacking := slices.DeleteFunc(items(req, "Require"), func(name string) bool { return name == "timer" })
	if len(lacking) == 0 {
		return nil
	}
	return reply(req, sipgo.StatusBadExtension, sipgo.NewHeader("Unsupported", strings.Join(lacking, ", ")))
}

// options describes the first line's media, with ports of zero (RFC 3264, 9). A
// gateway that is only full says 200, or a dispatcher would rest it until its next probe.
func (a *Agent) options(r *request) *sipgo.Response {
	if !a.admits() {
		return reply(r.Request, unavailable.status, unavailable.header())
	}
	res := reply(r.Request, sipgo.StatusOK, append(abilities(), sipgo.NewHeader("Accept", sdpType))...)
	if len(a.lines) == 0 {
		return res
	}
	local := sdp.Local{Capabilities: a.lines[0].can.Media, RTP: netip.AddrPortFrom(a.addressFacing(r.source.Addr()), 2), SPRTPort: 4}
	if n, err := sdp.Negotiate(local, sdp.Options{}, nil); err == nil {
		for i := range n.Local.Media {
			n.Local.Media[i].Port = 0
		}
		setDescriptor(res, n.Local.String())
	}
	return res
}

// refusal counts and reports an INVITE that is not taken.
func (a *Agent) refusal(party string, res *sipgo.Response, why string) *sipgo.Response {
	if res.StatusCode == sipgo.StatusServiceUnavailable {
		a.counters.Unavailable++
	}
	a.report(Event{What: "call refused", Party: party, Detail: fmt.Sprintf("%d: %s", res.StatusCode, cmp.Or(why, res.Reason))})
	return res
}
