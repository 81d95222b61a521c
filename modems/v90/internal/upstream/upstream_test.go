package upstream

import (
	"math"
	"testing"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/pumptest"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/internal/v92code"
	"github.com/moipgw/moipgw/testvectors"
)

// A link is a transmitter and a receiver, through a line card's filters.
type link struct {
	*testing.T
	tx   *Transmitter
	rx   *Receiver
	loop *testvectors.Loop
}

func newLink(t *testing.T, lateness float64) *link {
	l := &link{t, NewTransmitter(float32(dsp.RMS(-13))), NewReceiver(dsp.ULaw), testvectors.NewLoop(testvectors.LoopConfig{Loss: 3, Noise: -78})}
	l.tx.Delay(lateness)
	return l
}

func (l *link) step() Heard {
	var heard [1]byte
	l.loop.Carry([]float32{l.tx.Sample(0.5), l.tx.Sample(0.5)}, make([]float32, 2), []byte{dsp.ULaw.Silence()}, heard[:])
	x := dsp.ULaw.Linear(heard[0])
	return l.rx.Push(x, x)
}

func (l *link) run(samples int) {
	for range samples {
		l.step()
	}
}

func (l *link) await(want Heard) {
	l.Helper()
	for range 2 * dsp.SampleRate {
		if l.step() == want {
			return
		}
	}
	l.Fatalf("signal %d was not heard", want)
}

func (l *link) measurePhase() float64 {
	l.rx.ExpectSu()
	l.tx.SendFixed(v92code.Su(), v92code.SuFrames)
	l.tx.SendSuBar(0.5)
	l.tx.SendFixed(v92code.Su(), 1)
	l.await(Phase)
	return float64(l.rx.Delay()) / (1 << 16)
}

// train goes from Su to the end of a measurement.
func (l *link) train(points int, signFirst bool) {
	l.rx.Jp = v90code.Jp{Points: points, RenegotiationPoints: points}
	l.tx.SendSuBar(l.measurePhase())
	l.tx.SendTRN1u(v92code.LeastTRNFrames)
	l.tx.SendOnes(2)
	l.tx.SendSequence(v92code.CPWords(v90code.CP{Training: true}))
	l.await(CPt)
	l.tx.training.SignFirst = signFirst
	l.tx.SendE()
	l.tx.SendTRN2u(v92code.Points(points), 1)
	l.await(E1u)
	l.run(ShortestMeasurement)
}

func (l *link) carry(cp *v92code.CPd) {
	l.Helper()
	var end pumptest.Terminal
	end.Notify(modems.Event{Kind: modems.Connected, Connection: modems.Connection{RxRate: v92code.Rate(cp.FrameBits)}})
	l.tx.SendSequence(v92code.SUV{}.UpstreamWords())
	l.tx.SendE()
	if err := l.tx.SendData(cp, &end); err != nil {
		l.Fatal(err)
	}
	l.await(E2u)
	if err := l.rx.ExpectData(cp, &end); err != nil {
		l.Fatal(err)
	}
	l.await(B1u)
	var power float64
	for range dsp.SampleRate {
		l.step()
		power += math.Pow(float64(l.tx.frame[0]), 2) / dsp.SampleRate
	}
	if err := end.Check(0, dsp.SampleRate*dsp.SampleTime); err != nil || cp.FrameBits < 68 || math.Abs(decibels(power)) > 1 {
		l.Errorf("%v, at K = %d and %.1f dB over the power of LU", err, cp.FrameBits, decibels(power))
	}
}

func (l *link) design() *v92code.CPd {
	d := l.rx.Designer()
	for ; ; d.Resume() {
		if l.step(); !d.Prepare() {
			continue
		}
		if frameBits, done := d.Possible(); done {
			if design, done := d.Widest(frameBits); done {
				return &v92code.CPd{Params: design.Params}
			}
		}
	}
}

func TestJpLeadsToOnePhaseFromAny(t *testing.T) {
	best := newLink(t, 0).measurePhase()
	for lateness := 0.13; lateness < 1; lateness += 0.2 {
		if miss := math.Remainder(lateness+newLink(t, lateness).measurePhase()-best, 1); math.Abs(miss) > dither {
			t.Errorf("from %.2f of a symbol, the phase is off by %.3f", lateness, miss)
		}
	}
	l := newLink(t, 0)
	l.train(4, false)
	l.rx.measure()
	var edge float64
	for i, tap := range l.rx.line.response {
		edge += float64(tap) * float64(1-i%2*2)
	}
	// The card loses 15 dB at 4 kHz and the pulse 6, and the two edges add.
	if loss := -decibels(edge * edge / l.rx.line.power()); loss > 16 {
		t.Errorf("the line loses %.1f dB at 4 kHz, want under 16", loss)
	}
}

func TestWhatOtherModemsMayChoose(t *testing.T) {
	for name, row := range map[string]struct {
		points             int
		signFirst, extendE bool
		trellis            v34code.Trellis
	}{
		"8 points and 32 states":   {points: 8, trellis: v34code.States32},
		"the sign first":           {points: 4, signFirst: true},
		"a long E2u and 64 states": {points: 4, extendE: true, trellis: v34code.States64},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLink(t, 0.3)
			l.train(row.points, row.signFirst)
			cp := l.design()
			cp.ExtendE, cp.Trellis = row.extendE, row.trellis
			l.carry(cp)
		})
	}
}

func TestADesignComesInAFewSmallSteps(t *testing.T) {
	l := newLink(t, 0.3)
	l.train(4, false)
	d, steps := l.rx.Designer(), 1
	for ; !d.Prepare(); d.Resume() {
		steps++
	}
	for done := false; !done; steps++ {
		before := len(d.tried)
		d.Resume()
		if frameBits, known := d.Possible(); known {
			_, done = d.Widest(frameBits)
		}
		if trials := len(d.tried) - before; trials > stepWork {
			t.Errorf("step %d had %d trials", steps, trials)
		}
	}
	// A design is about 20, and each try of gentler filters some 8 more.
	if steps < 15 || steps > 50 {
		t.Errorf("the design took %d steps", steps)
	}
}

func TestMDIsPassedOver(t *testing.T) {
	const md = 4 * v92code.MDUnit
	l := newLink(t, 0)
	l.rx.ExpectPhase3(md)
	l.tx.SendRu()
	l.tx.SendFixed(v92code.Su(), md/intervals/2) // MD may be anything
	l.tx.SendFixed(v92code.Su().Negated(), md/intervals/2)
	l.tx.SendRu()
	l.tx.SendTRN1u(v92code.LeastTRNFrames)
	l.tx.SendOnes(2)
	l.tx.SendSequence((&v92code.Ja{Rates: 5}).Words())
	if l.await(Ja); l.rx.Sequences.Ja.Rates != 5 {
		t.Errorf("Ja is %+v", l.rx.Sequences.Ja)
	}
}

func TestStepIsG711s(t *testing.T) {
	for _, law := range []dsp.Law{dsp.ULaw, dsp.ALaw} {
		for u := range v90code.Ucode(v90code.Ucodes) {
			if got, want := step(law, -u.Linear(law)), (u|1).Linear(law)-(u&^1).Linear(law); got != want {
				t.Errorf("the step at Ucode %d of %v is %v, want %v", u, law, got, want)
			}
		}
	}
}
