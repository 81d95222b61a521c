package capture

// This file decides what a path carries, and which paths are one call's. It needs no
// signalling: a few packets in a row must be like RTP's, or like SPRT's.

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/sprt"
)

// These are tuning.
const (
	// proof is how many packets in a row show what a path carries.
	proof = 3
	// Up to mostCopies of one, within copyWithin, count once.
	mostCopies = 4
	copyWithin = 10 * time.Millisecond
	// mostFlows bounds the paths that are on trial.
	mostFlows     = 8192
	longestPacket = 2048
	// An SPRT port is within nearPorts of its RTP port, or opens within afterSSE of an SSE.
	nearPorts = 16
	afterSSE  = 10 * time.Second

	firstDynamicType = 96
)

// A flow is the packets on one path.
type flow struct {
	direction         *direction // nil while on trial
	last              time.Duration
	isRTP, isSPRT     bool
	likeRTP, likeSPRT run
}

func parseRTP(d datagram) (p rtp.Packet, ok bool) {
	if d.payload[0]>>6 != 2 {
		return p, false
	}
	if d.cut == 0 && p.Unmarshal(d.payload) == nil {
		return p, true
	}
	// The padding's length may be cut off, or encrypted.
	n, err := p.Header.Unmarshal(d.payload)
	p.Payload = d.payload[min(n, len(d.payload)):]
	return p, err == nil
}

func likeSPRT(d datagram) bool {
	h, message, err := sprt.Parse(d.payload)
	if err != nil || h.PayloadType < firstDynamicType || d.payload[1] != h.PayloadType {
		return false
	} else if len(message) == 0 {
		return h.Channel == sprt.Unsequenced
	}
	m, err := new(v150.Parser).Parse(message)
	_, unknown := m.(*v150.Unknown)
	return err == nil && !unknown
}

func (r *reader) route(d datagram) {
	f := r.flows[d.path]
	if f != nil {
		f.last = d.at
	}
	if media.IsRTCP(d.payload) || len(d.payload)+d.cut > longestPacket {
		return
	}
	p, isRTP := parseRTP(d)
	switch {
	case isRTP && f != nil && f.isRTP && r.continues(f.direction, d.at, p.SSRC):
		r.takeRTP(f.direction, d)
	case isRTP:
		if f = r.flow(d); f.likeRTP.add(d, followsInRTP) {
			r.acceptRTP(f, p.SSRC)
		}
	case f != nil && f.isSPRT:
		r.takeSPRT(f.direction, d)
	case likeSPRT(d):
		// Where it is expected, one packet is enough, and a leg that fails may send no more.
		if f = r.flow(d); f.likeSPRT.add(d, followsInSPRT) || f.isRTP && f.direction.rtp.fromSSE(d.at) < afterSSE || f.direction == nil && r.isExpected(d) {
			if back := r.awaitingSPRT(d.reverse()); back != nil && back != f && back.likeSPRT[0].at <= f.likeSPRT[0].at && r.owner(back.likeSPRT[0]) != nil {
				r.acceptSPRT(back)
			}
			r.acceptSPRT(f)
		}
	}
}

// isExpected reports whether SPRT on a port of its own has an owner. On one host either
// direction may be that, and the SSE that tells which may be a moment behind, so it
// waits for the reverse path's.
func (r *reader) isExpected(d datagram) bool {
	back := r.flows[d.reverse()]
	plain := d.from.Addr() != d.to.Addr() || r.signalling.descriptors[d.to] != nil
	return r.owner(d) != nil && (plain || back != nil && (back.isSPRT || len(back.likeSPRT) > 0))
}

// awaitingSPRT returns the flow on a path, if it is on trial with packets like SPRT's.
func (r *reader) awaitingSPRT(p path) *flow {
	if f := r.flows[p]; f != nil && f.direction == nil && len(f.likeSPRT) > 0 {
		return f
	}
	return nil
}

func (r *reader) flow(d datagram) *flow {
	if r.flows[d.path] == nil {
		if len(r.flows) >= mostFlows+2*len(r.directions) {
			for p, f := range r.flows {
				if f.direction == nil {
					delete(r.flows, p)
				}
			}
		}
		r.flows[d.path] = &flow{last: d.at}
	}
	return r.flows[d.path]
}

// A run is packets in a row that are like one protocol's.
type run []datagram

// add extends the run, or begins another, and reports whether that is proof. A capture
// on every interface has each packet more than once.
func (r *run) add(d datagram, follows func(a, b []byte) bool) bool {
	same := func(a, b datagram) bool { return slices.Equal(a.payload, b.payload) && (a.at-b.at).Abs() < copyWithin }
	if n := len(*r); n >= proof*mostCopies || n > 0 && !same((*r)[n-1], d) && !follows((*r)[n-1].payload, d.payload) {
		*r = nil
	}
	*r = append(*r, d)
	return len(slices.CompactFunc(slices.Clone(*r), same)) == proof
}

func followsInSPRT(a, b []byte) bool { return slices.Equal(a[:2], b[:2]) }

func followsInRTP(a, b []byte) bool {
	step := int16(binary.BigEndian.Uint16(b[2:]) - binary.BigEndian.Uint16(a[2:]))
	return slices.Equal(a[8:12], b[8:12]) && step != 0 && step > -8 && step < 16
}

