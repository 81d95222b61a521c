// Package upstream is V.92's PCM upstream as a signal: the analogue modem's
// Transmitter, the digital modem's Receiver, and the Designer that tells the first
// what the second needs.
//
// The codec rounds the signal before we can equalise it, so the analogue modem does
// the equalising, with filters that we compute:
//
//	training.go  a decision-feedback equaliser reads what is not precoded
//	line.go      its decisions give the line's response, and noise.go the noise
//	design.go    those give the filters, and levels.go the constellations
//	data.go      the levels then arrive as they were chosen, for the trellis decoder
package upstream

import (
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/modems/v90/internal/pcm"
)

const (
	intervals = v92code.Intervals
	// kept is the samples and decisions that are remembered in training, and
	// keptInData the samples after it.
	kept, keptInData = LongestMeasurement + 4*responseTaps, 2 * ring
	// After reversalLag, neither RM, the slow swing that comes with it, nor tone A is inverted.
	reversalLag = 21
	// echoMemory is the samples over which the echo's power is averaged.
	echoMemory = 1024
)

// Heard is what a sample brought a Receiver.
type Heard uint8

// What can be heard. Each sequence comes with a good CRC.
const (
	Nothing Heard = iota
	// RuBar begins phase 3 or a renegotiation.
	RuBar
	Ja
	// Phase says that Su has shown the codec's sampling phase.
	Phase
	// SuBar is the second, which answers Jp.
	SuBar
	CPt
	E1u
	SUV
	CP
	E2u
	// B1u has ended, and data follows.
	B1u
	// RMBar has ended, and the sequences of a fast parameter exchange have begun.
	RMBar
)

// heardAs names what the parser finds, outside phase 3.
var heardAs = [...]Heard{v92code.SequenceCPt: CPt, v92code.SequenceSUV: SUV, v92code.SequenceCP: CP, v92code.SequenceE: E2u}

// Sequence returns which of an exchange's sequences was heard, if any was.
func (h Heard) Sequence() v92code.Sequence {
	if h == Nothing || h == CPt {
		return v92code.NoSequence
	}
	return v92code.Sequence(max(slices.Index(heardAs[:], h), 0))
}

// A Receiver receives the upstream from Ru on. Its zero state is a pause.
type Receiver struct {
	// Jp says how TRN2u is sent: at first, on four points.
	Jp v90code.Jp
	// Echo, if set, is the canceller that the data's decisions are to keep trained.
	Echo *qam.EchoCanceller
	// Sequences holds the last of each.
	Sequences v92code.UpstreamParser `cache:"cold"`

	law   dsp.Law
	state func(*Receiver) Heard
	count int // samples since the state began, or until it ends

	now int // samples so far
	// raw is the signal without its echo, and steps the width of the codec's step at each sample.
	raw, steps qam.History
	echoPower  float32
	reversal   pcm.Reversal
	reversed   bool

	training training `cache:"cold"`
	line     line     `cache:"cold"`
	data     *decoder
}

// NewReceiver returns a receiver that is paused.
func NewReceiver(law dsp.Law) *Receiver {
	return &Receiver{
		Jp: v90code.Jp{Points: 4, RenegotiationPoints: 4}, law: law,
		raw: qam.NewHistory(kept), steps: qam.NewHistory(kept), reversal: pcm.Reversal{Lag: reversalLag},
	}
}

// Push takes a sample as it was heard, and the same without its echo.
func (r *Receiver) Push(heard, clean float32) Heard {
	r.now++
	r.raw.Push(clean)
	r.steps.Push(step(r.law, heard))
	// The constant keeps the mean out of the denormal range on a line without echo.
	r.echoPower += ((heard-clean)*(heard-clean) + 1e-3 - r.echoPower) / echoMemory
	if r.reversed = r.reversal.Push(&r.raw); r.state == nil {
		return Nothing
	}
	return r.state(r)
}

// age returns how long ago the nth sample came, counting from zero.
func (r *Receiver) age(n int) int { return r.now - 1 - n }
