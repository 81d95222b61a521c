package digital

// This file sends a queue of signals, a data frame at a time. The last in the
// queue goes on until there is another, and gives way only at a whole repetition.

import (
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
)

type signal uint8

const (
	fixed    signal = iota // one frame again and again: Sd, R, silence
	trn1d                  // 8.4.5
	twoPoint               // Jd, Jd', and V.92's Jp and SCR
	dil                    // 8.4.1
	ones                   // through the encoder: TRN2d, B1d
	mapped                 // through the encoder: MP, Ed
	data
)

// A segment is a signal for at least so many data frames.
type segment struct {
	signal  signal
	least   int
	frame   v90code.Frame    // if fixed
	bits    v34phy.Bits      // if twoPoint or mapped
	encoder *v90code.Encoder // from ones on
}

type transmitter struct {
	source   v34code.BitSource
	twoPoint v90code.TwoPointEncoder
	dil      *v90code.DIL `cache:"cold"`

	current segment
	queue   []segment
	made    int // frames of current
	place   int // in its bits, or in frames in the DIL-segment
	segment int // of the DIL

	// The encoder runs ahead of the line by the shaper's look-ahead, and its last
	// frames leave before those of any other signal.
	encoder *v90code.Encoder

	frame    v90code.Frame
	interval int
}

// newTransmitter keeps the data frame intervals that began so many samples ago (V.92 8.3.6).
func newTransmitter(uInfo v90code.Ucode, source v34code.BitSource, since int64) transmitter {
	return transmitter{
		source: source, twoPoint: v90code.NewTwoPointEncoder(uInfo), current: segment{frame: v90code.Silence()},
		frame: v90code.Silence(), interval: int(since % v90code.Intervals),
	}
}

func (t *transmitter) send(s segment) { t.queue = append(t.queue, s) }

// sendFixed queues at least so many repetitions of a frame.
func (t *transmitter) sendFixed(f v90code.Frame, times int) { t.send(segment{frame: f, least: times}) }

// sendMapped queues at least so many repetitions of a sequence of whole frames.
func (t *transmitter) sendMapped(e *v90code.Encoder, bits v34phy.Bits, times int) {
	t.send(segment{signal: mapped, encoder: e, bits: bits, least: times * len(bits) / e.FrameBits()})
}

// idle reports whether all that was queued has had its least length.
func (t *transmitter) idle() bool { return len(t.queue) == 0 && t.made >= t.current.least }

func (t *transmitter) symbol() v90code.Symbol {
	if t.interval == 0 {
		t.frame = t.nextFrame()
	}
	s := t.frame[t.interval]
	t.interval = (t.interval + 1) % v90code.Intervals
	return s
}

func (t *transmitter) nextFrame() v90code.Frame {
	for {
		if len(t.queue) > 0 && t.made >= t.current.least && t.place == 0 {
			t.current, t.made = t.queue[0], 0
			t.queue = t.queue[:copy(t.queue, t.queue[1:])]
		}
		if t.encoder == nil || t.encoder.Empty() {
			t.encoder = t.current.encoder
		}
		switch {
		case t.encoder == nil:
			t.made++
			return t.plainFrame()
		case t.encoder != t.current.encoder || !t.encoder.Hungry():
			return t.encoder.Pop()
		}
		t.made++
		t.encoder.Push(t.frameBits(t.encoder.FrameBits()))
	}
}

func (t *transmitter) plainFrame() (f v90code.Frame) {
	switch t.current.signal {
	case trn1d:
		for i := range f {
			f[i] = t.twoPoint.TRN()
		}
	case twoPoint:
		for i := range f {
			f[i] = t.twoPoint.Encode(t.nextBit())
		}
	case dil:
		f = t.dil.Frame(t.segment, t.place)
		if t.place++; t.place == t.dil.Frames(t.segment) {
			t.place, t.segment = 0, (t.segment+1)%len(t.dil.Training)
		}
	default:
		f = t.current.frame
	}
	return f
}

func (t *transmitter) frameBits(n int) (bits uint64) {
	switch t.current.signal {
	case data:
		half := n / 2
		bits = uint64(t.source.TransmitBits(half)) & (1<<half - 1)
		return bits | uint64(t.source.TransmitBits(n-half))<<half
	case mapped:
		for i := range n {
			bits |= uint64(t.nextBit()) << i
		}
		return bits
	default:
		return v90code.Ones
	}
}

func (t *transmitter) nextBit() byte {
	bit := t.current.bits[t.place]
	t.place = (t.place + 1) % len(t.current.bits)
	return bit
}
