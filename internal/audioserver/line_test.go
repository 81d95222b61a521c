package audioserver

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/audio"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/segment"
	"github.com/moipgw/moipgw/internal/voice"
)

func openLine(t *testing.T) *Line {
	s, err := Open(segment.Config{Quota: 1 << 20}, func(_ string, err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s.NewLine(LineConfig{Tones: voice.NorthAmerica, Report: func(callcontrol.Event) {}})
}

func TestALineAllocatesNothingInSteadyState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLine(t)
		var said, heard [80]byte
		var hum [len(heard)]float32
		dsp.NewTone(500, -20).Generate(hum[:])
		dsp.ULaw.Encode(heard[:], hum[:])
		second := func() {
			for range 100 {
				l.Speak(said[:])
				l.Hear(heard[:], said[:])
			}
		}
		for _, c := range []struct {
			kind       audio.Kind
			parameters string
			phase      audio.Phase
		}{{audio.Play, "an=vb(ton,L,dl)", audio.Prompting}, {audio.Collect, "fdt=999", audio.Listening}, {audio.Record, "", audio.Recording}} {
			o, _ := audio.Parse(c.kind, c.parameters)
			if err := l.Start(1, o); err != nil {
				t.Fatal(err)
			}
			second()
			synctest.Wait()
			dsp.ULaw.FillSilence(said[:])
			if n := testing.AllocsPerRun(3, second); n > 0 || l.step.Phase != c.phase {
				t.Errorf("%v allocations a second in phase %d, want none in %d", n, l.step.Phase, c.phase)
			}
		}
	})
}

func TestAPanicFailsOneOperation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLine(t)
		var events []callcontrol.Event
		l.Report, l.server.warn = func(e callcontrol.Event) { events = append(events, e) }, func(string, error) {}
		l.server.Contain = func(work func()) bool {
			defer func() { _ = recover() }()
			work()
			return true
		}
		o, _ := audio.Parse(audio.Play, "an=vb(ton,L,dl) du=1")
		for i, tones := range []*voice.Plan{nil, voice.NorthAmerica} { // a tone of no plan panics
			if l.Tones = tones; l.Start(callcontrol.SignalID(i), o) != nil {
				t.Fatal("the operation was refused")
			}
			synctest.Wait()
			for range 50 {
				l.Speak(make([]byte, 80))
			}
		}
		if len(events) != 2 || events[0].Result.Code != audio.UnspecifiedFailure || events[1].Kind != callcontrol.SignalDone {
			t.Errorf("the events are %+v", events)
		}
	})
}

func TestALineThatStandsStillRefusesMore(t *testing.T) {
	l := openLine(t)
	o, _ := audio.Parse(audio.Collect, "")
	for i := range maxWaiting + 1 {
		if err := l.Start(1, o); (callcontrol.FaultOf(err) == callcontrol.ErrNoResources) != (i == maxWaiting) {
			t.Errorf("operation %d gave %v", i, err)
		}
	}
}

func TestNoiseAndClicksAreNotSpeech(t *testing.T) {
	e, r := newEar(dsp.ULaw), rand.New(rand.NewPCG(1, 1))
	hears := func(dBm0 float64, d time.Duration) (speech bool) {
		var heard, played [frameSamples]float32
		for range d / frameTime {
			for i := range heard {
				heard[i] = float32(r.NormFloat64() * dsp.RMS(dBm0))
			}
			speech = e.listen(heard[:], played[:]) > 0 || speech
		}
		return speech
	}
	const ms = time.Millisecond
	for _, c := range []struct {
		level  float64
		length time.Duration
		speech bool
	}{
		{-99, 100 * ms, false}, {-38, 5000 * ms, false}, {-10, 40 * ms, false}, {-38, 100 * ms, false}, {-25, 100 * ms, true},
		{-60, 3000 * ms, false}, {-40, 100 * ms, true},
	} {
		if got := hears(c.level, c.length); got != c.speech {
			t.Errorf("%v at %v dBm0: speech is %v", c.length, c.level, got)
		}
	}
}
