package relay

// The data types that carry a line's bits: I_RAW-OCTET, I_RAW-BIT and I_FRAME
// (V.150.1, 15.4.11.2 to 15.4.11.4 and 15.4.11.7).
//
//	line ─ raw.Recorder ─ messages ─ SPRT
//	line ← raw.Playout  ← messages ← SPRT

import (
	"time"

	"github.com/moipgw/moipgw/internal/raw"
	"github.com/moipgw/moipgw/internal/v150"
)

const (
	// maxExpansion is the most octets of a raw message that one block of the line
	// takes apart. One message of fill can stand for 64,000.
	maxExpansion = 256
	// maxWholeSegment is the longest segment of I_RAW-BIT's first form (Figure 18),
	// and rawBitSpare the room that splitting a message's segments to it takes, with
	// one more for the odd bits.
	maxWholeSegment = 64
	rawBitSpare     = 6
	// reserveMargin and two retransmissions are what an unknown stream is held for.
	reserveMargin = 100 * time.Millisecond
)

type bitStreams struct {
	deframer raw.Deframer

	// What is left of the last message. A frame's body is in transfer.arrived.
	rawOctets v150.RawOctet
	rawBits   v150.RawBit
	segment   v150.Segment
	offset    int // in the segment's pattern
	frameEnd  v150.FrameState
}

// sendBits sends what the line has sent, as far as the window allows.
func (t *transfer) sendBits() {
	s, r := t.s, t.s.leg.Recorder
	// The link's reading of the same bits is not wanted, and its events lie behind it.
	for s.leg.Link.Read(t.block[:]) > 0 {
		t.noteSending()
	}
	s.breaks.marks = s.breaks.marks[:0] // from before the type was chosen
	if s.leg.Down() {
		r.Finish()
	}
	if s.farGone {
		r.Skip(r.Len())
	}
	for r.Len() > 0 && t.maySend(r.Len() > 8*len(t.block)) {
		var message []byte
		switch t.dataType {
		case v150.IDFrame:
			message = t.nextFrame()
		case v150.IDRawBit:
			message = t.nextRawBit()
		default:
			message = t.nextRawOctet()
		}
		if len(message) == 0 {
			break
		}
		t.send(message)
	}
	t.drained = s.leg.Down() && r.Len() == 0
}

// pack takes as many of the recorder's octets as fit a message of the given size.
func (t *transfer) pack(size int) v150.RawOctet {
	r, m := t.s.leg.Recorder, v150.RawOctet{Segments: t.gatherSpace[:0]}
	r.Skip(8 * m.Pack(t.block[:r.Peek(t.block[:])], size))
	return m
}

func (t *transfer) nextRawOctet() []byte {
	m := t.pack(t.s.conn.PayloadSize(t.channel))
	if len(m.Segments) == 0 {
		return nil
	}
	return m.Append(t.block[:0])
}

func (t *transfer) nextRawBit() []byte {
	packed := t.pack(t.s.conn.PayloadSize(t.channel) - rawBitSpare)
	m := v150.RawBit{Segments: t.block[1:1]} // where Append will want them
	for s, ok := packed.Next(); ok; s, ok = packed.Next() {
		for rest := s.Octets; len(rest) > 0; rest = rest[len(s.Octets):] {
			s.Octets = rest[:min(len(rest), maxWholeSegment)]
			_ = m.Add(s) // only single octets repeat
		}
	}
	if r := t.s.leg.Recorder; r.Len() > 0 && r.Len() < 8 {
		unused := uint8(8 - r.Len())
		_ = m.Add(v150.Segment{Octets: []byte{r.Rest()}, Unused: unused, Count: 1})
	}
	return m.Append(t.block[:0])
}

func (t *transfer) nextFrame() []byte {
	n, state := t.deframer.Read(t.gatherSpace[:t.s.conn.PayloadSize(t.channel)-maxDataHeader], t.s.leg.Recorder)
	if n == 0 && state == v150.FrameContinues {
		return nil
	}
	return v150.Frame{State: state, Data: t.gatherSpace[:n]}.Append(t.block[:0])
}

func (t *transfer) takeBits(message v150.Message) {
	if t.s.leg.Playout == nil {
		t.s.leg.Playout = raw.NewPlayout()
	}
	switch m := message.(type) {
	case *v150.RawOctet:
		t.rawOctets = *m
	case *v150.RawBit:
		t.rawBits = *m
	case *v150.Frame:
		t.arrived, t.frameEnd = m.Data, m.State
	}
}

// playBits gives the playout what has come, as far as it has room.
func (t *transfer) playBits() {
	s, p, rate := t.s, t.s.leg.Playout, t.s.leg.Connection.TxRate
	p.Pace(rate, int((2*s.conn.Stats().Timeout+reserveMargin)*time.Duration(rate)/time.Second))
	for budget := maxExpansion; budget > 0 && p.Room() > len(t.message); budget-- {
		switch {
		case len(t.arrived) > 0 || t.frameEnd != v150.FrameContinues:
			p.WriteFrame(t.arrived, t.frameEnd)
			t.arrived, t.frameEnd = nil, v150.FrameContinues
		case t.segment.Count > 0:
			t.playOctet()
		case !t.nextSegment() && !t.fetch():
			if t.starved = true; s.farGone {
				p.Finish()
			}
			return
		}
		s.movedAt = s.c.time()
	}
}

func (t *transfer) nextSegment() bool {
	segment, ok := t.rawOctets.Next()
	if !ok {
		segment, ok = t.rawBits.Next()
	}
	if ok {
		t.segment = segment
	}
	return ok
}

func (t *transfer) playOctet() {
	c, unused := t.segment.Octets[t.offset], 0
	if t.offset++; t.offset == len(t.segment.Octets) {
		t.offset, unused = 0, int(t.segment.Unused)
		t.segment.Count--
	}
	t.s.leg.Playout.Write(uint32(c)>>unused, 8-unused)
}
