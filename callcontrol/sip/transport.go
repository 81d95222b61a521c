package sip

// sipgo's transport and transaction layers.

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// The transports, as Via names them.
const udp, tcp, secure = "UDP", "TCP", "TLS"

const (
	// maxMessage has room for the longest descriptor.
	maxMessage = 20 << 10
	// writeLimit bounds how long a party that has stopped reading can hold the lock.
	connectLimit, writeLimit = 10 * time.Second, 2 * time.Second
)

func init() {
	// A V.150.1 offer is longer than the 1,300 octets above which sipgo sends nothing.
	sipgo.UDPMTUSize = maxMessage
	sipgo.SetDefaultLogger(slog.New(slog.DiscardHandler))
}

// flow is the way to a party, and our address on it.
type flow struct {
	remote Address
	local  netip.Addr
}

func addrPort(a net.Addr) netip.AddrPort { return parseSource(a.String()) }

func sourceOf(m sipgo.Message) netip.Addr { return parseSource(m.Source()).Addr() }

func parseSource(text string) netip.AddrPort {
	addr, _ := netip.ParseAddrPort(text) // a socket's is well formed
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

func (a *Agent) flowTo(transport string, to netip.AddrPort) flow {
	return flow{Address{transport, to.Addr().String(), to.Port()}, a.addressFacing(to.Addr())}
}

// flowBack leads to a request's source. Some send datagrams from one port and take
// them on another, which their Contact gives.
func (a *Agent) flowBack(r *request) flow {
	f := a.flowTo(r.Transport(), r.source)
	if contact := r.Contact(); contact != nil && f.remote.Transport == udp {
		if named := addressOf(contact.Address, udp); named.Host == f.remote.Host {
			f.remote.Port = named.Port
		}
	}
	return f
}

// addressFacing asks the routing table, if the socket has every address. Nothing is sent.
func (a *Agent) addressFacing(far netip.Addr) netip.Addr {
	if !a.bound.Addr().IsUnspecified() {
		return a.bound.Addr()
	}
	c, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(far, a.bound.Port())))
	if err != nil {
		return a.bound.Addr()
	}
	defer c.Close()
	return addrPort(c.LocalAddr()).Addr()
}

// own returns where the other end of a flow reaches us.
func (a *Agent) own(f flow) Address {
	port := a.bound.Port()
	if f.remote.Transport == secure && a.cfg.SecureTCP != nil {
		port = addrPort(a.cfg.SecureTCP.Addr()).Port()
	}
	return Address{f.remote.Transport, f.local.WithZone("").String(), port}
}

func (a *Agent) openLayers() {
	parser := sipgo.NewParser()
	parser.MaxMessageLength = maxMessage
	stream := func() *sipgo.TransportTCP {
		return &sipgo.TransportTCP{WriteTimeout: writeLimit, DialerCreate: newDialer}
	}
	a.transport = sipgo.NewTransportLayer(net.DefaultResolver, parser, a.cfg.TLS,
		sipgo.WithTransportLayerTransports(sipgo.TransportsConfig{TCP: stream(), TLS: &sipgo.TransportTLS{TransportTCP: stream()}}))
	a.transport.OnMessage(func(m sipgo.Message) { a.contain(func() { a.arrive(m) }) }) // before the transaction layer's handler
	a.transactions = sipgo.NewTransactionLayer(a.transport)
	a.transactions.OnRequest(func(req *sipgo.Request, tx *sipgo.ServerTx) {
		if !a.contain(func() { a.serve(req, tx) }) {
			tx.Terminate()
		}
	})
}

// listen returns once requests can be sent from the UDP socket.
func (a *Agent) listen() {
	datagrams := &screen{PacketConn: a.cfg.UDP, agent: a, reading: make(chan struct{})}
	a.running.Go(func() { _ = a.transport.ServeUDP(datagrams) }) // each ends when its socket is closed
	if a.cfg.TCP != nil {
		a.running.Go(func() { _ = a.transport.ServeTCP(&door{Listener: a.cfg.TCP, agent: a}) })
	}
	if a.cfg.SecureTCP != nil {
		a.running.Go(func() {
			_ = a.transport.ServeTLS(tls.NewListener(&door{Listener: a.cfg.SecureTCP, agent: a}, a.cfg.TLS))
		})
	}
	<-datagrams.reading
}

