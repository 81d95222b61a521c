// Package modems declares what every data pump has in common: G.711 octets in
// and out on the line side, bits and events on the other.
//
// Each Recommendation is a sub-package, and startup chooses between them. A
// pump does no I/O, reads no clock and starts no goroutine: its time is the
// number of samples it has been given.
package modems

import "github.com/moipgw/moipgw/dsp"

// Role tells the two ends of a call apart.
type Role uint8

// The two roles.
const (
	Caller Role = iota
	Answerer
)

// Other returns the far end's role.
func (r Role) Other() Role { return r ^ 1 }

func (r Role) String() string {
	if r == Answerer {
		return "answerer"
	}
	return "caller"
}

// PCMSide tells the two modems of V.90 and V.92 apart. Either may have either Role.
type PCMSide uint8

// The two sides.
const (
	// Digital sends PCM codewords, and needs a path that keeps them.
	Digital PCMSide = iota
	// Analogue receives them through a codec.
	Analogue
)

// Other returns the far end's side.
func (s PCMSide) Other() PCMSide { return s ^ 1 }

func (s PCMSide) String() string {
	if s == Analogue {
		return "analogue"
	}
	return "digital"
}

// Config is what a pump is made from.
type Config struct {
	Role Role
	Law  dsp.Law
	// Modulations limits a pump that has several, such as V.32 and V.32 bis.
	// The empty set allows all of the pump's.
	Modulations Set
	// MinRate and MaxRate bound the data rate, in bit/s. Zero is no bound.
	MinRate, MaxRate int
	// PCMSide matters only to V.90 and V.92.
	PCMSide PCMSide
	// ShortPhase2 makes a V.92 modem ask for short phase 2 (V.92 9.4), as it does
	// after short phase 1.
	ShortPhase2 bool
	// V34Upstream keeps a V.92 modem from using PCM upstream.
	V34Upstream bool
	// GuardTone is what a V.22 or V.22 bis answerer sends beside its signal, in
	// hertz: 550, 1800, or zero for none.
	GuardTone int
}

// A Pump is one end of a duplex modem connection, from the first signal that
// is its Recommendation's own. Answer tones and V.8 come before it.
type Pump interface {
	// Process takes the octets heard in a span of time and fills tx, of the same
	// length, with those to send in that span. The result does not depend on how
	// the stream is cut into calls.
	Process(tx, rx []byte)
	// Retrain starts a retrain, if the pump is in data mode and has one.
	Retrain()
	// Renegotiate replaces Config.MaxRate and, if the pump is in data mode and has
	// the procedure, agrees new rates without retraining.
	Renegotiate(maxRate int)
	// Cleardown ends the call, by the Recommendation's procedure if it has one.
	// A Cleared event follows.
	Cleardown()
}

// A Port is the layer above a pump, which calls it from within Process.
//
// Bits move only in data mode: from a Connected event until the next
// Retraining, Renegotiating or Cleared. The first bit in time is the least
// significant, and n is from 1 to 32.
type Port interface {
	TransmitBits(n int) uint32
	ReceiveBits(bits uint32, n int)
	// Notify must not call back into the pump.
	Notify(Event)
}

// A Follower reads a call that it takes no part in, with the same receivers
// that the pump uses.
type Follower interface {
	// Process takes the same span of time from each side's signal.
	Process(caller, answerer []float32)
	// Listen names who is to be given the data.
	Listen(Listener)
	// Quality returns the signal-to-noise ratio of a side's data in dB, and appends
	// its latest equalised symbols, of about unit power, to points. Outside data
	// mode it returns zero and appends nothing.
	Quality(from Role, points []complex64) (snr float64, _ []complex64)
}

// A Listener takes the bits that one side sent in data mode, as Port.ReceiveBits does.
type Listener func(from Role, bits uint32, n int)

// A Finding is something that a Follower recognised.
type Finding struct {
	At     int64  // in samples since the follower's first
	Side   Role   // who sent it
	Signal string // as the Recommendation names it, such as "INFO0" or "R3"
	Detail string // its content, for people
	// Modulation is set once the signal proves it.
	Modulation Modulation
	// Rates is set when the two sides have agreed them: what each Role transmits
	// at, in bit/s.
	Rates [2]int
	// Response is set for a probing signal, from the lowest frequency up.
	Response []ProbeTone
}

// A ProbeTone is what a probing signal showed of the line about one frequency.
type ProbeTone struct {
	Hertz         int
	Signal, Noise float64 // dBm0
}

// A Gauge is a Pump that can say how well it is receiving.
type Gauge interface {
	// Quality is a Follower's, for the far modem's signal. A receiver of PCM has no
	// symbols to append.
	Quality(points []complex64) (snr float64, _ []complex64)
}
