package raw

// HDLC's framing elements, taken off and put back for I_FRAME (V.150.1, 14.6.3).
// A frame's FCS is part of its body, so that either length crosses unchecked.

import "github.com/moipgw/moipgw/internal/v150"

// A Deframer reads a recorder's bits as frames.
type Deframer struct {
	ones   int
	opened bool // a flag has been seen
	begun  bool // some of this frame has been returned
	octet  byte
	count  int // bits in octet
}

// Read fills p with the next part of a frame, and says whether the frame ends there.
func (d *Deframer) Read(p []byte, r *Recorder) (n int, _ v150.FrameState) {
	for n < len(p) && r.Len() > 0 {
		b, run := r.at(r.head), d.ones
		r.Skip(1)
		d.ones = (run + 1) * int(b)
		switch {
		case run < stuffRun && d.opened:
			d.octet = d.octet>>1 | byte(b)<<7
			if d.count++; d.count == 8 {
				p[n], n, d.count, d.begun = d.octet, n+1, 0, true
			}
		case run == stuffRun+1:
			// A flag's zero and first five ones were taken for data.
			state, begun := v150.FrameEnds, d.begun
			if b == 1 || d.count != 1+stuffRun {
				state = v150.FrameAborted
			}
			d.opened, d.begun, d.count = b == 0, false, 0
			if begun {
				return n, state
			}
		}
	}
	return n, v150.FrameContinues
}

// WriteFrame takes part of a frame, of no more than Room octets.
func (p *Playout) WriteFrame(body []byte, state v150.FrameState) {
	if !p.frameOpen {
		p.shape.declared = true
		for range idleFlags {
			p.Write(flag, 8)
		}
		p.frameOpen = true
	}
	for _, c := range body {
		for i := range 8 {
			b := uint32(c >> i & 1)
			p.Write(b, 1)
			if p.frameOnes = (p.frameOnes + 1) * int(b); p.frameOnes == stuffRun {
				p.Write(0, 1)
				p.frameOnes = 0
			}
		}
	}
	if state == v150.FrameContinues {
		return
	}
	if state != v150.FrameEnds {
		p.Write(0xff, 8)
	}
	p.Write(flag, 8)
	p.frameOnes = 0
}
