// Package sprt implements the Simple Packet Relay Transport of ITU-T V.150.1
// Annex B: four channels of messages over UDP, two of them reliable.
//
// A Conn does no I/O and reads no clock. Messages go in with Send and come out
// with Read; packets go in with Receive and come out with Poll, which the
// caller repeats until it returns 0, every 5 ms or so. Times are offsets from
// any fixed instant, and are never negative or decreasing. After New, only the
// first message in each direction of an unreliable channel allocates. A Conn is not
// safe for concurrent use.
package sprt

import (
	"errors"
	"io"
	"time"
)

// The errors of Send and Read.
var (
	ErrFull    = errors.New("sprt: the channel's window is full")
	ErrSize    = errors.New("sprt: the message is empty or longer than the channel's payload size")
	ErrChannel = errors.New("sprt: no such transport channel")
)

// The queues of the unreliable channels, in messages.
const (
	unsequencedQueue = 4
	sequencedQueue   = 32
)

// Stats counts what a Conn has done.
type Stats struct {
	PacketsSent     uint64 // of every kind
	Retransmissions uint64 // packets sent that repeated a message
	AckOnly         uint64 // packets sent without a message
	PacketsReceived uint64 // well-formed ones
	Malformed       uint64 // packets for which Receive returned an error
	Duplicates      uint64 // messages that came again, or on TC3 too late
	Refused         uint64 // messages beyond the window or of an earlier subsession
	Missed          uint64 // TC0 and TC3 messages given up as lost or unread
	Subsessions     uint64 // changes of the peer's SSID

	RoundTrip time.Duration // smoothed; zero until measured
	Timeout   time.Duration // the present TR03
}

// Conn is one SPRT entity (B.2.1).
type Conn struct {
	config    Config
	senders   [2]sender // TC1 and TC2
	outboxes  [2]outbox // TC0 and TC3
	receivers [channels]receiver
	acks      ackQueue
	rtt       roundTrip
	resendAt  time.Duration // the pace of retransmissions

	ssid       uint8
	peerSSID   uint8
	peerSSIDAt time.Duration // when a packet last bore it

	stats Stats
}

// New returns an entity whose channels are open and empty.
func New(config Config) *Conn {
	config = config.withDefaults()
	c := &Conn{config: config}
	for i, size := range [channels]int{unsequencedQueue, config.Window1, config.Window2, sequencedQueue} {
		// A peer that read the negotiation differently is still understood, so each
		// receiver takes the longest payload.
		if ch := Channel(i); ch.reliable() {
			*c.sender(ch) = sender{ring: newRing[flight](size, config.Payload[ch]), rtt: &c.rtt}
			c.receivers[ch].ring = newRing[held](size, MaxPayload)
		} else {
			c.outbox(ch).ring = newSpareRing[struct{}](size, config.Payload[ch])
			c.receivers[ch].ring = newSpareRing[held](size, MaxPayload)
		}
	}
	return c
}

func (c *Conn) sender(ch Channel) *sender { return &c.senders[ch-Reliable] }

func (c *Conn) outbox(ch Channel) *outbox { return &c.outboxes[ch/Sequenced] }

// PayloadSize returns the length of the longest message that Send takes on ch.
func (c *Conn) PayloadSize(ch Channel) int {
	if ch >= channels {
		return 0
	}
	return c.config.Payload[ch]
}

// Writable reports whether Send would take a message on ch. A reliable channel
// stops being writable when a window of messages is unread at the far end
// (B.2.3.5); there is no queue besides the window.
func (c *Conn) Writable(ch Channel) bool {
	if ch.reliable() {
		return c.sender(ch).room() > 0
	}
	return ch < channels && c.outbox(ch).room() > 0
}

// Send copies one message for the next Poll to transmit.
func (c *Conn) Send(ch Channel, payload []byte) error {
	switch {
	case ch >= channels:
		return ErrChannel
	case len(payload) == 0 || len(payload) > c.config.Payload[ch]:
		return ErrSize
	case !c.Writable(ch):
		return ErrFull
	case ch.reliable():
		c.sender(ch).push(payload)
	default:
		c.outbox(ch).push(payload)
	}
	return nil
}

// Read moves the next message of ch to buf and returns its length, or 0 if
// there is none. If buf is too short it returns io.ErrShortBuffer and keeps the
// message. Not reading a reliable channel holds the peer's sender back.
func (c *Conn) Read(ch Channel, buf []byte) (int, error) {
	if ch >= channels {
		return 0, ErrChannel
	}
	r := &c.receivers[ch]
	message := r.head()
	if len(message) > len(buf) {
		return 0, io.ErrShortBuffer
	}
	n := copy(buf, message)
	if n > 0 {
		r.pop()
	}
	return n, nil
}

// Pending returns how many messages given to Send on ch are still to be sent
// or, on a reliable channel, acknowledged.
func (c *Conn) Pending(ch Channel) int {
	switch {
	case ch >= channels:
		return 0
	case !ch.reliable():
		return int(c.outbox(ch).end - c.outbox(ch).next)
	}
	s, pending := c.sender(ch), 0
	for n := s.oldest; n < s.end; n++ {
		if !s.at(n).state.acked {
			pending++
		}
	}
	return pending
}

// Destroy is the destructive primitive of B.2.2.1, for destructive breaks. It
// starts a new subsession and discards the data that the peer's user has not
// read; TC2 is untouched.
//
// Sequence numbers run on, so a TC1 message that was sent but not acknowledged
// may reach the peer's user as the one octet 0, V.150.1's NULL message.
func (c *Conn) Destroy() {
	c.ssid = (c.ssid + 1) & ssidMask
	c.sender(Reliable).destroy()
	for i := range c.outboxes {
		c.outboxes[i].end = c.outboxes[i].next
	}
}

// Outage returns for how long a reliable channel has waited without any
// acknowledgement, or 0 if none is waiting. A peer that is alive but does not
// read causes no outage. A Conn itself never gives up.
func (c *Conn) Outage(now time.Duration) time.Duration {
	var longest time.Duration
	for i := range c.senders {
		if s := &c.senders[i]; s.waiting() {
			longest = max(longest, now-s.progressAt)
		}
	}
	return longest
}

// Stats returns the counters and the present timing.
func (c *Conn) Stats() Stats {
	stats := c.stats
	stats.RoundTrip, stats.Timeout = c.rtt.smoothed, c.rtt.timeout()
	return stats
}