// continues reports whether a packet is of the call that has been using its ports,
// and otherwise ends that.
func (r *reader) continues(d *direction, at time.Duration, source uint32) bool {
	if source == d.rtp.source || at-d.last < handOver {
		return true
	} else if other := r.partner(d); other != nil && at-other.last < handOver && other.rtp != nil && at-other.rtp.since > handOver {
		return true
	}
	r.finish(d)
	return false
}

func (r *reader) acceptRTP(f *flow, source uint32) {
	first := f.likeRTP[0]
	for i := 0; f.direction == nil && i < len(r.directions); i++ {
		d := r.directions[i]
		if d.rtp == nil || d.last > first.at || first.at-d.last > handOver {
			continue
		}
		if was := d.paths[0]; was.to == first.to || was.from == first.from && d.rtp.source == source {
			d.note(first.at, "media moved", fmt.Sprintf("now from %v to %v", first.from, first.to))
			f.direction, d.paths = d, append(d.paths, first.path)
		}
	}
	if f.direction == nil {
		f.direction = r.newDirection(first)
	}
	if f.isRTP = true; f.direction.rtp == nil {
		f.direction.rtp = newRTPStream(f.direction, &r.signalling)
	}
	for _, d := range f.likeRTP {
		r.takeRTP(f.direction, d)
	}
	f.likeRTP = nil
}

func (r *reader) acceptSPRT(f *flow) {
	first := f.likeSPRT[0]
	if f.direction == nil {
		if f.direction = r.owner(first); f.direction != nil {
			f.direction.paths = append(f.direction.paths, first.path)
		} else {
			f.direction = r.newDirection(first)
		}
	}
	if f.isSPRT = true; f.direction.relay == nil {
		f.direction.relay = &relayStream{direction: f.direction, payloadType: first.payload[1]}
	}
	for _, d := range f.likeSPRT {
		r.takeSPRT(f.direction, d)
	}
	f.likeSPRT = nil
}

func (r *reader) newDirection(first datagram) *direction {
	if len(r.directions) >= mostDirections {
		r.finish(slices.MinFunc(r.directions, func(a, b *direction) int { return cmp.Compare(a.last, b.last) }))
	}
	d := &direction{paths: []path{first.path}, first: first.at, last: first.at}
	r.directions = append(r.directions, d)
	return d
}

func (r *reader) takeRTP(to *direction, d datagram) {
	p, _ := parseRTP(d)
	to.last = max(to.last, d.at)
	to.rtp.take(d.at, &p, d.cut)
	r.err = cmp.Or(r.err, to.rtp.audio.err)
}

func (r *reader) takeSPRT(to *direction, d datagram) {
	to.last = max(to.last, d.at)
	to.relay.take(d)
	r.err = cmp.Or(r.err, to.relay.data.err)
}

// owner returns the direction whose RTP goes with SPRT on a port of its own, if any.
func (r *reader) owner(first datagram) (best *direction) {
	declared, least := r.signalling.descriptors[first.to], time.Duration(math.MaxInt64)
	for _, d := range r.directions {
		p := d.paths[0]
		if d.rtp == nil || d.relay != nil || p.hosts() != first.hosts() {
			continue
		}
		from, to := portDistance(first.from.Port(), p.from.Port()), portDistance(first.to.Port(), p.to.Port())
		score, near := time.Duration(from+to), min(from, to) <= 2*nearPorts
		switch gap := d.rtp.fromSSE(first.at); {
		case declared != nil && declared == r.signalling.descriptors[p.to]:
			return d
		case gap < afterSSE && near:
		case gap < afterSSE: // the first INIT goes with its own gateway's SSE
			score += afterSSE + gap
		case near:
			score += 3 * afterSSE
		default:
			continue
		}
		if score < least {
			best, least = d, score
		}
	}
	return best
}

// portDistance is in half ports, since SPRT's is more often just above RTP's than just below.
func portDistance(sprt, rtp uint16) int {
	above := 2 * (int(sprt) - int(rtp))
	return max(above, 1-above)
}

// partner returns the other direction of the same call, if the capture has it.
func (r *reader) partner(d *direction) *direction {
	if other := r.reverseOf(d); other != nil {
		return other
	}
	if other := r.likelyPartner(d); other != nil && r.likelyPartner(other) == d {
		return other
	}
	return nil
}

func (r *reader) reverseOf(d *direction) *direction {
	for _, p := range d.paths {
		if f := r.flows[p.reverse()]; f != nil && f.direction != nil && f.direction != d {
			return f.direction
		}
	}
	return nil
}

// likelyPartner is for ends that do not send from the ports that they receive on.
func (r *reader) likelyPartner(d *direction) (best *direction) {
	own, least := d.paths[0], time.Duration(math.MaxInt64)
	for _, other := range r.directions {
		p := other.paths[0].reverse()
		if other == d || other.first > d.last+handOver || d.first > other.last+handOver || r.reverseOf(other) != nil {
			continue
		}
		score := (other.first - d.first).Abs()
		switch a, b := r.signalling.descriptors[own.to], r.signalling.descriptors[p.from]; {
		case a != nil && b != nil && a != b && a.dialog == b.dialog, p.from == own.from, p.to == own.to:
		case p.hosts() == own.hosts():
			score += idleLimit
		default:
			continue
		}
		if score < least {
			best, least = other, score
		}
	}
	return best
}
