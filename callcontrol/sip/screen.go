package sip

// What stands between the sockets and sipgo, which has no limits of its own.

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	// A source that can be neither a peer nor an adapter has few connections, and briefly.
	maxConnections, maxStrangers = 1024, 16
	strangerLimit                = 10 * time.Second
)

// screen keeps strangers' datagrams from sipgo, which remembers every source.
type screen struct {
	net.PacketConn
	agent   *Agent
	once    sync.Once
	reading chan struct{}
}

func (s *screen) ReadFrom(b []byte) (int, net.Addr, error) {
	s.once.Do(func() { close(s.reading) })
	for {
		n, from, err := s.PacketConn.ReadFrom(b)
		if errors.Is(err, net.ErrClosed) {
			return 0, nil, err
		}
		var admitted bool
		s.agent.contain(func() {
			n = copy(b, mendLines(b[:n]))
			admitted = err == nil && s.admits(b[:n], from)
		})
		if admitted {
			return n, from, nil
		}
	}
}

// mendLines gives CR LF to a header whose lines end in LF or in CR alone.
func mendLines(message []byte) []byte {
	i := bytes.IndexAny(message, "\r\n")
	if i < 0 || bytes.HasPrefix(message[i:], []byte("\r\n")) {
		return message
	}
	ending := message[i : i+1]
	header, body, _ := bytes.Cut(message, bytes.Repeat(ending, 2))
	return slices.Concat(bytes.ReplaceAll(header, ending, []byte("\r\n")), []byte("\r\n\r\n"), body)
}

// admits passes what is from a known host, or belongs to a call or to our challenge.
// It answers the rest itself, and keeps nothing of it.
func (s *screen) admits(datagram []byte, from net.Addr) (admitted bool) {
	a, source := s.agent, addrPort(from)
	// Even a known host's is read here first, as nothing contains a panic in sipgo's own reading.
	m, err := sipgo.ParseMessage(datagram)
	if a.locked(func() { admitted = a.knows(source.Addr()) }); admitted {
		return true
	}
	switch m := m.(type) {
	case *sipgo.Response: // from a next hop that has a name, perhaps
		a.locked(func() { admitted = err == nil && m.From() != nil && a.calls[tag(m.From().Params)] != nil })
	case *sipgo.Request:
		if err != nil || !complete(m) {
			break
		}
		m.SetTransport(udp)
		m.SetSource(from.String())
		a.arrive(m)
		r := &request{Request: m, source: source}
		var res *sipgo.Response
		if a.locked(func() { res, admitted = s.judge(r) }); res != nil {
			s.send(r, res)
		}
	}
	return admitted
}

// judge returns the response to a request that is not admitted, if it has one.
func (s *screen) judge(r *request) (res *sipgo.Response, admitted bool) {
	a, ip := s.agent, r.source.Addr()
	c, given := a.callOf(r.Request), a.credentials(r.Request)
	switch {
	case a.knows(ip), c != nil && c.hears(ip), given != nil && a.fresh(given.Nonce, ip):
		return nil, true
	case r.IsAck():
	case a.expects(ip):
		res, _ = a.handle(r) // a challenge, or the answer to a keep-alive
	default:
		a.forbid(r.source, unknownSource)
		res = reply(r.Request, sipgo.StatusForbidden)
	}
	return res, false
}

func (s *screen) send(r *request, res *sipgo.Response) {
	port := r.source.Port()
	if _, symmetric := parameter(r.Via().Params, "rport"); !symmetric { // RFC 3261, 18.2.2
		port = uint16(cmp.Or(r.Via().Port, sipgo.DefaultUdpPort))
	}
	_, _ = s.WriteTo([]byte(res.String()), net.UDPAddrFromAddrPort(netip.AddrPortFrom(r.source.Addr(), port))) // as any datagram, it may be lost
}

// door bounds a listener's connections, so that those who have shown no password
// cannot take the room of those who are known.
type door struct {
	net.Listener
	agent                      *Agent
	known, expected, strangers atomic.Int32
}

func (d *door) Accept() (net.Conn, error) {
	for {
		c, err := d.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		if err != nil {
			time.Sleep(sipgo.T1) // out of descriptors, most likely
			continue
		}
		var known, expected bool
		ip := addrPort(c.RemoteAddr()).Addr()
		d.agent.locked(func() { known, expected = d.agent.knows(ip), d.agent.expects(ip) })
		count, most := &d.known, int32(maxConnections)
		switch {
		case known:
		case expected:
			count = &d.expected
		default:
			count, most = &d.strangers, maxStrangers
			_ = c.SetReadDeadline(time.Now().Add(strangerLimit))
		}
		counted := &countedConn{c, sync.OnceFunc(func() { count.Add(-1) })}
		if count.Add(1) <= most {
			return counted, nil
		}
		_ = counted.Close()
	}
}

type countedConn struct {
	net.Conn
	uncount func()
}

func (c *countedConn) Close() error {
	c.uncount()
	return c.Conn.Close()
}

// ownRequest is a key in the context of a request that we send.
type ownRequest struct{}

// newDialer connects only for our own requests. If a request's connection has closed,
// sipgo would open one back to any source, and past the door's limits.
func newDialer(local net.Addr) net.Dialer {
	return net.Dialer{LocalAddr: local, ControlContext: func(ctx context.Context, _, _ string, _ syscall.RawConn) error {
		if ctx.Value(ownRequest{}) == nil {
			return errors.New("no connection is opened for a response")
		}
		return nil
	}}
}
