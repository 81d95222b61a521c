package analogue

import (
	"testing"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/testvectors"
)

type network = testvectors.LineConfig

func TestDigitalPaths(t *testing.T) {
	for name, line := range map[string]network{
		"bare":                    {},
		"A-law, far away":         {Law: dsp.ALaw, Delay: 250 * time.Millisecond},
		"3 dB pad":                {Pad: 3},
		"6 dB pad in A-law":       {Pad: 6, Law: dsp.ALaw},
		"robbed bits":             {RobbedBits: 0b010100},
		"6 dB pad and robbed bit": {Pad: 6, RobbedBits: 0b10},
		"change of law":           {OtherLaw: true},
	} {
		t.Run(name, func(t *testing.T) {
			c := onLine(t, line)
			c.connect(oneStartUp + 12*line.Delay)
			c.carry(time.Second)
			c.expect(modems.V90, 56000, 28800)
		})
	}
}

// A line without filters, whose noise and echo are rounded to codewords, is not
// found out in phase 2.
func TestImperfectTimeslots(t *testing.T) {
	for name, row := range map[string]struct {
		line       network
		modulation modems.Modulation
		down       int
		within     time.Duration
	}{
		"noise":       {network{Noise: -66}, modems.V90, 48000, 10 * time.Second},
		"echo":        {network{Loss: 3, Noise: -75, NearEcho: 25}, modems.V34, 31200, 11 * time.Second},
		"much noise":  {network{Noise: -45}, modems.V34, 24000, 11 * time.Second},
		"clock error": {network{ClockError: 10}, modems.V34, 31200, 20 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			c := onLine(t, row.line)
			c.connect(row.within)
			c.carry(3 * time.Second)
			c.expect(row.modulation, row.down, 24000)
		})
	}
}

func TestClickIsNotTakenForAnEcho(t *testing.T) {
	c := onLine(t, network{})
	c.until(oneStartUp, "phase 3", func() bool { return len(c.client.Steps) == 2 })
	c.run(500 * time.Millisecond)
	clear(c.heard[0]) // full scale in mu-law
	c.connect(oneStartUp)
	c.expect(modems.V90, 56000, 33600)
}

// cleanLoop is about a kilometre of good cable.
func cleanLoop(n network) testvectors.LoopConfig {
	n.Delay += 5 * time.Millisecond
	return testvectors.LoopConfig{Network: n, Loss: 3, Slope: 2, LowCut: 30, Noise: -78, Echo: 12, CardEcho: 20, ClockError: 60}
}

func TestLoops(t *testing.T) {
	long := testvectors.LoopConfig{Loss: 8, Slope: 9, LowCut: 50, Noise: -72, Echo: 8, ClockError: -100}
	saturating := cleanLoop(network{})
	saturating.LowCut, saturating.Saturation = 100, 40
	for name, row := range map[string]struct {
		loop        testvectors.LoopConfig
		down        int
		attenuation float64
	}{
		"clean":       {cleanLoop(network{}), 53333, 1},
		"clean A-law": {cleanLoop(network{Law: dsp.ALaw}), 53333, 1},
		"3 dB pad":    {cleanLoop(network{Pad: 3}), 50000, 1.41},
		"6 dB pad":    {cleanLoop(network{Pad: 6}), 50000, 2},
		"robbed bits": {cleanLoop(network{RobbedBits: 0b1001}), 54666, 1},
		"everything":  {cleanLoop(network{Pad: 3, RobbedBits: 0b100, OtherLaw: true}), 48000, 1.41},
		"long":        {long, 36000, 1},
		"saturating":  {saturating, 36000, 1},
	} {
		t.Run(name, func(t *testing.T) {
			c := onLoop(t, row.loop)
			c.connect(oneStartUp)
			c.carry(2 * time.Second)
			c.expect(modems.V90, row.down, 24000)
			cp := &c.modem.cp
			if got := float64(cp.Attenuation) / 8192; got < 0.97*row.attenuation || got > 1.03*row.attenuation || cp.Law != row.loop.Network.Law {
				t.Errorf("CP names a pad of %.3f and a codec of %v", got, cp.Law)
			}
			training := c.modem.rx.frames.training
			if louder := decibels(cp.Sets.Power(c.modem.rx.law, cp.Mapping().K) / training.Sets.Power(c.modem.rx.law, training.K)); louder > 3 {
				t.Errorf("CP is %.1f dB louder than CPt", louder)
			}
			if shaped := cp.Shaping.Redundancy > 0; shaped != (row.loop.Saturation > 0) {
				t.Errorf("CP asks for %+v", cp.Shaping)
			}
		})
	}
}

func TestSecondConversionFallsBack(t *testing.T) {
	t.Run("timeslot", func(t *testing.T) {
		c := onLine(t, network{Conversion: true, Noise: -70, NearEcho: 15})
		c.connect(oneStartUp)
		c.carry(time.Second)
		c.expect(modems.V34, 28800, 28800)
	})
	t.Run("loop", func(t *testing.T) {
		c := onLoop(t, cleanLoop(network{Conversion: true}))
		c.connect(2 * oneStartUp)
		c.carry(time.Second)
		c.expect(modems.V34, 24000, 24000)
	})
}
