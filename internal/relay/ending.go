package relay

// Cleardown (V.150.1, clause 24). A modem that hangs up has been told that its
// data arrived, so that data is delivered before the other leg is cleared:
//
//	our leg ends ─ its data is acknowledged ─ CLEARDOWN ─ SSE audio
//	CLEARDOWN or SSE audio comes ─ its data reaches our modem ─ we hang up

import (
	"time"

	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/sprt"
	"github.com/moipgw/moipgw/sse"
)

// cleardownWait is how long CLEARDOWN may wait for its acknowledgement.
const cleardownWait = 2 * time.Second

type ending struct {
	cause event.Cause // of our leg's end; zero while it lasts
	// farGone says that the far gateway takes no more data, and farDetail why.
	farGone   bool
	farDetail string
	clearedAt time.Duration // when CLEARDOWN was queued; zero before
	// movedAt is when data last moved, which bounds the wait for the rest.
	movedAt time.Duration
}

// farEnded says that the other leg is over.
func (s *session) farEnded(detail string) {
	if !s.farGone {
		s.farGone, s.farDetail, s.movedAt = true, detail, s.c.time()
	}
}

// hangUp ends our leg in good order.
func (s *session) hangUp(cause event.Cause, detail string) {
	if s.leg != nil {
		s.leg.HangUp(cause, detail)
	} else if s.cause == 0 {
		s.Report(event.Event{Kind: event.Cleared, Cause: cause, Detail: detail})
	}
}

// drop ends our leg at once.
func (s *session) drop(cause event.Cause) {
	if s.leg != nil {
		s.leg.Drop(cause)
	}
	s.hangUp(cause, "")
}

// abort ends the call when the far gateway can no longer be told.
func (s *session) abort(cause event.Cause, detail string) {
	s.farEnded(detail)
	s.hangUp(cause, detail)
}

func (s *session) advanceEnding() {
	now := s.c.time()
	if s.cause == 0 && !s.farGone || s.waitsForHold() {
		s.movedAt = now
	}
	stuck := now > s.movedAt+s.c.settings.OutageLimit
	switch {
	case !s.farGone && s.outage() > s.c.settings.OutageLimit:
		s.abort(event.NetworkOutage, "")
	case s.cause == 0 && s.farGone && (stuck || s.transfer == nil || s.transfer.delivered()):
		s.hangUp(event.FarGateway, s.farDetail)
	case s.cause != 0 && !s.farGone && s.clearedAt == 0 && (stuck || s.forwarded()):
		s.send(v150.Cleardown{Cause: cleardownCode(s.cause)})
		s.clearedAt = now
	}
}

// forwarded reports whether the far gateway has all that our modem sent.
func (s *session) forwarded() bool {
	if s.transfer == nil {
		// A linked modem may have sent data that waits for the other leg.
		return s.leg == nil || s.leg.Established.Protocol == 0 || s.connected && s.far.connected
	}
	return s.transfer.drained && s.conn.Pending(sprt.Reliable) == 0
}

// finished reports whether the line and the far gateway are both done with.
func (s *session) finished() bool {
	told := s.farGone || s.clearedAt != 0 && (s.idle() || s.c.time() > s.clearedAt+cleardownWait)
	return s.cause != 0 && told && (s.leg == nil || s.leg.Down())
}

// abandonSession clears a call whose gateways have fallen out of step.
func (c *Channel) abandonSession(detail string) {
	if c.session != nil {
		c.session.farEnded(detail)
	}
}

// endSession returns the channel to audio.
func (c *Channel) endSession() {
	cause := c.session.cause
	c.discardSession()
	if c.mode == event.Relay {
		c.announce(sse.Audio, sse.ReasonCleardown, cleardownCode(cause).Info())
	}
	c.concealed, c.spentUntil = true, c.time()+spentTime
}

func (c *Channel) discardSession() {
	c.stats = c.Stats()
	if c.session.leg != nil {
		c.listener = newListener(c.settings.Law, c.now)
	}
	c.session = nil
	c.playout.Reset()
}

// FarReleased says that the signalling has ended the call at the far gateway. As
// after CLEARDOWN, the data in hand reaches the modem, and the mode is then audio.
func (c *Channel) FarReleased() {
	if c.session == nil {
		c.enter(event.Audio)
	}
	c.abandonSession("the far end has released the call")
}
