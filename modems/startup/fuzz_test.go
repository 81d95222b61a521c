package startup

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/v8"
)

// A script is six steps of eight octets: an action, whose top bit is the side, a length in
// 20 ms, and six octets of content. A signal takes the place of that side's own.
const (
	letBe     = iota
	awaitData // and then the length
	sendOctets
	sendNoise
	sendTone
	sendMenu
	sendQuick
	sendMH
	command
	actions

	byAnswerer = 0x80
	stepOctets = 8
	// scriptOctets is fixed, or the fuzzer would spend its time on shortening each script.
	scriptOctets = 6 * stepOctets
	scriptTime   = 20 * time.Second
)

var commands = [...]func(m *Modem, value byte){
	func(m *Modem, _ byte) { m.Retrain() },
	func(m *Modem, value byte) { m.Renegotiate(2400 * int(value%24)) },
	func(m *Modem, _ byte) { m.Hold() },
	func(m *Modem, _ byte) { m.Resume() },
	func(m *Modem, _ byte) { m.Cleardown() },
}

type samplesOf func() float32

func (next samplesOf) Generate(dst []float32) {
	for i := range dst {
		dst[i] = next()
	}
}

func scriptedSignal(action byte, side modems.Role, content []byte) generator {
	n := 0
	switch action {
	case sendOctets:
		return samplesOf(func() float32 { n++; return dsp.ULaw.Linear(content[n%len(content)]) })
	case sendNoise:
		rng := rand.New(rand.NewPCG(uint64(content[1]), 0))
		return samplesOf(func() float32 { return dsp.ULaw.Linear(byte(rng.Uint32()) | content[0]) })
	case sendTone:
		return dsp.NewTone(15*float64(content[0]), -float64(content[1]%64))
	case sendMenu:
		var bits []uint8
		for _, octet := range append([]byte{0xe0}, content...) {
			for i := range 10 {
				bits = append(bits, uint8((int(octet)<<1|1<<9)>>i&1))
			}
		}
		bits = append(slices.Repeat([]uint8{1}, 10), bits...)
		channel := [...]dsp.FSKChannel{dsp.V21Channel1, dsp.V21Channel2}[side]
		return dsp.NewFSKModulator(channel, level, func() uint8 { n++; return bits[(n-1)%len(bits)] })
	case sendQuick:
		quick, _ := v8.ParseQuick(dsp.Detection{Signal: dsp.QC1a + dsp.Signal(content[0]%8), Octets: content[1:2]})
		menu, _ := v8.Parse(content[2:])
		return v8.NewQuickSender(quick, menu, level)
	}
	line := phase2.NewHoldLine(side.Other(), level)
	line.SendTone()
	line.Send(phase2.MH{Kind: phase2.MHKind(content[0] & 15), Info: content[1] & 15})
	return line
}

// scriptedConfig takes the best modulation from the low four bits, and options from the rest.
func scriptedConfig(choice byte, side modems.PCMSide) Config {
	best := modems.V92 - modems.Modulation(choice&15)%modems.V92
	return Config{
		Config: modems.Config{Modulations: Supported() & (2<<best - 1), PCMSide: side},
		NoV8:   choice&0x10 != 0, NoQuickConnect: choice&0x20 != 0, CRe: choice&0x40 != 0,
		LAPM: true, HoldLimit: time.Duration(choice>>7) * 10 * time.Second,
	}
}

func upTo(best modems.Modulation) byte { return byte(modems.V92 - best) }

