// Package v34 is the duplex modem of ITU-T V.34 (10/96), from 2,400 to
// 33,600 bit/s, in both roles.
//
// A Pump begins where V.8 ends. Each phase of the Recommendation is a file, and
// each of its steps is a method that runs once a sample until it names the next:
//
//	phase2.go  probing and ranging, and the choice of symbol rates (11.2, 11.5)
//	phase3.go  equaliser and echo canceller training (11.3)
//	phase4.go  final training and MP, also for renegotiation and cleardown (11.4, 11.6, 11.7)
//	data.go    data mode, which frames.go runs a frame at a time
package v34

import (
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
)

// Times are in samples.
const (
	ms     = dsp.SampleRate / 1000
	mdUnit = 35 * ms // V.34 Table 15
)

// These are tuning, not the Recommendation's.
const (
	nominalLevel = -13 // dBm0
	// grace is added to the timeouts of phases 3 and 4. It covers our filters, and
	// far modems that use all the time they are allowed.
	grace = 250 * ms
	// carrierPatience is how long the far modem may be silent, and trainingPatience
	// how long it may be heard without any data getting through.
	carrierPatience  = 10_000 * ms
	trainingPatience = 45_000 * ms
)

// A Pump is one end of a V.34 connection. Its first sample begins the 75 ms of
// silence that follow CJ or JM.
type Pump struct {
	cfg  modems.Config
	port gate

	// What the receiver may ask for. The codings go from the cheapest to decode
	// to the strongest.
	symbolRates [phase2.SymbolRates]bool
	codings     []v34code.Params `cache:"cold"`

	handshake *phase2.Handshake `cache:"cold"`
	channels  [2]v34phy.Channel // by the role that transmits
	tx        *v34phy.Transmitter
	rx        *v34phy.Receiver
	echo      *qam.EchoCanceller
	tone      phase2.ToneDetector
	parser    v34phy.Parser
	framer    qam.Framer

	step     func(*Pump) // nil in phase 2
	heard    v34phy.Heard
	found    v34phy.Sequence
	now      int64
	deadline int64
	heardAt  int64 // when the far modem was last recognised
	workedAt int64 // when data last got through

	request   request
	connected bool // since the last retrain
	cleared   bool

	exchange           exchange
	txParams, rxParams v34code.Params
	monitor            v34phy.Monitor
}

// A request is something asked of the pump between calls of Process. A greater
// one overrides a lesser.
type request uint8

const (
	noRequest request = iota
	renegotiateRequest
	retrainRequest
	cleardownRequest
)

// New returns a pump that reports to port.
func New(cfg modems.Config, port modems.Port) *Pump {
	p := &Pump{
		cfg: cfg, port: gate{Port: port}, echo: qam.NewEchoCanceller(),
		codings: []v34code.Params{
			{Trellis: v34code.States16, Expanded: true},
			{Trellis: v34code.States64, Expanded: true},
		},
	}
	for i := range p.symbolRates {
		p.symbolRates[i] = true
	}
	p.handshake = phase2.New(phase2.Config{
		Role: cfg.Role, Level: nominalLevel, Info0: capabilities(cfg).Frame(), FarInfo0Bits: phase2.Info0Bits, Negotiator: negotiator{p},
	})
	return p
}

// Retrain starts a retrain (V.34 11.5) if the pump is in data mode.
func (p *Pump) Retrain() { p.ask(retrainRequest) }

// Renegotiate replaces the highest rate allowed in each direction, and starts a
// rate renegotiation (V.34 11.6) if the pump is in data mode.
func (p *Pump) Renegotiate(maxRate int) {
	p.cfg.MaxRate = maxRate
	p.ask(renegotiateRequest)
}

// Cleardown ends the call: by V.34 11.7 from data mode, and otherwise at once.
func (p *Pump) Cleardown() { p.request = cleardownRequest }

func (p *Pump) ask(r request) {
	if p.port.open {
		p.request = max(p.request, r)
	}
}

