package relay

// The data transfer phase (V.150.1, 22.3). Each direction is pulled by its far
// end, so a slow modem fills the SPRT window, which stops the other gateway
// reading its link, which sends RNR (12.2.2):
//
//	link ─ transcoder ─ I_OCTET or I_CHAR ─ SPRT window
//	link ← transcoder ← I_OCTET or I_CHAR ← SPRT window
//
// bits.go has the types that go round the link.

import (
	"errors"
	"fmt"
	"time"

	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/sprt"
	"github.com/moipgw/moipgw/v42"
)

// gatherTime is the least time between messages that are not full. A keystroke
// on an idle call leaves at once, and a stream does not spend the window on scraps.
const gatherTime = 20 * time.Millisecond

type transfer struct {
	s        *session
	channel  sprt.Channel // that we send on
	dataType v150.ID      // that we send
	// sent and received are the compression on the network.
	sent, received compress.Params
	up, down       *compress.Transcoder
	// usedUp and usedDown say that data has passed since compression last started.
	usedUp, usedDown bool

	gathered []byte // from the modem, for the next message
	sentAt   time.Duration
	drained  bool // nothing from the modem is waiting

	farTypes typeSet // the kind that the far gateway has begun to send
	arrived  []byte  // what is left of the last message; it lies in message
	starved  bool    // nothing for the modem is waiting

	bitStreams
	rateControl

	gatherSpace, message, block [sprt.MaxPayload]byte
}

// startTransfer begins once both gateways have sent CONNECT (22.3.3).
func (s *session) startTransfer() {
	if !s.connected || !s.far.connected {
		return
	}
	own, far := s.leg.Established, s.far.connect
	if own.Protocol == v42.Synchronous && far.ErrorControl != v150.NoErrorControl {
		s.hangUp(event.LinkFailed, "synchronous data cannot cross to a leg with error control") // 14.5
		return
	}
	if far.ErrorControl != v150.NoErrorControl {
		// Only a leg with error control can be made to wait, so only then is a hold granted.
		s.leg.Modem.SetHoldLimit(s.c.settings.HoldLimit)
	}
	t := &transfer{s: s, dataType: s.selectType()}
	t.gathered = t.gatherSpace[:0]
	var formErr, upErr, downErr error
	if t.sent, t.received, formErr = s.networkForms(); formErr == nil {
		t.up, upErr = compress.NewTranscoder(own.Rx, t.sent, (*fromLink)(t))
		t.down, downErr = compress.NewTranscoder(t.received, own.Tx, (*fromNetwork)(t))
	}
	if err := errors.Join(formErr, upErr, downErr); err != nil {
		s.hangUp(event.CompressionFailed, err.Error())
		return
	}
	t.channel = s.selectChannel(t.sent)
	if !bitTypes.has(t.dataType) {
		s.leg.Recorder = nil
	}
	s.transfer = t
	scenario, _ := s.scenario()
	s.c.report(event.Event{Kind: event.Relaying, Detail: fmt.Sprintf("%v, %v on %v; the far leg is %v at %d/%d bit/s",
		scenario, t.dataType, t.channel, far.Modulation, far.ReceiveRate, far.TransmitRate)})
}

// advance runs after each block of the line.
func (t *transfer) advance() {
	t.matchRate()
	t.relayDestruction()
	if bitTypes.has(t.dataType) {
		t.sendBits()
	} else {
		t.sendOctets()
	}
	t.countLosses()
}

// sendOctets sends what the modem has sent, as far as the window allows.
func (t *transfer) sendOctets() {
	s := t.s
	if t.drained = false; s.breaks.holding() && !s.farGone {
		t.drained = s.cause != 0 && s.breaks.purging > 0 // the break will never end now
		return
	}
	room := s.conn.PayloadSize(t.channel) - maxDataHeader
	for {
		n, err := t.up.Read(t.gathered[len(t.gathered):room])
		if err != nil {
			s.hangUp(event.CompressionFailed, err.Error())
		}
		if t.gathered = t.gathered[:len(t.gathered)+n]; len(t.gathered) > 0 {
			t.noteSending()
		}
		switch {
		case len(t.gathered) == 0:
			t.drained = t.passMarks()
			return
		case s.farGone:
			// There is no one to take it, and the link's events lie behind it.
		case !t.maySend(len(t.gathered) == room):
			return
		default:
			t.send(t.appendCharacters(t.block[:0], t.gathered))
			t.fillBucket(len(t.gathered))
		}
		t.gathered = t.gathered[:0]
	}
}

// maySend reports whether a data message may go now.
func (t *transfer) maySend(full bool) bool {
	return t.s.conn.Writable(t.channel) && (full || t.s.c.time() >= t.sentAt+gatherTime) && !t.paced()
}

