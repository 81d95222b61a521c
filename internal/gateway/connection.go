package gateway

// A connection: a channel, its sockets, and what its controller has asked of it.

import (
	"cmp"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/udp"
)

// plan is what a controller last asked of a connection. It is never modified.
type plan struct {
	sdp.Negotiation
	mode        callcontrol.Mode
	uncancelled bool
	released    bool // the far end has left the call
}

// remoteRTCP is the port after RTP's (RFC 3550, clause 11), or zero if there is none.
func (p *plan) remoteRTCP() netip.AddrPort {
	rtp := p.Agreed.RemoteRTP
	if rtcp := netip.AddrPortFrom(rtp.Addr(), rtp.Port()+1); rtp.IsValid() && rtcp.Port() != 0 && rtcp != p.Agreed.RemoteSPRT {
		return rtcp
	}
	return netip.AddrPort{}
}

// modified returns the plan that a request makes of this one.
func (p plan) modified(r callcontrol.ModifyRequest) (_ *plan, err error) {
	if p.mode = cmp.Or(r.Mode, p.mode); !slices.Contains(modes, p.mode) {
		return nil, callcontrol.ErrUnsupportedMode
	}
	if r.Options.EchoCancellation != 0 {
		p.uncancelled = r.Options.EchoCancellation == callcontrol.Off
	}
	p.Negotiation, err = p.Renegotiate(r.Options.Media, r.Remote)
	return &p, err
}

// connection implements relay.Output.
type connection struct {
	endpoint *Endpoint
	id       callcontrol.ConnectionID
	call     string
	sockets

	plan     atomic.Pointer[plan]
	inbox    inbox
	counters counters
	mode     atomic.Uint32 // an event.Mode
	training atomic.Bool   // its modem is starting or retraining

	// taken gives the rest to the line for a block, or to close for good.
	taken   atomic.Bool
	channel *relay.Channel // nil after a fault
	applied *plan
	flow    callcontrol.Mode // the plan's mode, widened to carry a signal
	signal  *signal          // being sent to the far end
	started bool             // a valid packet has come
	fax     faxState
	record  Record `cache:"cold"`
}

func (c *connection) start(p *plan, seed uint64) {
	c.plan.Store(p)
	c.channel = relay.NewChannel(c.endpoint.line.Relay, seed, c)
	c.counters.publish(c.channel)
	c.listen(c.rtp, c.receive)
	c.listen(c.rtcp, c.receiveRTCP)
	if c.sprt != nil {
		c.listen(c.sprt, c.receive)
	}
}

// listen shows a tap the packets of strangers too, as they explain many a silent call.
func (c *connection) listen(s udp.Socket, receive udp.Receiver) {
	s.Start(maxPacket, func(from netip.AddrPort, packet []byte) {
		c.endpoint.tap.packet(from, s.Addr(), packet)
		receive(from, packet)
	})
}

func (c *connection) transmit(s udp.Socket, to netip.AddrPort, packet []byte) {
	c.endpoint.tap.packet(s.Addr(), to, packet)
	s.Send(to, packet)
}

// receive runs on a socket's goroutine.
func (c *connection) receive(from netip.AddrPort, packet []byte) {
	switch p := c.plan.Load(); {
	case from != p.Agreed.RemoteRTP && from != p.Agreed.RemoteSPRT:
		c.counters.strangers.Add(1)
	case !p.mode.Receives():
	case !c.inbox.put(packet):
		c.counters.overflows.Add(1)
	default:
		c.counters.received.add(packet)
	}
}

// receiveRTCP takes reports in every mode (J.162, 6.3), and nothing else.
func (c *connection) receiveRTCP(from netip.AddrPort, packet []byte) {
	switch {
	case from != c.plan.Load().remoteRTCP() || !media.IsRTCP(packet):
		c.counters.strangers.Add(1)
	case !c.inbox.put(packet):
		c.counters.overflows.Add(1)
	}
}

