package sip

// A dialog's requests (RFC 3261, 12.2.1).

import (
	"crypto/rand"
	"net/netip"
	"slices"

	sipgo "github.com/emiago/sipgo/sip"
)

// dialog also serves a registration, which has the same state but for the remote tag.
type dialog struct {
	agent  *Agent
	id     string
	local  sipgo.FromHeader
	remote sipgo.ToHeader
	user   string // in our Contact
	target sipgo.Uri
	routes []sipgo.Uri
	// flow is the way that the dialog began, and pinned says that it keeps to it.
	flow                flow
	pinned              bool
	localSeq, remoteSeq uint32
	account             account
	outbox              *outbox
	// origin is the source of the far end's INVITE or 2xx.
	origin netip.Addr
	// withdrawn says that our INVITE is not to be sent again.
	withdrawn bool
}

func (a *Agent) newDialog(id string, local, remote sipgo.Uri) *dialog {
	d := &dialog{agent: a, id: id, target: remote, pinned: true, outbox: a.newOutbox()}
	d.local.Address, d.remote.Address = local, remote
	d.local.Params.Add("tag", rand.Text())
	return d
}

func (d *dialog) contact() sipgo.Header {
	return &sipgo.ContactHeader{Address: d.agent.own(d.flow).uri(d.user)}
}

// retarget follows a message's Contact.
func (d *dialog) retarget(contact *sipgo.ContactHeader) {
	if contact != nil && !contact.Address.Wildcard && contact.Address.Host != "" {
		d.target = contact.Address
		d.target.Headers = nil
	}
}

func recordedRoutes(m sipgo.Message) (routes []sipgo.Uri) {
	for _, h := range m.GetHeaders("Record-Route") {
		if route, ok := h.(*sipgo.RecordRouteHeader); ok {
			routes = append(routes, route.Address)
		}
	}
	return routes
}

func (d *dialog) nextHop() Address {
	return addressOf(append(slices.Clone(d.routes), d.target)[0], d.flow.remote.Transport)
}

// way returns the flow to the next hop. An open connection is used while that hop
// is its far end, and a dialog that began with TLS never leaves it, nor the name
// that the certificate is checked against.
func (d *dialog) way() flow {
	next := d.nextHop()
	if d.flow.remote.Transport == secure && (next.Transport != secure || next.is(d.origin) && next.Port == d.flow.remote.Port) {
		return d.flow
	}
	if d.pinned || (d.routes != nil || next.Host == d.flow.remote.Host) && d.agent.connected(d.flow.remote) {
		return d.flow
	}
	return flow{next, d.flow.local}
}

func (d *dialog) newRequest(method sipgo.RequestMethod, sequence uint32, branch string) *sipgo.Request {
	target, routes := d.target, d.routes
	if routes != nil {
		if _, loose := parameter(routes[0].UriParams, "lr"); !loose {
			target, routes = routes[0], append(slices.Clone(routes[1:]), target)
		}
	}
	req := sipgo.NewRequest(method, target)
	for _, route := range routes {
		req.AppendHeader(&sipgo.RouteHeader{Address: route})
	}
	add(req, sipgo.HeaderClone(&d.local), sipgo.HeaderClone(&d.remote), new(sipgo.CallIDHeader(d.id)))
	req.AppendHeader(&sipgo.CSeqHeader{SeqNo: sequence, MethodName: method})
	req.SetBody(nil)
	d.agent.address(req, d.way(), branch)
	return req
}

// ask sends a request, and again with credentials whenever it is challenged. Fill
// completes each, and answered is given every other response with its request.
func (d *dialog) ask(method sipgo.RequestMethod, fill func(*sipgo.Request), answered func(*sipgo.Request, *sipgo.Response)) {
	d.askWith(nil, method, fill, answered)
}

func (d *dialog) askWith(met []challenge, method sipgo.RequestMethod, fill func(*sipgo.Request), answered func(*sipgo.Request, *sipgo.Response)) {
	d.localSeq++
	req := d.newRequest(method, d.localSeq, sipgo.GenerateBranch())
	fill(req)
	d.account.authorize(req, met)
	d.agent.send(d.outbox, req, func(res *sipgo.Response) {
		if c, ok := challengeOf(res); ok && d.account.willAnswer(c, met) && (!d.withdrawn || method != sipgo.INVITE) {
			d.askWith(append(met, c), method, fill, answered)
		} else {
			answered(req, res)
		}
	})
}
