// Package core is what the digital and the analogue modem of V.90 have in
// common: phase 2, the fall-back to V.34, the pump's contract with its port, and
// the patience after which a call is given up.
//
// A Call is the pump. From phase 3 until the next retrain it gives each sample to
// a Side, or to a V.34 pump.
package core

import (
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/v34"
)

// Ms is the number of samples in a millisecond. All times are in samples.
const Ms = dsp.SampleRate / 1000

// MDUnit is that of MD's length in INFO1 (Tables 9 and 10).
const MDUnit = 35 * Ms

// These are tuning, not the Recommendation's.
const (
	// NominalLevel is the nominal transmit power in dBm0.
	NominalLevel = -13
	// carrierPatience is how long the far modem may go unrecognised, and
	// trainingPatience how long no data may get through: some three start-ups.
	carrierPatience  = 10_000 * Ms
	trainingPatience = 60_000 * Ms
)

// A Side is one of the two modems from phase 3 on.
type Side interface {
	// Info1 returns INFO1d or INFO1a, given the one that V.34 would send. A short
	// phase 2 has no such thing.
	Info1(r *phase2.Result, v34 phase2.Frame) phase2.Frame
	// Start begins phase 3, forgetting any earlier one.
	Start(phase2.Info1aPCM)
	// Step takes the octet heard and returns the one to send.
	Step(heard byte) byte
	// Renegotiate and Cleardown start 9.6 and 9.7. They are called in data mode.
	Renegotiate()
	Cleardown()
}

type mode uint8

const (
	inPhase2 mode = iota
	inPCM
	inV34
	cleared
)

// A request is something asked of the pump between calls of Process. A greater
// one overrides a lesser.
type request uint8

const (
	noRequest request = iota
	renegotiateRequest
	retrainRequest
	cleardownRequest
)

// A Call is one end of a V.90 connection, and implements modems.Pump. Its first
// sample begins the 75 ms of silence that follow CJ or JM.
type Call struct {
	Config    modems.Config
	Handshake *phase2.Handshake `cache:"cold"`

	port     modems.Port
	side     Side
	fallback *v34.Pump
	mode     mode
	request  request
	framer   qam.Framer

	now, deadline     int64
	heardAt, workedAt int64

	open      bool // bits pass
	connected bool // since the last retrain
	clearing  bool // we asked for a cleardown
}

// Process implements modems.Pump.
func (c *Call) Process(tx, rx []byte) { c.framer.Process((*framed)(c), tx, rx) }

func (c *Call) processSamples(tx, rx []byte) {
	c.obey()
	for i, octet := range rx {
		switch c.now++; c.mode {
		case inPCM:
			tx[i] = c.side.Step(octet)
		case inPhase2:
			tx[i] = c.stepPhase2(octet)
		case inV34:
			c.stepV34(tx[i:i+1], rx[i:i+1])
			continue
		case cleared:
			tx[i] = c.Config.Law.Silence()
		}
		c.checkPatience()
	}
}

func (c *Call) checkPatience() {
	if c.now-c.heardAt > carrierPatience {
		c.Clear(modems.CarrierLost, false)
	} else if c.now-c.workedAt > trainingPatience {
		c.Clear(modems.TrainingFailed, false)
	}
}

// Retrain implements modems.Pump.
func (c *Call) Retrain() { c.ask(retrainRequest) }

// Renegotiate implements modems.Pump.
func (c *Call) Renegotiate(maxRate int) {
	if c.Config.MaxRate = maxRate; c.mode == inV34 {
		c.fallback.Renegotiate(maxRate)
	} else {
		c.ask(renegotiateRequest)
	}
}

// Cleardown implements modems.Pump: by 9.7 from data mode, and otherwise at once.
func (c *Call) Cleardown() { c.request = cleardownRequest }

func (c *Call) ask(r request) {
	if c.open || c.mode == inV34 {
		c.request = max(c.request, r)
	}
}

func (c *Call) obey() {
	r := c.request
	c.request = noRequest
	switch {
	case r == cleardownRequest && c.mode == inV34:
		c.fallback.Cleardown()
	case r == cleardownRequest && c.open:
		c.open, c.clearing = false, true
		c.side.Cleardown()
	case r == cleardownRequest && !c.clearing:
		c.Clear(modems.Requested, false)
	case r == retrainRequest && c.mode == inV34:
		c.fallback.Retrain()
	case r == retrainRequest:
		c.StartRetrain(false)
	case r == renegotiateRequest:
		c.side.Renegotiate()
	case c.now == 0:
		c.Progress("phase 2")
	}
}

// Now returns the number of samples so far.
func (c *Call) Now() int64 { return c.now }

// SetTimer starts the Side's timer, for so many samples and round trips.
func (c *Call) SetTimer(samples, roundTrips int) {
	c.deadline = c.now + int64(samples+roundTrips*c.Handshake.RoundTrip)
}

// Expired reports whether that time has passed.
func (c *Call) Expired() bool { return c.now >= c.deadline }

// Heard says that the far modem has just been recognised. A Side must say so
// every few seconds, or the call clears.
func (c *Call) Heard() { c.heardAt = c.now }

// Working says that data is getting through.
func (c *Call) Working() { c.heardAt, c.workedAt = c.now, c.now }

// Progress reports a step of a start-up.
func (c *Call) Progress(step string) { c.port.Notify(modems.Event{Kind: modems.Progress, Step: step}) }

// Connect starts data mode. It supplies the modulation and the round trip.
func (c *Call) Connect(conn modems.Connection) {
	conn.Modulation, conn.RoundTrip = c.modulation(), time.Duration(c.Handshake.RoundTrip)*dsp.SampleTime
	c.open, c.connected = true, true
	c.port.Notify(modems.Event{Kind: modems.Connected, Connection: conn})
}

// Renegotiating reports that a rate renegotiation interrupts data mode.
func (c *Call) Renegotiating(remote bool) {
	c.open = false
	c.port.Notify(modems.Event{Kind: modems.Renegotiating, Remote: remote})
}

// Clearing reports whether this end has asked for a cleardown.
func (c *Call) Clearing() bool { return c.clearing }

// Clear ends the call.
func (c *Call) Clear(cause modems.Cause, remote bool) {
	if c.mode != cleared {
		c.mode, c.open = cleared, false
		c.port.Notify(modems.Event{Kind: modems.Cleared, Cause: cause, Remote: remote})
	}
}

// TransmitBits returns the port's bits in data mode, and ones outside it.
func (c *Call) TransmitBits(n int) uint32 {
	if !c.open {
		return 1<<n - 1
	}
	return c.port.TransmitBits(n)
}

// ReceiveBits passes bits to the port in data mode, and drops them outside it.
func (c *Call) ReceiveBits(bits uint32, n int) {
	if c.open {
		c.port.ReceiveBits(bits, n)
	}
}

func (c *Call) stepPhase2(heard byte) byte {
	sent := c.Config.Law.Octet(c.Handshake.Step(c.Config.Law.Linear(heard)))
	if c.Handshake.HearsFarModem() {
		c.Heard()
	}
	if c.Handshake.Done() {
		c.startPhase3()
	}
	return sent
}

// StartRetrain is 9.5, for either side's asking. The Side gets no more samples
// until it is started again.
func (c *Call) StartRetrain(remote bool) {
	if c.clearing {
		c.Clear(modems.Requested, false)
		return
	}
	c.mode, c.open = inPhase2, false
	if c.connected {
		c.connected = false
		c.port.Notify(modems.Event{Kind: modems.Retraining, Remote: remote})
	}
	c.Handshake.Retrain()
	c.Progress("phase 2")
}
