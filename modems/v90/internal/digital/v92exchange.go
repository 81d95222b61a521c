package digital

// This file is the exchange of CPd for CPu (V.92 9.6.1), which also ends a rate
// renegotiation (9.8.1), a fast parameter exchange (9.9.1) and a cleardown (9.11).
// We send TRN2d until TRN2u has shown the line, since CPd is due at the first SUVu.

import (
	"cmp"
	"math"

	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/modems/v90/internal/upstream"
)

// designPause is tuning. It parts the steps of a design, which would otherwise hold
// up the other calls of a span.
const designPause = 10 * ms

// A v92Exchange lasts from TRN2d, or from Rf, to B1u.
type v92Exchange struct {
	v92code.Exchange
	fast bool
	// measurement is the symbols of TRN2u to design from.
	measurement int
	// Of the design. It is then surveyed, while the exchange goes on.
	begun, designed, surveyed bool

	heardB1 bool
}

func (m *modem) startExchange(e v92Exchange) {
	e.RoundTrip = m.call.Handshake.RoundTrip
	m.pcm.exchange = e
	m.enter((*modem).exchangeCP, longestTRN2d, 0)
}

// hearExchange takes what has arrived.
func (m *modem) hearExchange() {
	p := m.pcm
	e := &p.exchange
	if m.takeCP(); p.heard == upstream.B1u {
		e.heardB1 = true
	}
	if found := p.heard.Sequence(); found != v92code.NoSequence {
		e.Hear(found, p.rx.Sequences.SUV, m.call.Now())
	}
	if e.Ending = m.ending(); p.heard == upstream.E2u && e.designed && !e.Silence && !e.Ending {
		if p.rx.ExpectData(&v92code.CPd{Params: p.design.Params}, m.call) != nil {
			m.call.StartRetrain(false)
		}
	}
	if e.begun && e.designed && !e.surveyed && !e.Ending && m.stepDue() {
		e.surveyed = m.survey()
	}
}

func (m *modem) exchangeCP() {
	p := m.pcm
	e := &p.exchange
	switch m.hearExchange(); {
	case p.heard == upstream.RuBar && e.fast: // 9.9.1.1.2
		m.leaveData()
	case p.heard == upstream.RuBar: // what came before was of a fast parameter exchange
		m.startExchange(v92Exchange{measurement: e.measurement})
	case e.Ending && e.Over(m.call.Now(), m.call.Clearing()):
		m.call.Clear(modems.Requested, !m.call.Clearing())
	case !e.designed && e.Ending && (e.fast || p.rx.Trained()):
		e.designed = true
	case !e.designed && (e.fast || p.rx.Measurable() >= e.measurement) && m.stepDue():
		m.design()
	case m.tx.idle() && (e.designed || e.fast || m.call.Expired()):
		m.sendNext()
	}
}

func (m *modem) sendNext() {
	e := &m.pcm.exchange
	var words []uint16
	switch next, acknowledge := e.Next(m.call.Now(), e.designed); {
	case next == v92code.SequenceSUV:
		words = v92code.SUV{Acknowledge: acknowledge}.DownstreamWords()
	case next == v92code.SequenceCP:
		words = m.cpd(acknowledge).Words()
	case e.Silence: // 9.8.1.1.3
		m.sendEd()
		m.tx.sendFixed(v90code.Silence(), 1)
		m.step = (*modem).awaitEndOfSilence
		return
	default:
		if m.sendB1d() {
			m.step = (*modem).awaitB1u
		}
		return
	}
	encoder := m.exchange.encoder
	m.tx.sendMapped(encoder, v92code.Framed(words, encoder.FrameBits()), 1)
}

func (m *modem) cpd(acknowledge bool) *v92code.CPd {
	p := m.pcm
	cp := &v92code.CPd{Params: p.design.Params, Acknowledge: acknowledge}
	if m.call.Clearing() || cp.FrameBits == 0 {
		cp.Params = v92code.Params{Gain: max(cp.Gain, 1)}
	} else if p.exchange.fast {
		cp.Filters = v92code.Filters{}
	}
	return cp
}

// pcmRates returns the bits in a frame of the rates, up to highest, that Ja and our
// configuration allow. A limit below all of them gives the lowest.
func (m *modem) pcmRates(highest int) []int {
	if limit := m.call.Config.MaxRate; limit > 0 {
		highest = min(highest, limit)
	}
	offered := m.pcm.rx.Sequences.Ja.Rates & v92code.RatesWithin(m.call.UpstreamMinRate(), math.MaxInt)
	if within := offered & v92code.RatesWithin(0, highest); within != 0 {
		return within.FrameBits()
	}
	return (offered & -offered).FrameBits()
}

// stepDue reports whether it is time for the designer's next step, and begins it.
func (m *modem) stepDue() bool {
	p := m.pcm
	if m.call.Now() < p.resumeAt {
		return false
	}
	if p.resumeAt = m.call.Now() + designPause; p.designer != nil {
		p.designer.Resume()
	}
	return true
}

// design does a step of that, and gives up for a retrain if PCM does not pay.
func (m *modem) design() {
	p := m.pcm
	e := &p.exchange
	switch {
	case e.begun:
	case e.fast:
		p.rx.Update(p.designer)
	default:
		p.designer = p.rx.Designer()
	}
	if e.begun = true; !p.designer.Prepare() {
		return
	}
	most, done := p.designer.Possible()
	if !done {
		return
	}
	possible := v92code.Rate(most)
	switch frameBits, done := p.designer.Fastest(m.pcmRates(m.monitor.Highest(0, cmp.Or(p.ceiling, possible)))); {
	case !done:
	case frameBits == 0 || possible < m.choice.v34Rate-v34phy.RateStep: // V.34's projection is apt to be a rate too high
		m.call.StartRetrain(false)
	default:
		if design, done := p.designer.Widest(frameBits); done {
			p.design, e.designed = design, true
		}
	}
}

// awaitEndOfSilence is 9.8.1.1.4.
func (m *modem) awaitEndOfSilence() {
	if p := m.pcm; p.heard == upstream.SUV && !p.rx.Sequences.SUV.Silence {
		m.sendR(m.trained.R())
		m.startExchange(v92Exchange{designed: p.exchange.designed, measurement: p.exchange.measurement})
		m.call.SetTimer(0, 0)
	}
}

// awaitB1u is 9.6.1.1.6.
func (m *modem) awaitB1u() {
	if m.hearExchange(); m.pcm.exchange.heardB1 {
		m.startPCMData()
	}
}
