package media

// The playout buffer turns packets of G.711 back into a steady stream. For voice
// it conceals what is missing, and its delay follows the network (adapt.go). For
// a modem it does neither (V.150.1, clause 8): the delay is constant, every octet
// is as it came, and a missing packet is silence.

import (
	"bytes"
	"cmp"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/voice"
)

const (
	// playoutSize is the span of timestamps that the buffer holds: 512 ms.
	playoutSize = 4096
	// MaxDelay is the longest playout delay, in samples.
	MaxDelay = playoutSize / 2
	// earlyLimit is how much sooner than the quickest so far a packet may come.
	earlyLimit = playoutSize / 4
	// strayLimit is how many packets in a row may miss the buffer before it
	// follows them. One or two are the network's doing; more mean a new clock.
	strayLimit = 5
	// stride is how far the buffer moves between decisions: 5 ms.
	stride = 40
	// historySize is a power of two that holds what concealment needs.
	historySize = 512
)

// Playout is the buffer.
type Playout struct {
	law     dsp.Law
	started bool
	strays  int
	limit   int // on the delay, in samples; zero for MaxDelay
	// next is the timestamp to be played next, and clock the one that a packet as
	// quick as the first would bring now.
	next, clock uint32
	ring        [playoutSize]byte `cache:"cold"`
	present     [playoutSize]byte `cache:"cold"` // 1 or 0

	adaptation `cache:"cold"`
	concealer  voice.Concealer `cache:"cold"`
	concealing bool
	history    [historySize]byte `cache:"cold"` // of what was played
	played     uint
	levels     levels

	// Late counts packets that came after their time, and Slips the changes of
	// delay that a drifting or restarted sender forced.
	Late, Slips int
}

// NewPlayout returns a buffer for voice that plays in the given law. Delay is the
// samples for which it holds a modem's signal, and voice at first.
func NewPlayout(law dsp.Law, delay int) *Playout {
	p := &Playout{law: law}
	p.steadyDelay = min(delay, MaxDelay)
	law.FillSilence(p.history[:])
	return p
}

// LimitDelay bounds the delay, in samples, from its next change on. Zero is no bound of its own.
func (p *Playout) LimitDelay(samples int) { p.limit = min(samples, MaxDelay) }

func (p *Playout) longest() int { return cmp.Or(p.limit, MaxDelay) }

// Reset empties the buffer; the next packet sets its clock.
func (p *Playout) Reset() {
	p.started, p.strays = false, 0
	clear(p.present[:])
}

// Put stores a packet's payload, and reports whether it came in time.
func (p *Playout) Put(timestamp uint32, law dsp.Law, payload []byte) bool {
	if len(payload) > playoutSize-MaxDelay {
		return false
	}
	stray := p.started && p.isStray(timestamp)
	if !stray {
		p.strays = 0
	} else if p.strays++; p.strays >= strayLimit {
		p.Slips++
		p.Reset()
	}
	if !p.started {
		p.started, p.clock, p.next, stray = true, timestamp, timestamp-uint32(min(p.steadyDelay, p.longest())), false
		p.restart()
	}
	if !stray {
		p.observe(timestamp, law, payload)
	}
	p.Repair(timestamp, law, payload)
	ahead := int32(timestamp - p.next)
	if ahead < 0 {
		p.Late++
	}
	return ahead >= 0 && ahead < playoutSize
}

func (p *Playout) isStray(timestamp uint32) bool {
	transit, quickest := int(int32(p.clock-timestamp)), p.quickest
	if p.frozen() {
		return transit > p.offset() || transit < quickest-earlyLimit
	}
	return transit > quickest+MaxDelay || transit < quickest-earlyLimit
}

