package analogue

import (
	"math"
	"testing"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/v90code"
)

// padded returns the levels after a pad, and a loop with a gain of 0.37.
func padded(law dsp.Law, dB float64) (l *levels) {
	l = new(levels)
	for i := range l {
		for u := range l[i] {
			l[i][u] = 0.37 * law.Linear(law.Octet(v90code.Ucode(u).Linear(law)*float32(math.Pow(10, -dB/20))))
		}
	}
	return l
}

var everyRate = v90code.Jd{Rates: v90code.RatesWithin(0, math.MaxInt)}

func TestAllowsAgreesWithWidest(t *testing.T) {
	l := padded(dsp.ULaw, 3)
	d := designer{levels: l, law: dsp.ULaw, codec: findCodec(l, dsp.ULaw, 78), limit: v90code.PowerLimit(-12)}
	for power := quietest; power < 1e4; power *= 3 {
		n := noise{1, 1, 4, 1, 1, 1}.times(power)
		for k := 15; k <= 39; k++ {
			if margin := d.widest(k, n).margin; d.allows(k, n) != (margin >= leastMargin) {
				t.Errorf("with noise of %v, K = %d has a margin of %.2f and allows says otherwise", power, k, margin)
			}
		}
	}
}

func TestDesignsKeepToEveryPowerLimit(t *testing.T) {
	white := noise{1, 1, 1, 1, 1, 1}.times(25)
	for _, law := range []dsp.Law{dsp.ULaw, dsp.ALaw} {
		l := padded(law, 6)
		d := designer{levels: l, law: law, codec: findCodec(l, law, 78)}
		for dBm0 := -16.0; dBm0 <= -6; dBm0 += 2.5 {
			var bits [2]int
			for i, atCodec := range []bool{false, true} {
				d.limit, d.atCodec = v90code.PowerLimit(dBm0), atCodec
				bits[i] = d.fastest(everyRate, intervals, white)
				got := d.widest(bits[i]-intervals, white)
				if power := [2]float64{got.sets.Power(law, got.k), got.codec.Power(law, got.k)}[i]; power > d.limit || power < min(d.limit, v90code.PowerLimit(-9))/2 {
					t.Errorf("%v at %v dBm0: power is %.1f dB from the limit", law, dBm0, decibels(power/d.limit))
				}
			}
			if bits[1] <= bits[0] {
				t.Errorf("%v at %v dBm0: %d bits with the limit after the pad, and %d before it", law, dBm0, bits[1], bits[0])
			}
		}
	}
}

func TestCodecIsFoundBehindAnyPad(t *testing.T) {
	for _, law := range []dsp.Law{dsp.ULaw, dsp.ALaw} {
		for _, dB := range []float64{0, 2, 3, 4, 6, 9, 12} {
			l := padded(law, dB)
			if got := findCodec(l, law, 78); got.law != law || math.Abs(0.37*float64(got.gain)-1) > 1e-3 {
				t.Errorf("%v behind %v dB is taken for %v with a gain of %.3f", law, dB, got.law, 1/got.gain)
			}
		}
	}
}

// Most hardware modems in the recordings, and the softmodem, choose 78 at -12 dBm0.
func TestUInfoIsWithinTheLimit(t *testing.T) {
	for dBm0, want := range map[float64]v90code.Ucode{-16: 68, -12: 78, -6: 94, -0.5: 108} {
		if got := chooseUInfo(phase2.Info0d{MaxPower: dBm0}); got != want {
			t.Errorf("UINFO at %v dBm0 is %d, want %d", dBm0, got, want)
		}
	}
}