// FuzzCall has two whole modems hear any signals and take any commands, at any point
// of a call. They must report in order, measure only what is finite, and clear when told.
func FuzzCall(f *testing.F) {
	const noV8, full, invites, holds = 0x10, 0x20, 0x40, 0x80
	type step = [stepOctets]byte
	script := func(steps ...step) (all []byte) {
		for _, s := range steps {
			all = append(all, s[:]...)
		}
		return append(all, make([]byte, scriptOctets-len(all))...)
	}
	const retrain, renegotiate, hold, resume = 0, 1, 2, 3
	data, v92, v34 := step{awaitData, 25}, upTo(modems.V92), upTo(modems.V34)
	f.Add(v92|holds, v92|holds, false, script(data, step{command, 75, hold}, step{sendMH, 20, 1}, step{command, 100, resume}))
	f.Add(v92, v92, false, script(data, step{command, 50, renegotiate, 12}, step{command | byAnswerer, 100, hold}))
	f.Add(v92, v92|invites, true, script(step{letBe, 50}, step{sendQuick, 30, 4, 0x31, 0xc1, 0x65}, step{letBe, 100}))
	f.Add(upTo(modems.V90), v92|full, false, script(data, step{command | byAnswerer, 75, renegotiate, 12}, step{sendNoise, 20}, step{command, 50, retrain}))
	f.Add(v34, v34, true, script(data, step{command, 75, renegotiate, 6}, step{sendNoise | byAnswerer, 20}, step{command, 100, retrain}))
	f.Add(v34, v34|full, false, script(data, step{sendOctets, 1, 0x80}))
	f.Add(v34, upTo(modems.V90), false, script(step{letBe, 130}, step{sendMenu, 60, 0xc1, 0x65, 0x13, 0x94, 0x2a, 0x0d}, step{letBe, 50}))
	f.Add(upTo(modems.V32bis)|noV8, v34, false, script(data, step{sendOctets, 10, 0, 0x80}, step{command, 50, renegotiate, 3}, step{command, 50, retrain}))
	f.Add(v34, upTo(modems.V22bis)|noV8, true, script(data, step{sendTone | byAnswerer, 30, 148, 13}))
	f.Add(upTo(modems.Bell212A)|noV8, upTo(modems.V22)|noV8, false, script(data, step{sendNoise, 10}))
	f.Add(upTo(modems.V21), upTo(modems.V23), false, script(data, step{sendNoise, 50, 0x40}))
	f.Fuzz(func(t *testing.T, calling, answering byte, aLaw bool, script []byte) {
		if len(script) < scriptOctets {
			return
		}
		configs := []Config{scriptedConfig(calling, modems.Analogue), scriptedConfig(answering, modems.Digital)}
		if aLaw {
			configs[0].Law, configs[1].Law = dsp.ALaw, dsp.ALaw
		}
		p := newPair(t, 20*time.Millisecond, configs...)
		for s := range slices.Chunk(script[:scriptOctets], stepOctets) {
			action, side, content := s[0]&^byAnswerer%actions, modems.Role(s[0]>>7), s[2:]
			switch action {
			case letBe:
			case awaitData:
				for p.now < scriptTime && p.ends[side].last.Kind != modems.Connected && p.ends[side].last.Kind != modems.Cleared {
					p.advance()
				}
			case command:
				commands[int(content[0])%len(commands)](p.ends[side].Modem, content[1])
			default:
				g, samples := scriptedSignal(action, side, content), make([]float32, len(p.sent[side]))
				p.meddle = func(sent [2][]byte) { g.Generate(samples); configs[side].Law.Encode(sent[side], samples) }
			}
			p.run(min(time.Duration(s[1])*20*time.Millisecond, scriptTime-p.now))
			p.meddle = nil
			for _, e := range p.ends {
				e.checkQuality(t)
			}
		}
		for _, e := range p.ends {
			e.Cleardown()
		}
		p.until(modems.Cleared, 70*time.Second)
		for _, e := range p.ends {
			e.checkEvents(t)
		}
	})
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func (e *end) checkQuality(t *testing.T) {
	snr, points := e.Quality(nil)
	if !finite(snr) || slices.ContainsFunc(points, func(z complex64) bool { return !finite(float64(real(z) + imag(z))) }) {
		t.Fatalf("the quality is %v dB, with the symbols %v", snr, points)
	}
}

func (e *end) checkEvents(t *testing.T) {
	before := modems.Progress
	for _, event := range e.events {
		c := event.Connection
		if before == modems.Cleared || event.Kind == modems.Connected && before == modems.Connected {
			t.Errorf("%v follows %v", event.Kind, before)
		}
		if before = event.Kind; before == modems.Connected &&
			(!e.cfg.Modulations.Has(c.Modulation) || min(c.TxRate, c.RxRate) <= 0 || max(c.TxRate, c.RxRate) > Fastest(c.Modulation) || !finite(c.SNR)) {
			t.Errorf("connected with %+v", c)
		}
	}
}
