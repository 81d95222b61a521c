// Package digital is V.90's digital modem from phase 3 on: PCM codewords out, and
// V.34 in from under their echo. Package core does the rest.
//
// Each step of the Recommendation is a method that runs once a sample until it
// names the next:
//
//	phase3.go    Sd, TRN1d, Jd and DIL (9.3.1)
//	phase4.go    Ri, TRN2d and the exchange of MP for CP (9.4.1), which also ends a
//	             rate renegotiation (9.6.1) and a cleardown (9.7)
//	upstream.go  what MP asks for
//	data.go      data mode, and leaving it
//
// With V.92's PCM upstream, the steps in v92start.go, v92exchange.go and v92data.go
// take the place of those that differ.
package digital

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/v90/internal/core"
)

const (
	ms = core.Ms
	// grace is added to the Recommendation's timeouts. It covers our filters, and
	// far modems that use all the time they are allowed.
	grace = 250 * ms
)

type modem struct {
	call   *core.Call
	choice choice

	tx      transmitter
	channel v34phy.Channel
	rx      *v34phy.Receiver // one of these two is nil
	pcm     *pcmUpstream
	echo    *qam.EchoCanceller
	tone    phase2.ToneDetector

	step    func(*modem)
	heard   v34phy.Heard
	found   v90code.Sequence
	giveUp  int64 // when the procedure under way ends in a retrain
	parse   func(bits uint32, n int) v90code.Sequence
	ja      v90code.JaParser `cache:"cold"`
	cp      v90code.CPParser `cache:"cold"`
	uInfo   v90code.Ucode
	jd      v90code.Jd
	trained v90code.Mapping // from CPt
	down    v90code.Mapping // from CP
	up      v34code.Params

	exchange exchange
	monitor  v34phy.Monitor
	levels   levels
	margin   float64 // dB by which the SNR overrates the upstream
}

// New returns a digital modem that reports to port.
func New(cfg modems.Config, port modems.Port) modems.Pump {
	cfg.PCMSide = modems.Digital
	m := &modem{}
	m.call = core.New(cfg, port, m)
	return m.call
}

// Info1 implements core.Side. INFO1d is V.34's INFO1c (Table 9), but for one
// bit in V.92.
func (m *modem) Info1(_ *phase2.Result, v34 phase2.Frame) phase2.Frame {
	if m.call.V92() {
		m.allowPCM(&v34)
	}
	return v34
}

// Step implements core.Side.
func (m *modem) Step(heard byte) byte {
	law := m.call.Config.Law
	sent := m.tx.symbol().Octet(law)
	level := law.Linear(heard)
	x := m.echo.Cancel(law.Linear(sent), level)
	switch {
	case m.tone.Push(x): // 9.5.1.2
		m.call.StartRetrain(true)
	case m.call.Now() >= m.giveUp:
		m.call.StartRetrain(false)
	case m.pcm != nil:
		m.listenPCM(level, x)
		m.step(m)
	default:
		m.listen(x)
		m.step(m)
	}
	return sent
}

func (m *modem) listen(x float32) {
	m.levels.hear(x)
	m.take(m.rx.Push(x))
}

func (m *modem) take(heard v34phy.Heard) {
	m.heard, m.found = heard, v90code.NoSequence
	if m.heard == v34phy.TrainingBits {
		m.found = m.parse(m.rx.Bits())
	}
	if m.heard == v34phy.Reversal || m.found != v90code.NoSequence {
		m.call.Heard()
	}
}

// enter goes to a step, and starts its timer.
func (m *modem) enter(step func(*modem), timeout, roundTrips int) {
	m.step = step
	m.call.SetTimer(timeout, roundTrips)
}

// allow sets the time within which a whole procedure must reach data mode.
func (m *modem) allow(timeout, roundTrips int) {
	m.giveUp = m.call.Now() + int64(timeout+grace+roundTrips*m.call.Handshake.RoundTrip)
}

// frames returns the number of data frames in a time.
func frames(samples int) int { return samples / v90code.Intervals }
