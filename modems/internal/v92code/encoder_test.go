package v92code

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
)

func testParams() Params {
	p := Params{
		FrameBits: 72, Gain: 1000, Moduli: Moduli{79, 77, 77, 39, 77, 75, 77, 39, 77, 77, 75, 39},
		Filters: Filters{Z1: []int16{3000, -2000}, P1: []int16{-9000, 4000, 100}, Z2: []int16{20000, -5000, 70}, P2: []int16{2500}},
	}
	for i := range p.Sets {
		for n := range MostLevels - i%2 {
			p.Sets[i] = append(p.Sets[i], uint16(10+20*n+n*n/8+i%2))
		}
	}
	return p
}

func randomFrame(random *rand.Rand, frameBits int) (data FrameData) {
	for i := range data {
		data[i] = random.Uint32() >> (32 - PieceBits(frameBits, i))
	}
	return data
}

// The test follows the steps of 6.4.1 as they are written.
func TestModulusEncoder(t *testing.T) {
	for _, frameBits := range []int{LeastFrameBits, 70, MostFrameBits} {
		p, random, scrambler := testParams(), rand.New(rand.NewPCG(1, 1)), qam.GPA()
		p.FrameBits = frameBits
		encoder, decoder, inverted := NewModulusCoder(&p), NewModulusCoder(&p), NewModulusCoder(&p)
		greatest, d := big.NewInt(1), false
		for _, m := range p.Moduli {
			greatest.Mul(greatest, big.NewInt(int64(m)))
		}
		greatest.Sub(greatest, big.NewInt(1))
		for frame := range 200 {
			data, r, n := randomFrame(random, frameBits), new(big.Int), 0
			for i, piece := range data {
				for bit := range PieceBits(frameBits, i) {
					r, n = r.SetBit(r, n, uint(scrambler.Scramble(piece>>bit, 1))), n+1
				}
			}
			s := new(big.Int).Lsh(r, 1).Cmp(greatest) > 0
			if d {
				r.Sub(greatest, r)
			}
			d = d != s
			var want Labels
			for i, m := range p.Moduli {
				_, k := r.DivMod(r, big.NewInt(int64(m)), new(big.Int))
				want[i] = uint8(k.Int64())
			}
			if got := encoder.Encode(data); got != want || n != frameBits {
				t.Fatalf("frame %d of %d bits has the labels %v, want %v", frame, n, got, want)
			}
			if got, other := decoder.Decode(want), inverted.Decode(p.Moduli.Inverse(want)); got != data || other != data && frame > 1 {
				t.Fatalf("frame %d decodes as %x and, inverted, as %x, want %x", frame, got, other, data)
			}
		}
	}
}

// The test undoes the equations of 6.4.2 to find each u(n), and decodes those with
// one symbol in sixteen pushed nearer to the wrong point.
func TestPrecoderAndTrellisCodes(t *testing.T) {
	for trellis := range v34code.States64 + 1 {
		p, random := testParams(), rand.New(rand.NewPCG(2, 2))
		p.Trellis = trellis
		coder, precoder, decoder := NewModulusCoder(&p), NewPrecoder(&p), v34code.NewPAMDecoder(trellis)
		var u, x, v []float64
		sum := func(c []int16, unit float64, past []float64) (s float64) {
			for k := range min(len(c), len(past)) {
				s += float64(c[k]) / unit * past[len(past)-1-k]
			}
			return s
		}
		var indices []int
		var costs [v34code.PAMSymbols][v34code.PAMClasses]int32
		for decided := 0; decided < 1000; {
			labels := coder.Encode(randomFrame(random, p.FrameBits))
			for i, out := range precoder.Encode(labels) {
				f, set := &p.Filters, p.Sets[i%SetIntervals]
				vn := float64(out) * GainUnit / float64(p.Gain)
				xn := (vn - sum(f.P2, FeedbackUnit, v) - sum(f.Z2[1:], FeedForwardUnit, x)) * FeedForwardUnit / float64(f.Z2[0])
				un := xn - sum(f.Z1, FeedForwardUnit, u) - sum(f.P1, FeedbackUnit, x)
				u, x, v = append(u, un), append(x, xn), append(v, vn)
				index := set.Below(float32(un) + 1)
				if math.Abs(un-float64(set.Level(index))) > 0.1 || p.Label(i, index) != labels[i] {
					t.Fatalf("u(%d) is %.2f, which is not a point of class %d", len(u)-1, un, labels[i])
				}
				for _, other := range []int{index - p.Stride(i), index + p.Stride(i)} {
					if other >= -len(set) && other < len(set) && math.Abs(xn-un+float64(set.Level(other))) < math.Abs(xn)-0.1 {
						t.Fatalf("index %d would have given a smaller x(%d)", other, len(u)-1)
					}
				}
				indices = append(indices, index)
				at := float64(index)
				if len(u)%16 == 0 {
					at += 0.7
				}
				for class := range costs[0] {
					costs[i%len(costs)][class] = int32(100 * math.Pow(math.Remainder(at-float64(class), v34code.PAMClasses), 2))
				}
				if !endsTrellisFrame(i) {
					continue
				}
				classes, _, ok := decoder.Push(&costs)
				for k := 0; ok && k < len(classes); k, decided = k+1, decided+1 {
					if classes[k] != indices[decided]&3 {
						t.Fatalf("%d states decode symbol %d wrongly", 16<<trellis, decided)
					}
				}
			}
		}
	}
}