// Process takes the octets heard and fills tx with those to send in the same time.
func (p *Pump) Process(tx, rx []byte) { p.framer.Process((*framed)(p), tx, rx) }

func (p *Pump) processSamples(tx, rx []byte) {
	p.obey()
	for i, octet := range rx {
		x := p.cfg.Law.Linear(octet)
		switch p.now++; {
		case p.cleared:
			tx[i] = p.cfg.Law.Silence()
		case p.step == nil:
			tx[i] = p.cfg.Law.Octet(p.stepPhase2(x))
		default:
			tx[i] = p.cfg.Law.Octet(p.tx.Sample())
			p.listen(p.echo.Cancel(p.cfg.Law.Linear(tx[i]), x))
		}
		p.checkPatience()
	}
}

func (p *Pump) checkPatience() {
	if p.now-p.heardAt > carrierPatience {
		p.clear(modems.CarrierLost, false)
	} else if p.now-p.workedAt > trainingPatience {
		p.clear(modems.TrainingFailed, false)
	}
}

func (p *Pump) obey() {
	r := p.request
	p.request = noRequest
	switch {
	case p.cleared:
	case r == cleardownRequest && p.port.open:
		p.startCleardown()
	case r == cleardownRequest && !p.exchange.clearing:
		p.clear(modems.Requested, false)
	case r == retrainRequest:
		p.retrain(false)
	case r == renegotiateRequest:
		p.renegotiate(false)
	case p.now == 0:
		p.progress("phase 2")
	}
}

// listen is one sample of any phase after the second.
func (p *Pump) listen(x float32) {
	if p.tone.Push(x) { // 11.5.1.2, 11.5.2.2
		p.retrain(true)
		return
	}
	p.react(p.rx.Push(x))
}

// react runs the present step on what has been heard.
func (p *Pump) react(heard v34phy.Heard) {
	p.heard, p.found = heard, v34phy.NoSequence
	if p.heard == v34phy.TrainingBits {
		p.found = p.parser.Push(p.rx.Bits())
		if !p.rx.Faded() {
			p.heardAt = p.now
		}
	}
	p.step(p)
}

// enter goes to the next step, which times out after so many samples and round trips.
func (p *Pump) enter(step func(*Pump), timeout, roundTrips int) {
	p.step, p.deadline = step, p.now+int64(timeout+roundTrips*p.handshake.RoundTrip)
}

func (p *Pump) expired() bool { return p.now >= p.deadline }

func (p *Pump) caller() bool { return p.cfg.Role == modems.Caller }

func (p *Pump) txChannel() v34phy.Channel { return p.channels[p.cfg.Role] }
func (p *Pump) rxChannel() v34phy.Channel { return p.channels[p.cfg.Role.Other()] }

func (p *Pump) progress(step string) { p.port.Notify(modems.Event{Kind: modems.Progress, Step: step}) }

func (p *Pump) clear(cause modems.Cause, remote bool) {
	if !p.cleared {
		p.cleared, p.port.open = true, false
		p.port.Notify(modems.Event{Kind: modems.Cleared, Cause: cause, Remote: remote})
	}
}

func (p *Pump) connection() modems.Connection {
	return modems.Connection{
		Modulation: modems.V34,
		TxRate:     p.txParams.Rate, TxSymbolRate: p.txParams.SymbolRate,
		RxRate: p.rxParams.Rate, RxSymbolRate: p.rxParams.SymbolRate,
		RoundTrip: time.Duration(p.handshake.RoundTrip) * dsp.SampleTime,
		SNR:       p.exchange.snr,
	}
}

// gate lets bits through to the port only in data mode. The transmitter and the
// receiver each enter and leave it at their own time.
type gate struct {
	modems.Port
	open bool
}

func (g *gate) TransmitBits(n int) uint32 {
	if !g.open {
		return 1<<n - 1
	}
	return g.Port.TransmitBits(n)
}

func (g *gate) ReceiveBits(bits uint32, n int) {
	if g.open {
		g.Port.ReceiveBits(bits, n)
	}
}
