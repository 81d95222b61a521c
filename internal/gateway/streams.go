package gateway

// The gateway as a trunk's controller sees it. Its connections are ordinary ones
// on sockets that outlast them, so that a move is the end of one and the start of
// another with the same ports and descriptors.

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/internal/udp"
)

// trunks implements callcontrol.Trunks. The gateway's lock guards it.
type trunks struct {
	*Gateway
	streams map[callcontrol.ConnectionID]*stream
}

// stream is a connection, wherever it is.
type stream struct {
	sockets
	call   string
	relays bool // it has declared modem relay
	// plan is the connection's, and on is nil while that is on no endpoint.
	plan *plan
	on   *connection
}

func (s *stream) live() bool {
	return s.on != nil && slices.Contains(s.on.endpoint.connections.load(), s.on)
}

func newTrunks(g *Gateway) *trunks { return &trunks{g, map[callcontrol.ConnectionID]*stream{}} }

func (t *trunks) List(r callcontrol.ListRequest) (callcontrol.ListResult, error) {
	result, err := t.Gateway.List(r)
	for i, e := range result.Endpoints {
		result.Endpoints[i].Octets = uint64(t.named[e.Name].samples.Load())
	}
	return result, err
}

func (t *trunks) Seize(r callcontrol.SeizeRequest) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	e, err := t.endpoint(r.Endpoint)
	if err != nil {
		return err
	}
	if !e.trunk.seized() && len(e.connections.load()) > 0 {
		return callcontrol.ErrEndpointBusy
	}
	e.trunk.settings.Store(&r)
	return nil
}

func (t *trunks) Release(r callcontrol.ReleaseRequest) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	e, err := t.endpoint(r.Endpoint)
	if err == nil {
		e.trunk.settings.Store(nil)
	}
	return err
}

func (t *trunks) Reserve(r callcontrol.ReserveRequest) (result callcontrol.CreateResult, _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	like, err := t.endpoint(r.Like)
	if err == nil && t.cfg.Admit != nil {
		err = t.cfg.Admit()
	}
	if err != nil {
		return result, err
	}
	s := &stream{call: r.Call, relays: like.can.Media.Relay != nil, plan: &plan{mode: callcontrol.Inactive}}
	opened, err := t.openSockets(s.relays && !t.cfg.SharedPort)
	if err != nil {
		return result, err
	}
	id := t.lastID + 1
	local := sdp.Local{Capabilities: like.can.Media, SessionID: uint64(id), RTP: opened.rtp.Addr(), OfferLatent: r.Latent}
	if opened.sprt != nil {
		local.SPRTPort = opened.sprt.Addr().Port()
	}
	if s.plan.Negotiation, err = sdp.Negotiate(local, r.Options.Media, r.Remote); err != nil {
		opened.close()
		return result, err
	}
	s.plan.uncancelled = r.Options.EchoCancellation == callcontrol.Off
	s.sockets = sockets{rtp: lend(opened.rtp), rtcp: lend(opened.rtcp), sprt: lend(opened.sprt)}
	s.mark(*cmp.Or(r.Options.TypeOfService, &t.cfg.TypeOfService))
	t.lastID, t.streams[id] = id, s
	return callcontrol.CreateResult{Connection: id, Local: s.plan.Local}, nil
}

// stream finds a connection that is on the named endpoint, or on none if that is empty.
func (t *trunks) stream(endpoint string, id callcontrol.ConnectionID) (*stream, error) {
	s := t.streams[id]
	if s != nil && s.on != nil && !s.live() { // the gateway has closed
		t.discard(id)
		s = nil
	}
	if s == nil || (s.on == nil) != (endpoint == "") || s.on != nil && s.on.endpoint.line.Name != endpoint {
		return nil, callcontrol.ErrUnknownConnection
	}
	return s, nil
}

func (t *trunks) Move(r callcontrol.MoveRequest) (result callcontrol.MoveResult, _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s, err := t.stream(r.From, r.Connection)
	if err != nil {
		return result, err
	}
	to := t.named[r.To]
	switch {
	case r.To == "":
	case to == nil:
		return result, callcontrol.ErrUnknownEndpoint
	case !to.trunk.seized():
		return result, fmt.Errorf("%w: it has not been seized", callcontrol.ErrEndpointNotReady)
	case len(to.connections.load()) == MaxConnections && r.To != r.From:
		return result, fmt.Errorf("%w: an endpoint has at most %d connections", callcontrol.ErrNoResources, MaxConnections)
	case s.relays && to.can.Media.Relay == nil:
		return result, fmt.Errorf("%w: the connection has declared modem relay, which %s does not do", callcontrol.ErrUnsupportedOption, r.To)
	}
	if s.on != nil {
		t.end(s.on, CauseDeleted)
		result.Statistics = s.on.counters.statistics()
	}
	if s.on, s.call = nil, cmp.Or(r.Call, s.call); r.To != "" {
		s.on = &connection{endpoint: to, id: r.Connection, call: s.call, sockets: s.sockets}
		s.on.start(s.plan, t.rng.Uint64())
		to.connections.add(s.on)
	}
	return result, nil
}

func (t *trunks) Modify(r callcontrol.ModifyRequest) (result callcontrol.ModifyResult, _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s, err := t.stream(r.Endpoint, r.Connection)
	if err != nil {
		return result, err
	}
	p, err := s.plan.modified(r)
	if err != nil {
		return result, err
	}
	if r.Options.TypeOfService != nil {
		s.mark(*r.Options.TypeOfService)
	}
	if s.plan = p; s.on != nil {
		s.on.plan.Store(p)
	}
	return callcontrol.ModifyResult{Local: p.Local}, nil
}

func (t *trunks) Delete(r callcontrol.DeleteRequest) (result callcontrol.DeleteResult, _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s, err := t.stream(r.Endpoint, r.Connection)
	if err != nil {
		return result, err
	}
	if t.discard(r.Connection); s.on != nil {
		result.Statistics = s.on.counters.statistics()
	}
	return result, nil
}

func (t *trunks) discard(id callcontrol.ConnectionID) {
	s := t.streams[id]
	if s.live() {
		t.end(s.on, CauseDeleted)
	}
	s.each(func(socket udp.Socket) { socket.(*lentSocket).Socket.Close() })
	delete(t.streams, id)
}

// close releases the ports of the connections that are left.
func (t *trunks) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for id := range t.streams {
		t.discard(id)
	}
}

func (t *trunks) Play(r callcontrol.PlayRequest) (result callcontrol.PlayResult, _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e, err := t.endpoint(r.Endpoint)
	if err != nil {
		return result, err
	}
	if r.Connection == 0 {
		return t.startSignal(e, nil, r)
	}
	s, err := t.stream(r.Endpoint, r.Connection)
	if err != nil {
		return result, err
	}
	return t.startSignal(e, s.on, r)
}

// lentSocket stays open when the connection that has started it closes it.
type lentSocket struct {
	udp.Socket
	mu       sync.Mutex
	receiver udp.Receiver
}

func lend(socket udp.Socket) udp.Socket {
	if socket == nil {
		return nil
	}
	l := &lentSocket{Socket: socket}
	socket.Start(maxPacket, func(from netip.AddrPort, packet []byte) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.receiver != nil {
			l.receiver(from, packet)
		}
	})
	return l
}

func (l *lentSocket) Start(_ int, r udp.Receiver) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.receiver = r
}

func (l *lentSocket) Close() { l.Start(0, nil) }
