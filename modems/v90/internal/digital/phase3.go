package digital

// This file is 9.3.1. The analogue modem trains our receiver while we are silent,
// and is silent while TRN1d trains its receiver and our echo canceller. We send no MD.

import (
	"math"

	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/v90/internal/core"
	"github.com/moipgw/moipgw/modems/v90/internal/upstream"
)

const (
	startUpTimeout = 15_000 * ms // 9.4.1
	sTimeout       = 5100 * ms   // 9.3.1.5
	// jaTimeout covers the silence, S, MD, PP and TRN of 9.3.2.1 to 9.3.2.3, and
	// the time for which Ja is then sent.
	jaTimeout = (200 + 4000 + 1500) * ms
	leastTRN  = v90code.LeastTRNFrames * v90code.Intervals
	sdLength  = (v90code.SdFrames + v90code.SdBarFrames) * v90code.Intervals
)

// These are tuning, not the Recommendation's.
const (
	// quietAfter is how long after Sd-bar and a round trip Ja is sure to have ended.
	quietAfter = 300 * ms
	idleTime   = 4 * levelMemory
	// ownPoints is the constellation that our Jd asks for. Four points show the
	// noise as well as sixteen do, and survive more of it.
	ownPoints = 4
)

// lengths are tuning too. TRN1d goes on until the echo canceller has been trained,
// and TRN2d until the upstream has been measured.
type lengths struct{ trn1d, echoTraining, trn2d, trn2u int }

// A modem that asks for V.92's short phase 2 has said that it is in a hurry.
var (
	fullLengths  = lengths{2000 * ms, 800 * ms, 1500 * ms, upstream.LongestMeasurement}
	quickLengths = lengths{leastTRN, 400 * ms, leastTRN, upstream.ShortestMeasurement}
)

// Start implements core.Side, and is 9.3.1.1.
func (m *modem) Start(info phase2.Info1aPCM) {
	channel, ok := m.call.UpstreamChannel()
	pcmInfo, isPCM := m.call.PCMUpstream()
	if !ok && !isPCM || info.UInfo == 0 || info.UInfo > int(v90code.GreatestUInfo) {
		m.call.Clear(modems.Incompatible, false)
		return
	}
	*m = modem{
		call: m.call, choice: m.choice, channel: channel, uInfo: v90code.Ucode(info.UInfo), parse: m.ja.Push,
		tx:   newTransmitter(v90code.Ucode(info.UInfo), m.call, m.call.Now()),
		echo: qam.NewEchoCanceller(), tone: phase2.NewToneDetector(v90code.Upstream),
	}
	m.jd = v90code.Jd{Rates: m.downstreamRates(), Points: ownPoints, RenegotiationPoints: ownPoints, Lookahead: v90code.MaxLookahead}
	m.monitor.RideOut = rideOut
	if m.enter((*modem).awaitJa, jaTimeout, 2); isPCM {
		m.startPCM(pcmInfo)
		return
	}
	m.rx, m.up = v34phy.NewReceiver(channel, v90code.Upstream), v34code.Params{SymbolRate: channel.Baud()}
	m.rx.ExpectPhase3(info.MD * core.MDUnit)
	m.allow(startUpTimeout, 5)
}

// lengths returns those of this start-up.
func (m *modem) lengths() *lengths {
	if m.call.Quick() {
		return &quickLengths
	}
	return &fullLengths
}

// downstreamRates returns what the configuration allows. A limit below all of
// V.90's rates gives the lowest of them, rather than ending the call.
func (m *modem) downstreamRates() uint32 {
	lowest, highest := m.call.Config.MinRate, m.call.Config.MaxRate
	if highest == 0 {
		highest = math.MaxInt
	}
	return v90code.RatesWithin(lowest, max(highest, v90code.Rate(v90code.LeastFrameBits)))
}

// awaitJa is 9.3.1.2 to 9.3.1.4.
func (m *modem) awaitJa() {
	switch {
	case m.found == v90code.SequenceJa:
		if m.parse = m.cp.Push; m.rx != nil {
			m.rx.Pause()
		}
		sd := v90code.Sd(m.uInfo)
		m.tx.sendFixed(sd, v90code.SdFrames)
		m.tx.sendFixed(sd.Negated(), v90code.SdBarFrames)
		m.tx.send(segment{signal: trn1d, least: frames(m.lengths().trn1d)})
		m.enter((*modem).awaitQuiet, sdLength+quietAfter, 1)
	case m.call.Expired():
		m.call.StartRetrain(false)
	}
}

func (m *modem) awaitQuiet() {
	if m.call.Expired() {
		m.echo.TrainInSteps(m.lengths().echoTraining, m.call.Handshake.RoundTrip)
		m.step = (*modem).trainEchoCanceller
	}
}

// trainEchoCanceller and measureSilence hold Jd back, and with it the analogue modem's S.
func (m *modem) trainEchoCanceller() {
	switch {
	case m.echo.Training():
	case m.pcm != nil:
		m.pcm.rx.ExpectSu()
		m.sendJd((*modem).awaitSu)
	default:
		m.levels.now = 0
		m.enter((*modem).measureSilence, idleTime, 0)
	}
}

func (m *modem) measureSilence() {
	if m.call.Expired() {
		m.levels.idle = m.levels.now
		m.rx.ExpectS(m.jd.Points)
		m.sendJd((*modem).awaitS)
	}
}

func (m *modem) sendJd(then func(*modem)) {
	m.tx.send(segment{signal: twoPoint, bits: m.jd.Bits(), least: 1})
	m.enter(then, sTimeout+grace-quietAfter-m.lengths().echoTraining, 0)
}

// sendDIL queues Jd' or Jp' and any DIL, and reports whether there is one.
func (m *modem) sendDIL() bool {
	m.tx.send(segment{signal: twoPoint, bits: make(v34phy.Bits, v90code.JdPrimeFrames*v90code.Intervals), least: 1})
	if m.tx.dil = &m.ja.DIL; len(m.tx.dil.Training) == 0 {
		return false
	}
	m.tx.send(segment{signal: dil, least: 1})
	return true
}

// awaitS is 9.3.1.5.
func (m *modem) awaitS() {
	switch {
	case m.rx.HearsS():
		if m.call.Heard(); m.sendDIL() {
			m.step = (*modem).passFirstS
		} else {
			m.startPhase4()
		}
	case m.call.Expired():
		m.call.StartRetrain(false)
	}
}

// passFirstS waits for the end of the S that answered Jd, so that whether or not
// its S-bar is noticed, the next is the one that ends DIL (note to 9.3.1.6).
func (m *modem) passFirstS() {
	if !m.rx.HearsS() {
		m.rx.ExpectS(m.jd.Points)
		m.step = (*modem).awaitEndOfDIL
	}
}

// awaitEndOfDIL is 9.3.1.6.
func (m *modem) awaitEndOfDIL() {
	if m.heard == v34phy.Reversal {
		m.startPhase4()
	}
}
