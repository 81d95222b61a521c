package relay

// A session's SPRT entity, and its control messages (V.150.1, 14.7).

import (
	"fmt"
	"time"

	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/sprt"
)

// probeTime is how long the far gateway may be silent before it is sent
// something to acknowledge, so that an outage is noticed on an idle call too.
const probeTime = 5 * time.Second

type transport struct {
	conn    *sprt.Conn
	parser  v150.Parser
	queue   []v150.Message // waiting for the far INIT, or for room in the window
	heardAt time.Duration
	buf     [sprt.MaxPacket]byte `cache:"cold"`
}

// open activates the transport and sends INIT (22.2.3.3.1).
func (s *session) open() {
	a := &s.c.agreed
	s.conn = sprt.New(sprt.Config{
		SendType: a.SPRT.Send, ReceiveType: a.SPRT.Receive,
		Payload: a.SPRTLimits.MaxPayload, Window1: a.SPRTLimits.Window1, Window2: a.SPRTLimits.Window2,
	})
	s.heardAt = s.c.time()
	s.transmit(sprt.Expedited, s.initMessage())
}

func (s *session) receive(packet []byte) error {
	err := s.conn.Receive(s.c.time(), packet)
	if err == nil {
		s.heardAt = s.c.time()
	}
	return err
}

// send queues a control message. Only the latest MR_EVENT matters to a gateway
// that has not been told the others, which bounds the queue.
func (s *session) send(m v150.Message) {
	if last := len(s.queue) - 1; last >= 0 && m.ID() == v150.IDEvent && s.queue[last].ID() == v150.IDEvent {
		s.queue = s.queue[:last]
	}
	s.queue = append(s.queue, m)
}

// transmit sends a message other than data on a channel that is Writable.
func (s *session) transmit(ch sprt.Channel, m v150.Message) {
	_ = s.conn.Send(ch, m.Append(s.buf[:0])) // each is shorter than the least payload size
	s.reportMessage(event.MessageSent, m)
}

func (s *session) reportMessage(kind event.Kind, m v150.Message) {
	detail := m.ID().String()
	switch m := m.(type) {
	case *v150.Event:
		s.reportMessage(kind, *m)
		return
	case v150.Event:
		if m.Kind == v150.NoEvent {
			return
		}
		detail = fmt.Sprintf("%s (%v)", detail, m.Kind)
	}
	s.c.report(event.Event{Kind: kind, Detail: detail})
}

func (s *session) readControl() {
	for {
		n, _ := s.conn.Read(sprt.Expedited, s.buf[:])
		if n == 0 {
			return
		}
		if m, err := s.parser.Parse(s.buf[:n]); err != nil {
			s.c.stats.Malformed++
		} else {
			s.reportMessage(event.MessageReceived, m)
			s.handle(m)
		}
	}
}

// poll sends what is due.
func (s *session) poll() {
	now := s.c.time()
	if now > s.heardAt+probeTime && s.idle() {
		s.send(v150.Event{})
	}
	// Nothing follows INIT until the far gateway's has come (clause 11).
	for len(s.queue) > 0 && s.far.hasInit && s.conn.Writable(sprt.Expedited) {
		s.transmit(sprt.Expedited, s.queue[0])
		s.queue = s.queue[1:]
	}
	for n := s.conn.Poll(now, s.buf[:]); n > 0; n = s.conn.Poll(now, s.buf[:]) {
		s.c.out.SendSPRT(s.buf[:n])
	}
}

// idle reports whether every control message has been acknowledged.
func (s *session) idle() bool { return len(s.queue) == 0 && s.conn.Pending(sprt.Expedited) == 0 }

// outage returns for how long the far gateway has not been reached.
func (s *session) outage() time.Duration {
	now := s.c.time()
	if !s.far.hasInit {
		return now - s.began
	}
	return s.conn.Outage(now)
}
