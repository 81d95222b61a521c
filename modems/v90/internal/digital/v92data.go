package digital

// This file is data mode with a PCM upstream, and the start of a fast parameter
// exchange (V.92 9.9.1). That changes the constellations but cannot measure the
// line, so it serves to go faster or to obey a limit. Trouble takes a renegotiation.

import (
	"math"
	"slices"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/modems/v90/internal/upstream"
)

// These are tuning, in dB of upstream.Design.Margin.
const (
	fallBackMargin, fallForwardMargin = -0.5, upstream.RiseMargin
	// bitMargin is about what one more bit in a data frame costs.
	bitMargin = 6.02 / v92code.Intervals
)

// quality returns a margin in a form that does not depend on the rate.
func (p *pcmUpstream) quality(margin float64) float64 {
	return margin + bitMargin*float64(p.design.FrameBits)
}

func (m *modem) startPCMData() {
	p := m.pcm
	p.ceiling, p.review, m.choice = 0, nil, choice{}
	if !p.exchange.surveyed {
		p.headroom, p.review = math.Inf(1), (*modem).resurvey
	}
	m.startWatch()
	allowed := slices.Contains(m.pcmRates(math.MaxInt), p.design.FrameBits)
	m.connect(!allowed, modems.Connection{RxRate: v92code.Rate(p.design.FrameBits), RxSymbolRate: dsp.SampleRate, SNR: p.rx.SNR()})
}

// survey does a step of finding the headroom, and reports whether it is done.
func (m *modem) survey() (done bool) {
	p, rates := m.pcm, m.pcmRates(math.MaxInt)
	at, allowed := slices.BinarySearch(rates, p.design.FrameBits)
	if p.headroom = math.Inf(1); !allowed || at+1 == len(rates) {
		return true
	}
	faster, done := p.designer.Widest(rates[at+1])
	if done {
		p.headroom = p.design.Margin - faster.Margin
	}
	return done
}

func (m *modem) startWatch() {
	p := m.pcm
	m.monitor.Begin(v92code.Rate(p.design.FrameBits), p.quality(p.design.Margin), p.quality(fallBackMargin), p.quality(p.headroom+fallForwardMargin))
}

func (m *modem) watchPCM() {
	switch p := m.pcm; {
	case p.heard == upstream.RuBar: // 9.8.1.2.2
		m.renegotiate(true)
	case p.heard == upstream.RMBar: // 9.9.1.2.2
		m.exchangeFast(true)
	case p.review != nil:
		if m.stepDue() {
			p.review(m)
		}
	case m.monitor.Due():
		m.judgePCM(p.rx.Read())
	}
}

// goFaster does so if the designer agrees with the monitor.
func (m *modem) goFaster() {
	switch frameBits, done := m.pcm.designer.Fastest(m.pcmRates(math.MaxInt)); {
	case !done:
	case frameBits > m.pcm.design.FrameBits:
		m.exchangeFast(false)
	default:
		m.pcm.review = (*modem).resurvey
	}
}

func (m *modem) resurvey() {
	if m.survey() {
		m.pcm.review = nil
		m.startWatch()
	}
}

func (m *modem) judgePCM(r upstream.Reading) {
	switch p := m.pcm; m.monitor.Judge(r.Lost, r.Faded, p.quality(r.Margin)) {
	case v34phy.Working:
		m.call.Working()
	case v34phy.Renegotiate:
		if r.Lost {
			p.ceiling = v92code.Rate(p.design.FrameBits - 2*v92code.FrameBitsStep)
		}
		if r.Lost || r.Margin < 0 {
			m.renegotiate(false)
		} else {
			p.rx.Update(p.designer)
			p.review = (*modem).goFaster
		}
	case v34phy.Retrain:
		m.call.StartRetrain(false)
	case v34phy.NoAdvice:
	}
}

// exchangeFast is 9.9.1.1.1, 9.9.1.1.2, 9.9.1.2.2 and 9.9.1.2.3.
func (m *modem) exchangeFast(remote bool) {
	m.call.Renegotiating(remote)
	if m.exchange = (exchange{encoder: m.newEncoder(m.down)}); m.exchange.encoder == nil {
		return
	}
	rf := m.down.Rf()
	for n := range v90code.RFrames + v90code.RBarFrames {
		if m.tx.sendFixed(rf, 1); n != v90code.RFrames-1 {
			rf = rf.Negated()
		}
	}
	m.allow(renegotiationTimeout, 2)
	m.startExchange(v92Exchange{fast: true})
}
