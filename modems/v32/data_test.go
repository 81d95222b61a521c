package v32

import (
	"runtime"
	"testing"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/testvectors"
)

// farLine has a round trip much longer than a renegotiation's segments.
var farLine = testvectors.LineConfig{Seed: 9, Delay: 150 * ms, Loss: 10, Noise: -60, NearEcho: 15, FarEcho: 25, ClockError: 50}

func TestRetrain(t *testing.T) {
	eachRole(t, func(t *testing.T, role modems.Role) {
		for _, line := range []testvectors.LineConfig{{}, farLine} {
			c := connectedCall(t, line, defaults)
			c.ends[role].pump.Retrain()
			c.run(7 * time.Second)
			c.saw(role, modems.Retraining, modems.Connected)
			c.carries(14400, time.Second)
		}
	})
}

func TestRenegotiationThroughEveryRate(t *testing.T) {
	eachRole(t, func(t *testing.T, role modems.Role) {
		for _, line := range []testvectors.LineConfig{{}, farLine} {
			c := connectedCall(t, line, defaults)
			var kinds []modems.EventKind
			for _, rate := range []int{12000, 4800, 9600, 7200, 14400} {
				c.ends[role].pump.Renegotiate(rate)
				c.run(900 * ms)
				kinds = append(kinds, modems.Renegotiating, modems.Connected)
				c.saw(role, kinds...)
				c.carries(rate, 500*ms)
			}
		}
	})
}

func TestProceduresThatCross(t *testing.T) {
	retrain, slow := (*Pump).Retrain, func(p *Pump) { p.Renegotiate(9600) }
	for name, want := range map[string]struct {
		start [2]func(*Pump)
		rate  int
	}{
		"renegotiations": {[2]func(*Pump){slow, func(p *Pump) { p.Renegotiate(7200) }}, 7200},
		"retrains":       {[2]func(*Pump){retrain, retrain}, 14400},
		"caller's":       {[2]func(*Pump){retrain, slow}, 9600},
		"answerer's":     {[2]func(*Pump){slow, retrain}, 9600},
	} {
		t.Run(name, func(t *testing.T) {
			for _, apart := range []time.Duration{0, 10 * ms, 25 * ms} {
				c := connectedCall(t, goodLine, defaults)
				want.start[0](c.ends[0].pump)
				c.run(apart)
				want.start[1](c.ends[1].pump)
				c.run(4500 * ms)
				c.carries(want.rate, 500*ms)
			}
		})
	}
}

func TestFallBackAndForward(t *testing.T) {
	c := connectedCall(t, testvectors.LineConfig{Seed: 10, Delay: 20 * ms, Loss: 10, Noise: -60, NearEcho: 15}, defaults)
	c.line.SetNoise(-43)
	c.run(2 * time.Second)
	c.carries(12000, 2*time.Second)
	c.line.SetNoise(-60)
	c.carries(12000, 7*time.Second)
	c.run(3 * time.Second)
	c.carries(14400, 10*time.Second)
	for _, e := range c.ends {
		for _, event := range e.events {
			if event.Kind == modems.Retraining {
				c.fatal("retrained")
			}
		}
	}
}

func TestTheFarModemsLimitIsNotChallenged(t *testing.T) {
	eachRole(t, func(t *testing.T, role modems.Role) {
		var configs [2]modems.Config
		configs[role].MaxRate = 9600
		c := connectedCall(t, goodLine, configs)
		c.run(9 * time.Second)
		c.carries(9600, 10*time.Second)
	})
}

func TestAModemWithOneRateIsNotAskedForAnother(t *testing.T) {
	eachRole(t, func(t *testing.T, role modems.Role) {
		var configs [2]modems.Config
		configs[role] = modems.Config{MinRate: 12000, MaxRate: 12000}
		c := connectedCall(t, goodLine, configs)
		c.ends[role.Other()].pump.Renegotiate(9600)
		c.carries(12000, 2*time.Second)
	})
}

func TestASignalGoneBadIsRetrained(t *testing.T) {
	for name, want := range map[string]struct {
		configs [2]modems.Config
		noise   float64
		rate    int
	}{
		"V.32 bis": {defaults, -38, 7200},
		"V.32":     {[2]modems.Config{onlyV32, {}}, -36.5, 4800},
	} {
		t.Run(name, func(t *testing.T) {
			c := connectedCall(t, testvectors.LineConfig{Seed: 11, Loss: 10, Noise: -60}, want.configs)
			c.line.SetNoise(want.noise)
			c.run(6 * time.Second)
			c.carries(want.rate, 2*time.Second)
		})
	}
}