// connected reports whether a stream to the address is open.
func (a *Agent) connected(to Address) bool {
	if to.Transport == udp {
		return false
	}
	c, err := a.transport.GetConnection(to.Transport, to.hostPort())
	if err == nil {
		_, _ = c.TryClose() // which only gives back the reference
	}
	return err == nil
}

// address gives a request its Via, and its way out.
func (a *Agent) address(req *sipgo.Request, f flow, branch string) {
	own := a.own(f)
	via := &sipgo.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: own.Transport, Host: own.Host, Port: int(own.Port)}
	via.Params.Add("branch", branch)
	via.Params.Add("rport", "") // RFC 3581
	switch {
	case own.Transport == udp:
		req.Laddr = sipgo.Addr{IP: a.bound.Addr().AsSlice(), Port: int(a.bound.Port())}
	case !a.bound.Addr().IsUnspecified():
		req.Laddr = sipgo.Addr{IP: a.bound.Addr().AsSlice()}
	}
	if own.Transport == secure {
		via.Params.Add("alias", "") // RFC 5923
	}
	req.PrependHeader(via, new(sipgo.MaxForwardsHeader(70)))
	req.SetTransport(own.Transport)
	req.SetDestination(f.remote.hostPort())
}

// outbox sends one dialog's requests in order, though each may wait for a connection.
type outbox struct {
	ctx     context.Context
	abandon context.CancelFunc
	last    chan struct{} // closed when the latest has gone
}

func (a *Agent) newOutbox() *outbox {
	o := &outbox{last: make(chan struct{})}
	o.ctx, o.abandon = context.WithCancel(a.ctx)
	close(o.last)
	return o
}

// send has answered called under the lock with each response, and with each copy
// of a 2xx to an INVITE. It is nil for an ACK.
func (a *Agent) send(o *outbox, req *sipgo.Request, answered func(*sipgo.Response)) {
	before, gone := o.last, make(chan struct{})
	o.last = gone
	ourTag := tag(req.From().Params)
	deliver := func(res *sipgo.Response) { a.locked(func() { a.forCall(ourTag, func() { answered(res) }) }) }
	a.running.Go(func() {
		<-before
		tx, err := a.write(o.ctx, req)
		close(gone)
		switch {
		case req.IsAck():
		case err != nil:
			// sipgo's words for a failure to write quote the request's URI, and so the number.
			if errors.Is(err, sipgo.ErrTransactionTransport) {
				err = socketFault(err)
			}
			deliver(unanswered(sipgo.StatusServiceUnavailable, err))
		default:
			follow(o.ctx, tx, deliver)
		}
	})
}

func socketFault(err error) error {
	if fault, ok := errors.AsType[*net.OpError](err); ok {
		return fault
	}
	return errors.New("the request could not be sent")
}

// write returns no transaction for an ACK.
func (a *Agent) write(ctx context.Context, req *sipgo.Request) (*sipgo.ClientTx, error) {
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, ownRequest{}, true), connectLimit)
	defer cancel()
	if !req.IsAck() {
		return a.transactions.Request(ctx, req)
	}
	c, err := a.transport.ClientRequestConnection(ctx, req)
	if err != nil {
		return nil, err
	}
	defer func() { _, _ = c.TryClose() }()
	return nil, c.WriteMsg(req)
}

func follow(ctx context.Context, tx *sipgo.ClientTx, deliver func(*sipgo.Response)) {
	take := func(res *sipgo.Response) (final bool) {
		if !complete(res) {
			res = unanswered(sipgo.StatusBadGateway, errors.New("the response lacks a header"))
		}
		deliver(res)
		return !res.IsProvisional()
	}
	tx.OnRetransmission(func(res *sipgo.Response) {
		if complete(res) {
			deliver(res)
		}
	})
	for {
		select {
		case res := <-tx.Responses():
			if !take(res) {
				continue
			}
			if !complete(res) {
				tx.Terminate()
			}
		case <-tx.Done():
			deliver(unanswered(sipgo.StatusRequestTimeout, errors.New("no response")))
		case <-ctx.Done():
			tx.Terminate()
		}
		return
	}
}

// unanswered stands for a response that never came (RFC 3261, 8.1.3.1). It has no source.
func unanswered(status int, err error) *sipgo.Response { return sipgo.NewResponse(status, err.Error()) }
