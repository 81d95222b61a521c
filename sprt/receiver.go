package sprt

// The receiver of a channel: it puts messages in order, holds them until they
// are read, and on the reliable channels keeps track of what the peer has yet
// to be told.

import "time"

// ackCopies is how often a held message is acknowledged. The copies after the
// first ride in ACK fields that would have gone empty, and save the peer a
// retransmission when a packet of ours is lost.
const ackCopies = 3

// held is what is known of one message that waits to be read.
type held struct {
	arrived   time.Duration
	acks      uint8 // repetitions of its acknowledgement sent
	destroyed bool  // it belongs to an earlier subsession
}

type receiver struct {
	ring[held]
	base int64 // the message that the user reads next (B.2.2.1)
	end  int64 // one past the highest message received

	toldBase int64         // base, as last sent to the peer
	toldAt   time.Duration // when that was
	newsAt   time.Duration // when a message last arrived or base last moved
	repeated bool          // a duplicate came, so the peer may have missed base
}

type verdict uint8

const (
	accepted verdict = iota
	duplicate
	beyondWindow
)

func (r *receiver) store(now time.Duration, n int64, payload []byte) verdict {
	switch {
	case n >= r.base+r.size():
		return beyondWindow
	case n < r.base || r.at(n).length > 0:
		return duplicate
	}
	r.put(n, payload, held{arrived: now})
	r.end, r.newsAt = max(r.end, n+1), now
	return accepted
}

// head returns the next message in sequence, or nothing if it has not come.
func (r *receiver) head() []byte {
	for r.base < r.end && r.at(r.base).state.destroyed {
		r.pop()
	}
	if r.base == r.end {
		return nil
	}
	return r.payload(r.base)
}

func (r *receiver) pop() {
	*r.at(r.base) = slot[held]{}
	r.base++
}

// destroy marks every waiting message to be passed over.
func (r *receiver) destroy() {
	for n := r.base; n < r.end; n++ {
		s := r.at(n)
		s.state.destroyed = s.length > 0
	}
}

// makeRoom gives up as many of an unreliable channel's oldest messages as it
// takes to fit message n, and returns how many.
func (r *receiver) makeRoom(n int64) int64 {
	excess := max(n+1-r.size()-r.base, 0)
	base := r.base + excess
	for range min(excess, r.size()) {
		r.pop()
	}
	r.base, r.end = base, max(r.end, base)
	return excess
}

// skipGap gives up the missing messages at the head of TC3 once any after them
// has waited for reorderHold, and returns how many.
func (r *receiver) skipGap(now time.Duration) int64 {
	if len(r.head()) > 0 {
		return 0
	}
	first := r.end
	for n := r.base; n < r.end; n++ {
		s := r.at(n)
		if s.length == 0 {
			continue
		}
		first = min(first, n)
		if now-s.state.arrived >= reorderHold {
			skipped := first - r.base
			r.base = first
			return skipped
		}
	}
	return 0
}

// updateDue reports whether base must go out though there is no message to
// carry it (B.2.3.2 d). News does not wait for TA02, because the peer's window
// opens only when it arrives.
func (r *receiver) updateDue(now, ta02 time.Duration) bool {
	switch {
	case r.end == 0:
		return false
	case r.hasNews():
		ta02 = ta01
	case now-r.newsAt > quietAfter:
		ta02 = ta02Quiet
	}
	return now-r.toldAt >= ta02
}

func (r *receiver) hasNews() bool { return r.base != r.toldBase || r.repeated }

// tell returns the base sequence number for a packet that is being sent.
func (r *receiver) tell(now time.Duration) uint16 {
	if r.hasNews() {
		r.newsAt = now
	}
	r.toldBase, r.toldAt, r.repeated = r.base, now, false
	return wrap(r.base)
}

// repeatAcks fills p's spare ACK fields for messages that base does not cover.
func (r *receiver) repeatAcks(ch Channel, p *packet) {
	for n := r.base; n < r.end && p.ackCount < maxAcks; n++ {
		s := r.at(n)
		if s.length > 0 && s.state.acks < ackCopies-1 && p.addAck(ack{ch, wrap(n)}) {
			s.state.acks++
		}
	}
}