func TestAChangeOfLevelOrASlipIsRecoveredFrom(t *testing.T) {
	for _, rate := range []int{4800, 7200, 9600, 12000, 14400} {
		for _, change := range []struct {
			gain float32
			slip bool
		}{{0.5, false}, {2.5, false}, {1, true}} {
			c := connectedCall(t, testvectors.LineConfig{Loss: 6}, [2]modems.Config{{MaxRate: rate}, {}})
			var held byte
			c.tap = func(_, heard [2][]byte) {
				for i, octet := range heard[0] {
					if change.slip {
						octet, held = held, octet
					}
					heard[0][i] = c.law.Octet(change.gain * c.law.Linear(octet))
				}
			}
			c.run(5500 * ms)
			c.carries(rate, 300*ms)
		}
	}
}

func TestALostPacketIsCoastedThrough(t *testing.T) {
	c := connectedCall(t, farLine, defaults)
	for range 10 {
		c.line.Drop(20 * ms)
		c.run(300 * ms)
	}
	c.carries(14400, time.Second)
	if len(c.ends[0].events) != 1 {
		c.fatal("data mode was left")
	}
}

func TestASecondOfLowSignalRetrains(t *testing.T) {
	c := connectedCall(t, farLine, defaults)
	c.line.Drop(time.Second)
	c.run(8 * time.Second)
	c.carries(14400, time.Second)
	for _, e := range c.ends {
		if len(e.events) != 3 || e.events[1].Kind != modems.Retraining {
			c.fatal("not one retrain")
		}
	}
}

func TestCarrierLost(t *testing.T) {
	c := connectedCall(t, goodLine, defaults)
	c.line.Drop(time.Hour)
	c.run(9 * time.Second)
	if c.ends[0].cleared() || c.ends[1].cleared() {
		c.fatal("gave up early")
	}
	c.clears(modems.CarrierLost, 2*time.Second)
}

func TestCarrierLostDuringTheStartUp(t *testing.T) {
	for _, after := range []time.Duration{200 * ms, time.Second, 2 * time.Second, 3 * time.Second} {
		c := newCall(t, goodLine, defaults)
		c.run(after)
		c.line.Drop(time.Hour)
		c.clears(modems.CarrierLost, 16*time.Second)
	}
}

func TestCleardown(t *testing.T) {
	eachRole(t, func(t *testing.T, role modems.Role) {
		for limit, configs := range map[time.Duration][2]modems.Config{time.Second: defaults, 7 * time.Second: {onlyV32, {}}} {
			c := connectedCall(t, farLine, configs)
			c.ends[role].pump.Cleardown()
			c.clears(modems.Requested, limit)
			if c.ends[role].last().Remote || !c.ends[role.Other()].last().Remote {
				c.fatal("the wrong end is said to have asked")
			}
			if c.run(10 * ms); c.sent[role][0] != c.law.Silence() {
				t.Error("not silent")
			}
		}
	})
}

func TestCleardownNeedsNoFarModem(t *testing.T) {
	for _, after := range []time.Duration{0, time.Second, 5 * time.Second} {
		c := newCall(t, goodLine, defaults)
		c.run(after)
		c.line.Drop(time.Hour)
		c.ends[0].pump.Cleardown()
		c.ends[1].pump.Cleardown()
		c.clears(modems.Requested, time.Second)
	}
}

func TestDataModeDoesNotAllocate(t *testing.T) {
	c := connectedCall(t, farLine, defaults)
	if n := testing.AllocsPerRun(2, func() { c.run(time.Second) }); n != 0 {
		t.Errorf("%v allocations a second", n)
	}
}

func TestAConnectedPumpIsSmall(t *testing.T) {
	connectedCall(t, goodLine, defaults) // makes the shared filters
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // a pool takes two collections to empty
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	c := connectedCall(t, farLine, defaults)
	with := heap()
	c.ends[0], c.ends[1] = nil, nil
	size := (with - heap()) / 2
	if size > 80<<10 {
		t.Errorf("a pump holds %d bytes", size)
	}
	runtime.KeepAlive(c)
}

// BenchmarkDataMode times one pump at 14,400 bit/s with a near echo.
func BenchmarkDataMode(b *testing.B) {
	c := connectedCall(b, goodLine, defaults)
	var spent time.Duration
	for b.Loop() {
		start := time.Now()
		c.ends[0].pump.Process(c.sent[0], c.heard[0])
		spent += time.Since(start)
		c.ends[1].pump.Process(c.sent[1], c.heard[1])
		c.line.Carry(c.sent, c.heard)
	}
	b.ReportMetric(float64(time.Duration(b.N)*block*dsp.SampleTime)/float64(spent), "×real-time")
}
