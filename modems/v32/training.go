package v32

// This file is the rest of the start-up (6.1, 6.2, Figure 3). Each modem in turn
// sends TRN while the other is silent, which trains its own echo canceller and
// the other's equaliser; then the rate signals narrow the choice down to one mode.

import (
	"time"

	"github.com/moipgw/moipgw/modems"
)

// Our choices for TRN, in symbols.
const (
	// lengthTRN, to which the first adds the round trip, is more than the least
	// for the sake of far equalisers and network echo cancellers (6, Note 4).
	lengthTRN = 2400
	// The canceller trains on echoTraining of the first TRN, and has the last echoFit
	// for its fit. If that takes longer, TRN goes on.
	echoTraining, echoFit = 1200, 240
)

// echoStep lets the canceller follow drift, at the price of a floor at 40 dB.
const echoStep = 2e-4

// condition sends a segment and then the receiver conditioning signal (5.2).
func (p *Pump) condition(before segment) {
	p.tx.plan(0, before,
		segment{signal: signalS, length: lengthS},
		segment{signal: signalSBar, length: lengthSBar},
		segment{signal: signalTRN, length: endless})
}

// sendRate sends a rate signal that offers a set of modes.
func (p *Pump) sendRate(s signal, modes modeSet) {
	p.tx.plan(0, segment{signal: s, length: endless, word: newRateWord(modes, p.bis)})
}

// trainCanceller waits for the far echo of our first TRN to be back.
func (p *Pump) trainCanceller() {
	if p.tx.hasSent(p.roundTrip + lengthTRN - echoTraining - echoFit) {
		p.echo.TrainInSteps(toSamples(echoTraining), toSamples(p.roundTrip))
		p.goTo((*Pump).endFirstTRN, 0)
	}
}

func (p *Pump) endFirstTRN() {
	switch {
	case p.echo.Training() || !p.tx.hasSent(p.roundTrip+lengthTRN):
	case p.config.Role == modems.Answerer:
		p.offered = p.enabled()
		p.sendRate(signalR1, p.offered)
		p.goTo((*Pump).awaitS, p.roundTrip+2*slack)
	default:
		p.sendRate(signalR2, p.offered&p.farModes)
		p.awaitTraining((*Pump).awaitR3)
	}
}

// awaitS is the answerer's wait for the caller to have heard R1.
func (p *Pump) awaitS() {
	if p.rx.tones.s.run >= steadyTone {
		p.tx.plan(0, segment{signal: silence, length: endless})
		p.awaitTraining((*Pump).awaitR2)
	}
}

// awaitTraining lets the receiver train. The next step may wait for an echo
// canceller's sequence of the longest, and as long again once TRN has begun.
func (p *Pump) awaitTraining(next step) {
	p.rx.hunting = true
	p.goTo(next, p.roundTrip+longestTRN+2*slack)
}

// readOffer notes the far modem's R1 or R2, if it has just been detected.
func (p *Pump) readOffer() bool {
	if p.rx.news == heardRate {
		p.farModes = p.readModes()
	}
	return p.rx.news == heardRate
}

// readModes reads a rate signal by the Recommendation that both modems have.
func (p *Pump) readModes() modeSet {
	word := p.rx.word
	// A call for cleardown has B4 zero in either Recommendation.
	if p.bis = p.bis && (word.bis() || word.modes() == 0); !p.bis {
		word &^= flagB4
	}
	return word.modes()
}

// honoured returns the enabled modes or, if a limit that came after our rate signal
// leaves none of those asked for, the modes that it offered. Data mode then applies
// the limit if it can.
func (p *Pump) honoured(asked modeSet) modeSet {
	if p.enabled()&asked != 0 || p.clearing() {
		return p.enabled()
	}
	return p.offered
}

// chooseModes decides which of ours to offer in reply to the far modem's rate signal.
// If the line carries nothing that both modems have, it tries training again.
func (p *Pump) chooseModes(ours modeSet) bool {
	common := ours & p.farModes
	p.offered = bearable(ours, p.rx.quality.snr()) | usable(common, p.rx.quality.snr())
	if common == 0 {
		p.disagree()
	} else if p.offered&common == 0 {
		p.restart(false)
		return false
	}
	return true
}