func TestTrainingSignals(t *testing.T) {
	// GPA gives five ones and then five zeros from a state of zeros.
	coder := NewTrainingCoder(false)
	for n, want := range []float32{-1, -1, -1, -1, -1, 1, 1, 1, 1, 1, -1} {
		if got := coder.TRN1u(); got != want {
			t.Errorf("symbol %d of TRN1u is %v, want %v", n, got, want)
		}
	}
	for points, want := range map[Points][]float64{4: {-3, 3, 3, 1, 1, -3}, 8: {-7, -7, -1, 5}} {
		coder := NewTrainingCoder(false)
		for n, level := range want {
			level /= math.Sqrt(map[Points]float64{4: 5, 8: 21}[points])
			if got := coder.Encode(math.MaxUint32, points); math.Abs(float64(got)-level) > 1e-6 {
				t.Errorf("symbol %d of TRN2u on %d points is %.3f, want %.3f", n, points, got, level)
			}
		}
	}
}

func TestImpossibleParametersAreRefused(t *testing.T) {
	if p := testParams(); p.Validate() != nil {
		t.Fatal(p.Validate())
	}
	for name, spoil := range map[string]func(*Params){
		"cleardown":      func(p *Params) { p.FrameBits = 0 },
		"too fast":       func(p *Params) { p.FrameBits = 74 },
		"trellis":        func(p *Params) { p.Trellis = 3 },
		"no prefilter":   func(p *Params) { p.Filters.Z2 = nil },
		"a zero modulus": func(p *Params) { p.Moduli[4] = 0 },
		"small moduli":   func(p *Params) { p.Moduli[0] = 60 },
		"an empty class": func(p *Params) { p.Sets[3] = p.Sets[3][:38] },
		"no set":         func(p *Params) { p.Sets[5] = nil },
		"a zero point":   func(p *Params) { p.Sets[0][0] = 0 },
		"a point twice":  func(p *Params) { p.Sets[0][8] = p.Sets[0][7] },
	} {
		p := testParams()
		if spoil(&p); p.Validate() == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestBelowAgreesWithAScan(t *testing.T) {
	for _, set := range []Constellation{{7}, {1, 4}, {2, 6, 11, 17, 30}, {1, 2, 3, 5, 8, 13, 21, 34}} {
		for y := float32(-40); y <= 40; y += 0.25 {
			want := -len(set)
			// A value that is on a point goes with those nearer to zero.
			for want < len(set)-2 && (set.Level(want+1) < y || y < 0 && set.Level(want+1) == y) {
				want++
			}
			if got := set.Below(y); got != want {
				t.Errorf("below %v in %v is index %d, want %d", y, set, got, want)
			}
		}
	}
}
