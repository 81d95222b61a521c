package v34

// This file is V.34 11.3, and the start of 11.4 up to where the two roles do the
// same. The answerer trains first and then the caller, each while the other is
// silent. We send no MD.

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
)

const (
	// silenceBeforeS is 11.3.1.2.1's 70 ms, less the tail of INFO1a's last pulse.
	silenceBeforeS = 65 * ms
	// TRN lasts a round trip and these three times, which give the far modem's
	// equaliser about as long as its own TRN gives ours. The first lets it fall silent.
	// The last may grow to qam.LongestEchoFit, within the 2000 ms of 11.3.1.
	trnBeforeEcho = 1000 * ms
	echoTraining  = 600 * ms
	echoFit       = 100 * ms
	// ownPoints is the constellation that our J asks for. Four points show the
	// noise as well as sixteen do, and survive more of it.
	ownPoints = 4
)

// farRequest returns what the far modem's INFO1 asked for.
func (p *Pump) farRequest() phase2.Request {
	if p.caller() {
		return p.handshake.Info1a.Info1a().Request
	}
	return p.handshake.Info1c.Info1c().Request
}

func (p *Pump) startPhase3() {
	var ok bool
	if p.channels, ok = v34phy.Channels(p.handshake.Info1c.Info1c(), p.handshake.Info1a.Info1a()); !ok {
		p.clear(modems.Incompatible, false)
		return
	}
	p.progress("phase 3")
	far := p.cfg.Role.Other()
	p.tx = v34phy.NewTransmitter(p.txChannel(), p.cfg.Role, nominalLevel-float64(p.farRequest().PowerReduction))
	p.rx = v34phy.NewReceiver(p.rxChannel(), far)
	p.tone, p.parser = phase2.NewToneDetector(far), v34phy.Parser{}
	p.txParams, p.rxParams, p.monitor = v34code.Params{}, v34code.Params{}, v34phy.Monitor{} // 10.1.3.9
	p.echo.Reset()
	p.echo.Step = 0
	if p.caller() {
		p.rx.ExpectPhase3(p.farMD())
		p.enter((*Pump).awaitAnswerersJ, 2800*ms+grace, 1) // 11.3.2.1.1; a round trip has passed
	} else {
		p.sendTraining(silenceBeforeS)
	}
}

func (p *Pump) farMD() int { return p.farRequest().MD * mdUnit }

// waitAfterJ uses part of the 500 ms that 11.3.1.1.3 and 11.3.1.2.6 allow. Some
// modems go on training their echo canceller for 1.4 round trips after they begin
// J, and an S that comes sooner spoils it.
func (p *Pump) waitAfterJ() int { return min(p.handshake.RoundTrip/2, 400*ms) }

// awaitAnswerersJ is 11.3.1.1.1 to 11.3.1.1.3.
func (p *Pump) awaitAnswerersJ() {
	if p.found == v34phy.SequenceJ {
		p.rx.Pause()
		p.sendTraining(p.waitAfterJ())
	} else if p.expired() {
		p.recoverByInfo1(false)
	}
}

// sendTraining is 11.3.1.1.3 to 11.3.1.1.6, and 11.3.1.2.1 to 11.3.1.2.3.
func (p *Pump) sendTraining(wait int) {
	p.tx.SendSilence(wait)
	p.tx.SendS()
	p.tx.SendPP()
	p.tx.SendTRN(4, v34phy.LeastTRN)
	p.enter((*Pump).awaitQuiet, wait+trnBeforeEcho, 1)
}

func (p *Pump) awaitQuiet() {
	if p.expired() {
		p.echo.TrainInSteps(echoTraining, p.handshake.RoundTrip)
		p.enter((*Pump).trainEchoCanceller, echoTraining+echoFit, 0)
	}
}

func (p *Pump) trainEchoCanceller() {
	if p.echo.Training() || !p.expired() {
		return
	}
	p.tx.SendSequence(4, v34phy.J(ownPoints), 1)
	if p.caller() {
		p.rx.ExpectS(ownPoints)
		p.enter((*Pump).awaitAnswerersS, 600*ms+grace, 1) // 11.4.2.1.1
	} else {
		p.rx.ExpectPhase3(p.farMD())
		p.enter((*Pump).awaitCallersS, 600*ms+grace, 1) // 11.3.2.2.1
	}
}

// awaitCallersS is 11.3.1.2.4.
func (p *Pump) awaitCallersS() {
	if p.heard == v34phy.Reversal {
		p.tx.SendSilence(0)
		p.enter((*Pump).awaitCallersJ, 2600*ms+grace, 2) // 11.3.2.2.2
	} else if p.expired() {
		p.recoverByInfo1(true)
	}
}

// awaitCallersJ is 11.3.1.2.5 and 11.3.1.2.6, and then 11.4.1.2.1.
func (p *Pump) awaitCallersJ() {
	if p.found == v34phy.SequenceJ {
		p.progress("phase 4")
		p.tx.SendSilence(p.waitAfterJ())
		p.tx.SendS()
		p.tx.SendTRN(p.parser.Points, v34phy.LeastTRN)
		p.enter((*Pump).awaitJPrime, p.waitAfterJ()+100*ms+grace, 1) // 11.4.2.2.1
	} else if p.expired() {
		p.recoverByInfo1(true)
	}
}

func (p *Pump) awaitJPrime() {
	if p.found == v34phy.SequenceJPrime {
		p.rx.ExpectTRN(ownPoints)
		p.startExchange(p.parser.Points)
	} else if p.expired() {
		p.recoverByInfo1(false)
	}
}

// awaitAnswerersS is 11.3.1.1.7 and 11.4.1.1.1.
func (p *Pump) awaitAnswerersS() {
	if p.heard == v34phy.Reversal {
		p.progress("phase 4")
		p.tx.SendSequence(4, v34phy.JPrime(), 1)
		p.tx.SendTRN(p.parser.Points, v34phy.LeastTRN)
		p.startExchange(p.parser.Points)
	} else if p.expired() {
		p.recoverByInfo1(true)
	}
}