// acquire fails if the connection is being closed, or has lost its channel.
func (c *connection) acquire() bool {
	if !c.taken.CompareAndSwap(false, true) {
		return false
	}
	if c.channel == nil {
		c.release()
		return false
	}
	return true
}

func (c *connection) release() { c.taken.Store(false) }

// close waits out the line's last block, so that it is never the line that waits
// for the sockets. The connection is no longer among its endpoint's.
func (c *connection) close(cause string) {
	for !c.taken.CompareAndSwap(false, true) {
		time.Sleep(50 * time.Microsecond)
	}
	if c.endpoint.alarm.Load() {
		cause = CauseAlarm
	}
	c.record.end(cause, "")
	if c.channel != nil {
		c.closeChannel()
	}
	c.sockets.close()
}

// prepare brings the channel up to date for a block.
func (c *connection) prepare(signals []*signal) {
	p := c.plan.Load()
	if p != c.applied {
		c.applied = p
		c.channel.Configure(p.Agreed)
		c.channel.SetEchoCancelling(!p.uncancelled)
		if p.released {
			c.channel.FarReleased()
		}
	}
	c.chooseSignal(signals)
	switch c.flow = p.mode; {
	case c.signal == nil || p.mode.Sends():
	case p.mode.Receives():
		c.flow = callcontrol.SendReceive
	default:
		c.flow = callcontrol.SendOnly
	}
	c.channel.SetMode(c.flow)
	c.inbox.drain(c)
}

func (c *connection) chooseSignal(signals []*signal) {
	var latest *signal
	for _, s := range signals {
		if s.connection == c && !s.ended.Load() {
			latest = s
		}
	}
	if latest == c.signal {
		return
	}
	if c.signal = latest; latest == nil {
		c.channel.SendTone(nil)
	} else {
		c.channel.SendTone(latest.tone)
	}
}

// hearsLine reports whether the channel's own discriminator is given the line.
func (c *connection) hearsLine() bool {
	return c.flow != callcontrol.Inactive && c.flow != callcontrol.NetworkLoop && c.flow != callcontrol.NetworkTest
}

// Receive takes a packet from the inbox.
func (c *connection) Receive(packet []byte) {
	if c.started || media.IsRTCP(packet) {
		c.channel.Receive(packet)
		return
	}
	before := c.channel.Stats()
	c.channel.Receive(packet)
	after := c.channel.Stats()
	if c.started = after.Malformed == before.Malformed && after.Unexpected == before.Unexpected; c.started {
		c.endpoint.emit(callcontrol.Event{Kind: callcontrol.MediaStart, Connection: c.id})
	}
}

func (c *connection) SendRTP(packet []byte) { c.send(c.rtp, c.applied.Agreed.RemoteRTP, packet) }

func (c *connection) SendRTCP(packet []byte) {
	if to := c.applied.remoteRTCP(); to.IsValid() {
		c.transmit(c.rtcp, to, packet)
	}
}

func (c *connection) SendSPRT(packet []byte) {
	socket := c.rtp
	if c.sprt != nil && c.sprt.Addr().Port() == c.applied.Agreed.LocalSPRTPort {
		socket = c.sprt
	}
	c.send(socket, c.applied.Agreed.RemoteSPRT, packet)
}

func (c *connection) send(s udp.Socket, to netip.AddrPort, packet []byte) {
	if to.IsValid() && c.flow.Sends() {
		c.transmit(s, to, packet)
		c.counters.sent.add(packet)
	}
}

func (c *connection) Report(e event.Event) {
	switch e.Kind {
	case event.ModeChanged:
		if c.mode.Store(uint32(e.Mode)); e.Mode == event.Audio {
			c.endFax()
		}
	case event.Heard:
		c.endpoint.hearTone(e.Signal)
		c.watchForFax(e)
	case event.Trained, event.Relaying:
		c.endpoint.working.stale = true
	}
	c.record.note(e)
	c.counters.noted.note(e)
	c.training.Store(c.counters.noted.Modem.Stage == Starting || c.counters.noted.Modem.Stage == Retraining)
	c.endpoint.report(c.id, e)
}
