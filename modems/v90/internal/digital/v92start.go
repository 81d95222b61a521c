package digital

// This file is where V.92's phase 3 differs, with a PCM upstream (V.92 9.5.1), and
// the choice between that and V.34.

import (
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/modems/v90/internal/upstream"
)

const v92StartUpTimeout = 20_000 * ms // V.92 9.6.1.2.1

// leastProjection is tuning: on a line that V.34 would give fewer bit/s, PCM gives no more.
const leastProjection = 12 * v34phy.RateStep

// A pcmUpstream takes the place of V.34's receiver and parameters.
type pcmUpstream struct {
	rx    *upstream.Receiver
	heard upstream.Heard

	designer *upstream.Designer `cache:"cold"`
	resumeAt int64              // when it may take its next step
	design   upstream.Design
	exchange v92Exchange
	// headroom is the margin at which the next rate would have none.
	headroom float64
	// review, unless nil, is what data mode is waiting for the designer to find.
	review func(*modem)
	// ceiling, unless zero, is the most bit/s to ask for after data that would not decode.
	ceiling int
}

// A choice is what lasts for the call.
type choice struct {
	// pcmFailed says that a start-up with a PCM upstream did not reach data mode.
	pcmFailed bool
	// v34Rate is what INFO1d projected for the upstream in bit/s, until data mode.
	v34Rate int
}

// allowPCM sets INFO1d's one new bit (V.92 Table 17).
func (m *modem) allowPCM(info1d *phase2.Frame) {
	m.choice.v34Rate = 0
	for _, p := range info1d.Info1c().Projections {
		m.choice.v34Rate = max(m.choice.v34Rate, p.Rate*v34phy.RateStep)
	}
	// Smart Link's modems refuse by retraining, with an INFO0a that no longer has V.92.
	willing := m.call.Handshake.FarInfo0.Info0V92(v90code.Upstream).Capable
	info1d.SetFlag(phase2.PCMUpstreamBit, willing && !m.call.Config.V34Upstream && !m.choice.pcmFailed && m.choice.v34Rate >= leastProjection)
}

// startPCM is V.92 9.5.1.1.1.
func (m *modem) startPCM(info phase2.Info1aV92) {
	m.pcm, m.choice.pcmFailed = &pcmUpstream{rx: upstream.NewReceiver(m.call.Config.Law)}, true
	m.pcm.rx.Echo = m.echo
	m.pcm.rx.ExpectPhase3(info.MD * v92code.MDUnit)
	m.allow(v92StartUpTimeout, 6)
}

// listenPCM puts Ja and CP where V.90's procedures look for them.
func (m *modem) listenPCM(heard, clean float32) {
	p := m.pcm
	m.found = v90code.NoSequence
	switch p.heard = p.rx.Push(heard, clean); p.heard {
	case upstream.Nothing:
		return
	case upstream.Ja:
		m.found, m.ja.DIL = v90code.SequenceJa, p.rx.Sequences.Ja.DIL
	case upstream.CPt, upstream.CP:
		m.found, m.cp.CP = v90code.SequenceCP, p.rx.Sequences.CP
	default:
	}
	m.call.Heard()
}

// awaitSu is V.92 9.5.1.1.5 to 9.5.1.1.11.
func (m *modem) awaitSu() {
	switch rx := m.pcm.rx; {
	case m.pcm.heard == upstream.Phase:
		rx.Jp.Delay = rx.Delay()
		m.tx.send(segment{signal: twoPoint, bits: rx.Jp.Bits(), least: 1})
		m.call.SetTimer(sTimeout, 1)
	case m.pcm.heard != upstream.SuBar:
		if m.call.Expired() {
			m.call.StartRetrain(false)
		}
	case m.sendDIL():
		m.step = (*modem).awaitCPtInDIL
	default:
		m.tx.send(segment{signal: twoPoint, bits: v34phy.Bits{1, 1, 1, 1, 1, 1}, least: 1}) // SCR
		m.step = (*modem).awaitTraining
	}
}

// awaitCPtInDIL and awaitE1u are V.92 9.5.1.1.12.
func (m *modem) awaitCPtInDIL() {
	if m.acceptCPt() {
		m.sendRi()
		m.step = (*modem).awaitE1u
	}
}

func (m *modem) awaitE1u() {
	if m.pcm.heard == upstream.E1u {
		m.endRi()
	}
}

// awaitTraining is V.92 9.5.1.1.13.
func (m *modem) awaitTraining() {
	if m.pcm.rx.Trained() {
		m.startPhase4()
	}
}
