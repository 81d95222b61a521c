package v90

import (
	"math/rand/v2"
	"testing"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/pumptest"
	"github.com/moipgw/moipgw/modems/v34"
)

// The content of an INFO sequence follows its fill and frame sync. INFO0d's has 30 bits, and INFO1c's 77.
const infoFirst, info0Octets, info1Octets = 12, 4, 10

type fixedInfo1 phase2.Frame

func (f fixedInfo1) Info1(*phase2.Result) phase2.Frame { return phase2.Frame(f) }

func infoOf(length int, content []byte) phase2.Frame {
	f := phase2.Frame{Len: length}
	for i, octet := range content {
		f.SetField(infoFirst+8*i, infoFirst+8*i+7, int(octet))
	}
	return f
}

func appendInfo(content []byte, f phase2.Frame, octets int) []byte {
	for i := range octets {
		content = append(content, byte(f.Field(infoFirst+8*i, infoFirst+8*i+7)))
	}
	return content
}

// FuzzInfo takes a V.34 or V.92 pump and both followers through phase 2, with a far modem
// whose INFO sequences have a good CRC and any content, and which then sends noise.
func FuzzInfo(f *testing.F) {
	const toneB, pcm, short = 1, 2, 4 // what the pump sends, and is
	able := phase2.Info0{Receives3429: true, ReducesPower: true, Asymmetry: 5, Points1664: true}
	var probed phase2.Info1c
	for i := range able.Carriers {
		able.Carriers[i], probed.Projections[i] = [2]bool{true, true}, phase2.Projection{Emphasis: i, Rate: 9 + i}
	}
	analogue, digital := able.Frame(), phase2.Info0d{Info0: able, NominalPower: -12, MaxPower: -12}.Frame()
	seed := func(kind uint8, info0, info1 phase2.Frame) {
		f.Add(kind, appendInfo(appendInfo(nil, info0, info0Octets), info1, info1Octets))
	}
	seed(0, analogue, probed.Frame())
	seed(toneB, analogue, phase2.Info1a{Projection: probed.Projections[5], AnswererSymbolRate: 4, CallerSymbolRate: 5}.Frame())
	seed(pcm, digital, probed.Frame())
	seed(pcm|toneB, analogue, phase2.Info1aPCM{UInfo: 78, SymbolRate: 4}.Frame())
	seed(pcm|toneB, analogue, phase2.Info1a{Projection: probed.Projections[3], AnswererSymbolRate: 3, CallerSymbolRate: 3}.Frame())
	analogue.SetInfo0V92(modems.Answerer, phase2.Info0V92{Capable: true, Short: true})
	digital.SetInfo0V92(modems.Caller, phase2.Info0V92{Capable: true})
	seed(pcm|short, digital, probed.Frame())
	seed(pcm|short|toneB, analogue, phase2.Info1aV92{UInfo: 78}.Frame())

	f.Fuzz(func(t *testing.T, kind uint8, content []byte) {
		if len(content) < info0Octets+info1Octets {
			return
		}
		cfg := modems.Config{Role: modems.Answerer, PCMSide: modems.Analogue, Modulations: modems.SetOf(modems.V92), ShortPhase2: kind&short != 0}
		info0Bits, info1Bits := [2]int{phase2.Info0Bits, phase2.Info0Bits}, [2]int{phase2.Info1cBits, phase2.Info1aBits}
		if kind&toneB != 0 {
			cfg.Role, cfg.PCMSide = modems.Caller, modems.Digital
		}
		var end pumptest.Terminal
		var pump modems.Pump
		if kind&pcm != 0 {
			pump, info0Bits[modems.Caller] = New(cfg, &end), phase2.Info0dBits
		} else {
			pump = v34.New(modems.Config{Role: cfg.Role}, &end)
		}
		role := cfg.Role.Other()
		far := phase2.New(phase2.Config{
			Role: role, Level: -12, Info0: infoOf(info0Bits[role], content[:info0Octets]), FarInfo0Bits: info0Bits[cfg.Role],
			Negotiator: fixedInfo1(infoOf(info1Bits[role], content[info0Octets:][:info1Octets])),
		})
		report := func(found modems.Finding) {
			if found.Signal == "" || found.At < 0 || found.Rates != [2]int{} {
				t.Errorf("a follower found %+v", found)
			}
		}
		followers := []modems.Follower{NewFollower(report), v34.NewFollower(report)}

		const block, phase2Limit, noiseTime = 40, 4 * dsp.SampleRate, dsp.SampleRate
		var tx, rx [block]byte
		var sent [2][block]float32
		noise := rand.New(rand.NewPCG(uint64(kind), 0))
		for now, stop := 0, phase2Limit; now < stop; now += block {
			for i, x := range sent[cfg.Role] {
				if sent[role][i] = far.Step(x); far.Done() {
					sent[role][i], stop = 4000*(noise.Float32()-0.5), min(stop, now+noiseTime)
				}
			}
			cfg.Law.Encode(rx[:], sent[role][:])
			pump.Process(tx[:], rx[:])
			cfg.Law.Decode(sent[cfg.Role][:], tx[:])
			for _, follower := range followers {
				follower.Process(sent[modems.Caller][:], sent[modems.Answerer][:])
			}
		}
		if end.Open || end.Misplaced > 0 {
			t.Errorf("noise has passed for training, or %d calls came outside data mode", end.Misplaced)
		}
	})
}
