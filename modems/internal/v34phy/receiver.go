package v34phy

// This file takes a receiver through training; data.go goes on from B1.
//
// S-bar places what follows it. In phase 3 that is PP, to which the equaliser is
// fitted. Later, S and S-bar themselves bring the trained equaliser back into
// step. Either way the receiver then follows its own decisions, which serves
// alike for TRN, J and MP, so it does not matter how long the far modem sends each.

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
)

// These are tuning, not the Recommendation's. Times are in symbols.
const (
	equaliserTaps = 96

	// The loops settle, the equaliser is fitted again to what follows, and the
	// noise is measured after that.
	settling    = 256
	fitLength   = 1024
	measureFrom = settling + fitLength
	measureTo   = measureFrom + noiseBlock*noiseBlocks

	knownS     = 48 // of the end of S that training relies on
	alignReach = 12
	// dataMemory is enough for Align.
	dataMemory = 2 * (knownS + sBarSymbols)
	// hopeless is an error power at which four points cannot be told apart.
	hopeless = 0.3
	// A signal has faded at this share of its power.
	fadedShare = 0.25
)

var (
	acquiring = qam.Tracking{Equaliser: 0.1, Carrier: 0.05, Timing: 0.008}
	refining  = qam.Tracking{Equaliser: 0.03, Carrier: 0.02, Timing: 0.002}
)

// Heard is what a sample brought a Receiver.
type Heard uint8

// What can be heard.
const (
	Nothing Heard = iota
	// Reversal is a transition from S to S-bar. With MD, phase 3 has two.
	Reversal
	// TrainingBits is a symbol of TRN or of a sequence; see Receiver.Bits.
	TrainingBits
	// B1 has ended, and data follows.
	B1
)

type receiverState uint8

const (
	paused receiverState = iota
	huntingS
	passingMD
	passingPP
	passingSBar
	training
	decoding
)

// A Receiver receives phases 3 and 4 and data mode. It starts paused.
type Receiver struct {
	// ToTheEnd passes on the data right up to S, at the risk of a little junk. It is
	// for a follower, which cannot have a frame sent again.
	ToTheEnd bool

	channel Channel
	sender  modems.Role
	qam     *qam.Receiver
	s       sDetector

	state   receiverState
	wait    int // symbols until the state ends
	md      int // symbols
	trained bool
	level   float32 // the line signal's power when training began

	points      int
	tracked     int         // symbols since the measurement began
	decisions   []complex64 // to fit the equaliser to
	turns       int
	descrambler qam.Scrambler
	bits        uint32
	meter       noiseMeter `cache:"cold"`

	data dataMode
}

// NewReceiver returns a receiver of what the given role sends.
func NewReceiver(c Channel, sender modems.Role) *Receiver {
	return &Receiver{
		channel: c, sender: sender, descrambler: scrambler(sender),
		qam: qam.NewReceiver(c.receiveFilter(), equaliserTaps, fitLength),
	}
}

// ExpectPhase3 prepares for S, an MD of so many samples, PP and TRN.
func (r *Receiver) ExpectPhase3(md int) {
	r.state, r.md, r.points, r.trained = huntingS, r.channel.symbols(md), 4, false
	r.qam.Remember(fitLength)
}

// ExpectS prepares a trained receiver for S after a silence, and then for TRN
// with 4 or 16 points.
func (r *Receiver) ExpectS(points int) { r.state, r.points = huntingS, points }

// Pause holds what has been learned while the far modem is silent.
func (r *Receiver) Pause() { r.state = paused }

// ExpectTRN says that TRN follows the symbol just heard, with 4 or 16 points, and
// measures the line afresh.
func (r *Receiver) ExpectTRN(points int) {
	r.state, r.points, r.tracked, r.meter = training, points, 0, noiseMeter{}
	r.decisions = make([]complex64, 0, fitLength)
	r.qam.Remember(fitLength)
	r.qam.Tracking = acquiring
}