// disagree records the cause when the rate signals leave no mode. An empty R2 or
// R3 in the first start-up is the far modem's way to say that it found none.
func (p *Pump) disagree() {
	if p.farModes == 0 && p.connected {
		p.endFor(modems.Requested, true)
	}
	p.endFor(modems.Incompatible, p.farModes == 0)
}

func (p *Pump) awaitR1() {
	if !p.readOffer() || !p.chooseModes(p.enabled()) {
		return
	}
	p.rx.stop(false)
	// S for NT, which spans both modems' turn round, is an even number of symbols.
	p.condition(segment{signal: signalS, length: (p.roundTrip + 2*turnRound) &^ 1})
	p.goTo((*Pump).trainCanceller, 0)
}

func (p *Pump) awaitR2() {
	if p.readOffer() {
		p.condition(segment{signal: silence, length: 1})
		p.goTo((*Pump).endSecondTRN, 0)
	}
}

// endSecondTRN chooses the mode, now that the answerer has measured the caller's
// signal together with its own echo.
func (p *Pump) endSecondTRN() {
	if !p.tx.hasSent(lengthTRN) || !p.chooseModes(p.honoured(p.farModes)) {
		return
	}
	choice := (p.offered & p.farModes).onlyBest()
	p.sendRate(signalR3, choice)
	if choice == 0 {
		p.goTo((*Pump).endCleardown, 0)
		return
	}
	p.goTo((*Pump).awaitCallersE, p.roundTrip+2*slack)
}

func (p *Pump) awaitR3() {
	if p.rx.news != heardRate {
		return
	}
	asked := p.readModes()
	choice := asked & p.honoured(asked)
	if choice == 0 {
		p.farModes = asked
		p.disagree()
		p.clear(p.ending.Cause)
		return
	}
	p.sendE(choice)
}

func (p *Pump) awaitCallersE() {
	if p.rx.stage == inData && (p.offered & p.farModes).has(p.rx.mode) {
		p.sendE(1 << p.rx.mode)
	}
}

// sendE ends our rate signal, naming the best of the modes (5.3.2), and goes on
// to B1.
func (p *Pump) sendE(modes modeSet) {
	p.agreed = newRateWord(modes.onlyBest(), p.bis) | syncE
	p.tx.plan(0,
		segment{signal: signalE, length: wordSymbols, word: p.agreed},
		segment{signal: signalB1, length: endless, word: p.agreed})
	p.goTo((*Pump).awaitData, p.roundTrip+slack)
}

// awaitData enters data mode when both modems have sent enough of B1.
func (p *Pump) awaitData() {
	b1 := lengthB1
	if p.phase == renegotiating {
		b1 = lengthShortB1
	}
	if p.rx.stage != inData || p.rx.count < 0 || !p.tx.hasSent(b1) || p.rx.mode != p.tx.mode {
		return
	}
	if p.phase == training {
		p.monitor = monitor{}
	}
	p.phase, p.connected, p.rx.hunting = carrying, true, false
	p.tx.data, p.echo.Step = true, echoStep
	p.echo.Shrink()
	p.goTo((*Pump).carry, 0)
	p.port.Notify(modems.Event{Kind: modems.Connected, Connection: modems.Connection{
		Modulation: p.agreed.modulation(),
		TxRate:     p.tx.mode.rate(), RxRate: p.rx.mode.rate(),
		TxSymbolRate: symbolRate, RxSymbolRate: symbolRate,
		RoundTrip: time.Duration(p.roundTrip) * time.Second / symbolRate,
		SNR:       p.rx.quality.snr(),
	}})
}

// endCleardown repeats the last sequence for twice the least time (6, Note 6; 8,
// Note 2), so that enough of it clears our filter.
func (p *Pump) endCleardown() {
	if p.tx.hasSent(2 * shortestRate) {
		p.clear(p.ending.Cause)
	}
}