func (t *transfer) send(message []byte) {
	_ = t.s.conn.Send(t.channel, message) // it fits, and there is room
	t.sentAt = t.s.c.time()
	t.s.movedAt = t.sentAt
}

// fromLink is a transfer as the source of its up transcoder.
type fromLink transfer

func (t *fromLink) Read(p []byte) (int, error) {
	if len(t.s.breaks.marks) > 0 || t.s.resetting || t.s.abandoned {
		return 0, nil
	}
	n := t.s.leg.Link.Read(p)
	t.usedUp = t.usedUp || n > 0
	return n, nil
}

// toModem writes what the far gateway has sent, as far as the line allows.
func (t *transfer) toModem() {
	s := t.s
	t.spoolUnreliable()
	t.signalBreaks()
	for t.discarding() {
		if !t.fetch() {
			return
		}
	}
	if t.starved = false; t.changingRate() || s.resetting {
		return
	}
	if s.leg.Playout == nil {
		t.writeOctets()
	}
	if s.leg.Playout != nil {
		t.playBits()
	}
}

// discarding reports whether the far gateway's data is of no use. Once our leg
// has ended it is read all the same, so that the far gateway can finish.
func (t *transfer) discarding() bool { return t.s.cause != 0 || t.s.breaks.discarding() }

func (t *transfer) writeOctets() {
	s := t.s
	for {
		room := min(len(t.block), s.leg.Link.Writable())
		n, err := t.down.Read(t.block[:room])
		t.starved = n < room
		if err != nil && s.leg.Link.Pending() == 0 {
			s.hangUp(event.CompressionFailed, err.Error())
		}
		if n == 0 {
			break
		}
		s.leg.Link.Write(t.block[:n])
		t.usedDown, s.movedAt = true, s.c.time()
	}
	if t.starved {
		t.signalBreakInSequence()
	}
}

// delivered reports whether our modem has all that the far gateway sent.
func (t *transfer) delivered() bool { return t.starved && t.unsent() == 0 && !t.s.breaks.signalling() }

// unsent returns how much has been written that the line has yet to take.
func (t *transfer) unsent() int {
	if p := t.s.leg.Playout; p != nil {
		return p.Pending()
	}
	return t.s.leg.Link.Pending()
}

// fromNetwork is a transfer as the source of its down transcoder.
type fromNetwork transfer

func (from *fromNetwork) Read(p []byte) (int, error) {
	t := (*transfer)(from)
	for len(t.arrived) == 0 && !t.spoiled {
		if t.farTypes == bitTypes || t.s.breaks.due || !t.fetch() {
			break
		}
	}
	switch {
	case t.spoiled:
		return 0, errSpoiled
	case t.farTypes != characterTypes:
		return 0, nil
	}
	n := copy(p, t.arrived)
	t.arrived = t.arrived[n:]
	return n, nil
}

// fetch takes the next message of the data channels, and reports whether there was one.
func (t *transfer) fetch() bool {
	s, ch := t.s, sprt.Reliable
	n, _ := s.conn.Read(ch, t.message[:])
	if n == 0 {
		if ch, n = sprt.Sequenced, t.unspool(); n == 0 {
			return false
		}
	}
	m, err := s.parser.Parse(t.message[:n])
	switch {
	case err != nil:
		s.c.stats.Malformed++
		t.spoiled = !t.gap(1)
	case m.ID() == v150.IDBreak || m.ID() == v150.IDBreakAck:
		s.reportMessage(event.MessageReceived, m)
		s.handleBreak(m, ch)
	case m.ID() == v150.IDNull || t.discarding():
	case !t.admits(m.ID()):
		s.c.stats.Unexpected++
	default:
		t.take(m)
	}
	return true
}

// admits reports whether our leg can take a type, which may not change (14.4).
func (t *transfer) admits(id v150.ID) bool {
	switch protocol := t.s.leg.Established.Protocol; {
	case t.farTypes != 0:
	case characterTypes.has(id) && protocol != v42.Synchronous:
		t.farTypes = characterTypes
	case bitTypes.has(id) && protocol != v42.LAPM && t.received.Algorithm == compress.None:
		t.farTypes = bitTypes
	}
	return t.farTypes.has(id)
}

func (t *transfer) take(message v150.Message) {
	switch m := message.(type) {
	case *v150.Octet:
		// Only DLCI 0 is the terminals' data (V.42 Table 10).
		if m.Address.DLCI == 0 && m.Address.Low == 0 {
			t.arrived = m.Data
		}
	case *v150.Char:
		if t.s.leg.Established.Protocol == v42.V14 && t.received.Algorithm == compress.None {
			padWithMarks(m)
		}
		t.arrived = m.Data
	default:
		t.takeBits(m)
	}
}