// Bits returns the descrambled bits of the last training symbol, read as a
// sequence, and their number.
func (r *Receiver) Bits() (bits uint32, n int) { return r.bits, bitsPerSymbol(r.points) }

// Measured reports whether training has gone on long enough to choose a rate.
func (r *Receiver) Measured() bool { return r.state == training && r.tracked >= measureTo }

// Noise returns the measurement, once Measured is true.
func (r *Receiver) Noise() Noise { return r.meter.noise() }

// Faded reports whether the signal has all but gone.
func (r *Receiver) Faded() bool { return r.s.power < fadedShare*r.level }

// Push takes a line sample from which the echo has been removed.
func (r *Receiver) Push(x float32) Heard {
	if !r.qam.Push(x) {
		return Nothing
	}
	return r.symbol()
}

// Hear takes a frame of such samples in place of Push. Next must then be called
// until it returns Nothing.
func (r *Receiver) Hear(x *[qam.Frame]float32) { r.qam.Hear(x) }

// Next goes on through the frame to the next thing heard.
func (r *Receiver) Next() Heard {
	for r.qam.Next() {
		if heard := r.symbol(); heard != Nothing {
			return heard
		}
	}
	return Nothing
}

func (r *Receiver) symbol() Heard {
	if r.s.push(r.qam.Raw()) && (r.state == huntingS || r.state == decoding) {
		r.reversal()
		return Reversal
	}
	switch r.state {
	case decoding:
		return r.decode(r.qam.Symbol())
	case training:
		r.train(r.qam.Symbol())
		return TrainingBits
	case passingMD, passingPP, passingSBar:
		if r.wait--; r.wait == 0 {
			r.endWait()
		}
	}
	return Nothing
}

func (r *Receiver) reversal() {
	if r.state == decoding {
		r.points, r.data = 4, dataMode{} // V.34 11.6
	}
	sBarEnd := sBarSymbols - reversalLag
	switch {
	case r.trained:
		r.state, r.wait = passingSBar, sBarEnd+r.qam.Delay()+qam.AlignMargin+alignReach/2
	case r.md > 0:
		r.state, r.wait, r.md = passingMD, sBarEnd+r.md, 0
	default:
		r.state, r.wait = passingPP, sBarEnd+r.qam.Delay()+ppSymbols
	}
}

func (r *Receiver) endWait() {
	miss := float32(hopeless)
	switch r.state {
	case passingPP:
		miss = r.qam.Fit(preamble[sSymbols-knownS:])
	case passingSBar:
		miss = r.qam.Align(preamble[sSymbols-knownS:sSymbols+sBarSymbols], alignReach)
	}
	if r.state = huntingS; miss < hopeless {
		r.trained, r.level = true, r.s.power
		r.ExpectTRN(r.points)
	}
}

func (r *Receiver) train(y complex64) {
	q, turns := v34code.SliceTraining(r.points, y)
	decision := v34code.TrainingPoint(r.points, q, turns)
	r.bits = r.descrambler.Descramble(uint32(q<<2|(turns-r.turns)&3), bitsPerSymbol(r.points))
	r.turns = turns

	if r.Faded() {
		r.decisions = r.decisions[:0] // a fit needs them unbroken
		return
	}
	r.qam.Adapt(0, decision)
	switch r.tracked++; {
	case r.tracked > measureFrom:
		r.meter.add(y - decision)
	case r.tracked > settling:
		r.decisions = append(r.decisions, decision)
	}
	if r.tracked == measureFrom {
		if len(r.decisions) == fitLength {
			r.qam.Fit(r.decisions)
		}
		r.decisions, r.qam.Tracking = nil, refining
	}
}

// TrainingSymbols appends the latest equalised symbols of TRN or of a sequence, once
// the equaliser has been fitted to them.
func (r *Receiver) TrainingSymbols(points []complex64) []complex64 {
	if r.state != training || r.tracked < measureFrom+noiseBlock || r.Faded() {
		return points
	}
	return r.qam.AppendSymbols(points)
}