// Repair stores a redundant copy of a payload, which says nothing of the
// sender's clock.
func (p *Playout) Repair(timestamp uint32, law dsp.Law, payload []byte) {
	if !p.started {
		return
	}
	if at := int(timestamp % playoutSize); law == p.law && at+len(payload) <= playoutSize && p.Holds(timestamp) && p.Holds(timestamp+uint32(len(payload))) {
		copy(p.ring[at:], payload)
		copy(p.present[at:], allPresent[:len(payload)])
		return
	}
	for i, c := range payload {
		if at := timestamp + uint32(i); at-p.next < playoutSize {
			p.ring[at%playoutSize], p.present[at%playoutSize] = Transcode(c, law, p.law), 1
		}
	}
}

var allPresent = bytes.Repeat([]byte{1}, playoutSize)

// Holds reports whether a timestamp has yet to be played, and is within reach.
func (p *Playout) Holds(timestamp uint32) bool { return p.started && timestamp-p.next < playoutSize }

// Read fills dst with the next samples.
func (p *Playout) Read(dst []byte) {
	for len(dst) > 0 {
		part := dst[:min(len(dst), stride)]
		if p.started {
			p.adapt()
			p.read(part)
		} else {
			p.law.FillSilence(part)
		}
		if !p.frozen() {
			p.listen(part)
		}
		dst = dst[len(part):]
	}
}

func (p *Playout) read(dst []byte) {
	p.clock += uint32(len(dst))
	for len(dst) > 0 {
		n := min(len(dst), p.pause)
		switch {
		case n > 0:
			p.pause -= n
			p.invent(dst[:n])
		case p.present[p.next%playoutSize] == 1:
			n, p.missing = p.run(len(dst), true), 0
			p.take(dst[:n])
		default:
			n = p.run(len(dst), false)
			p.missing, p.next = min(p.missing+n, MaxDelay), p.next+uint32(n)
			p.invent(dst[:n])
		}
		copy(p.history[:], dst[copy(p.history[p.played%historySize:], dst[:n]):n])
		p.played += uint(n)
		dst = dst[n:]
	}
}

// run returns how many of the next samples, up to most, are present or absent.
func (p *Playout) run(most int, present bool) (n int) {
	other := byte(1)
	if present {
		other = 0
	}
	for n < most {
		rest := p.present[(p.next+uint32(n))%playoutSize:]
		rest = rest[:min(most-n, len(rest))]
		if i := bytes.IndexByte(rest, other); i >= 0 {
			return n + i
		}
		n += len(rest)
	}
	return n
}

func (p *Playout) take(dst []byte) {
	p.peek(dst)
	p.skip(len(dst))
	if p.concealing = false; p.concealer.Blending() {
		var x [stride]float32
		p.law.Decode(x[:], dst)
		p.concealer.Blend(x[:len(dst)])
		p.law.Encode(dst, x[:len(dst)])
	}
}

func (p *Playout) peek(dst []byte) { copy(dst[copy(dst, p.ring[p.next%playoutSize:]):], p.ring[:]) }

func (p *Playout) skip(n int) {
	for n > 0 {
		rest := p.present[p.next%playoutSize:]
		rest = rest[:min(n, len(rest))]
		clear(rest)
		p.next, n = p.next+uint32(len(rest)), n-len(rest)
	}
}

// invent fills a gap. One in a silence needs nothing but silence, and what follows
// it is left as it came.
func (p *Playout) invent(dst []byte) {
	if !p.concealing && !p.steady && !p.silent {
		p.beginConcealing()
		p.concealing = true
	}
	if !p.concealing || p.concealer.Spent() {
		p.law.FillSilence(dst)
		return
	}
	var x [stride]float32
	p.concealer.Generate(x[:len(dst)])
	p.law.Encode(dst, x[:len(dst)])
}

func (p *Playout) beginConcealing() {
	var x [voice.ConcealHistory]float32
	for i := range x {
		x[i] = p.law.Linear(p.history[(p.played-voice.ConcealHistory+uint(i))%historySize])
	}
	p.concealer.Begin(&x)
}

// Transcode returns an octet in another law, or untouched if the laws match.
func Transcode(c byte, from, to dsp.Law) byte {
	if from == to {
		return c
	}
	return to.Octet(from.Linear(c))
}
