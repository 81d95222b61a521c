package raw

// What a stream has shown of its framing so far.

const (
	flag          = 0x7e // ISO/IEC 3309
	stuffRun      = 5
	abortRun      = 7
	characterBits = 10 // V.150.1, 14.3
)

// Our own choices.
const (
	// idleFlags in a row cannot be made of start-stop characters.
	idleFlags = 4
	// shortIdle marks end a burst of characters or of frames. In any other stream
	// they may be data, and it takes longIdle.
	shortIdle = 16
	longIdle  = 256
	// A stream is taken for start-stop after so many characters with their stop
	// bits: at first, once it has looked otherwise, and within what may be a frame.
	firstProof = 8
	laterProof = 32
	frameProof = 256
	// V.14 deletes at most one stop bit in four.
	deletionSpacing = 4
)

type shape struct {
	recent byte
	ones   int // in a row
	burst  int // bits since the line was last idle

	flags     int  // in a row
	sinceFlag int  // bits
	flagBits  int  // the length of a flag that the last bit ended; 7 if it shares a zero
	hdlc      bool // idleFlags have been seen
	declared  bool // the far gateway sends frames, whatever their bodies look like
	framed    bool // a flag has opened a frame, with no abort since
	closed    bool // the run of marks came straight after a frame

	place      int  // bits of the present character; 0 between characters
	gap        int  // marks since a stop bit
	clean      int  // characters since one lacked its stop bit
	characters bool // the stream is start-stop
	doubted    bool // it has looked otherwise
	broken     bool // in this burst
}

func (s *shape) take(b uint32) {
	if b == 0 && s.idle() {
		s.burst, s.broken = 0, false
	}
	s.burst++
	if s.followFlags(b); !s.declared {
		s.followCharacters(b)
	}
}

func (s *shape) followFlags(b uint32) {
	s.recent = s.recent<<1 | byte(b)
	s.sinceFlag++
	s.flagBits = 0
	if s.ones++; b == 0 {
		s.ones, s.closed = 0, false
	}
	switch {
	case s.recent == flag:
		if s.sinceFlag > 8 {
			s.flags = 0
		}
		s.flags++
		s.flagBits, s.sinceFlag = min(s.sinceFlag, 8), 0
		if s.flags >= idleFlags {
			s.hdlc = true
			s.doubt()
		}
		s.framed = s.framed || s.hdlc || s.burst == 8
	case s.ones == abortRun:
		s.closed = s.framed && s.sinceFlag == abortRun && s.burst > 8+abortRun
		if s.framed = false; s.closed && !s.characters {
			s.doubt()
		}
	}
}

func (s *shape) followCharacters(b uint32) {
	switch {
	case s.place == 0 && b == 1:
		s.gap++
	case s.place < characterBits-1:
		s.place, s.gap = s.place+1, 0
	case b == 1:
		s.place = 0
		if s.clean++; s.clean >= s.proof() && (!s.hdlc || !s.framed) {
			s.characters, s.hdlc, s.broken = true, false, false
		}
	default: // the next start bit, where a stop bit was due
		if !s.characters || s.clean < deletionSpacing-1 {
			s.doubt()
			s.broken = true
		}
		s.place, s.clean = 1, 0
	}
}

func (s *shape) doubt() { s.characters, s.doubted, s.clean = false, true, 0 }

func (s *shape) proof() int {
	switch {
	case s.framed:
		return frameProof
	case s.doubted:
		return laterProof
	}
	return firstProof
}

// idle reports whether the stream has ended in marks that are surely not data.
func (s *shape) idle() bool {
	return s.ones >= longIdle || s.ones >= shortIdle && (!s.broken || s.closed || s.hdlc)
}

// unknown reports whether this burst is neither characters nor a frame.
func (s *shape) unknown() bool { return s.broken && !s.framed }

// takesMarks and takesFlags report whether that fill may follow the last bit.
func (s *shape) takesMarks() bool { return s.idle() || s.characters && s.place == 0 }
func (s *shape) takesFlags() bool { return s.hdlc && s.flagBits > 0 }

// spare returns how many of the latest bits are fill that nothing depends on.
func (s *shape) spare() int {
	switch {
	case s.ones > longIdle:
		return 1
	case s.flags > idleFlags:
		return s.flagBits
	}
	return 0
}

// squeezable reports whether the last bit is a mark that start-stop characters can
// do without. Two are left, for a parity bit and a second stop bit.
func (s *shape) squeezable() bool {
	return s.characters && s.gap > 2 || !s.doubted && s.ones > shortIdle
}
