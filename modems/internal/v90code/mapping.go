package v90code

// This file holds the mapping parameters (5.4.1) and their power (8.5.2).

import (
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/moipgw/moipgw/dsp"
)

// A Constellation is a set of Ucodes, in the form of CP's masks.
type Constellation [Uchords]uint16

// Add puts a Ucode in the set.
func (c *Constellation) Add(u Ucode) { c[u.Uchord()] |= 1 << (u % 16) }

// Remove takes a Ucode out of the set.
func (c *Constellation) Remove(u Ucode) { c[u.Uchord()] &^= 1 << (u % 16) }

// Has reports whether a Ucode is in the set.
func (c *Constellation) Has(u Ucode) bool { return c[u.Uchord()]>>(u%16)&1 == 1 }

// Len returns the modulus, M.
func (c *Constellation) Len() (m int) {
	for _, mask := range c {
		m += bits.OnesCount16(mask)
	}
	return m
}

// Points returns the members by their labels, the largest first (5.4.4).
func (c *Constellation) Points() []Ucode {
	points := make([]Ucode, 0, c.Len())
	for i := range Ucode(Ucodes) {
		if u := Ucodes - 1 - i; c.Has(u) {
			points = append(points, u)
		}
	}
	return points
}

// Sets has the constellation of each data frame interval.
type Sets [Intervals]Constellation

// MostK returns the greatest K that the moduli allow (5.4.3): -1 if a set is empty.
func (s *Sets) MostK() int {
	product := uint64(1)
	for i := range s {
		product *= uint64(s[i].Len())
	}
	return bits.Len64(product) - 1
}

// Power returns the mean square of the linear values when k bits, at most MostK,
// enter the modulus encoder (8.5.2).
func (s *Sets) Power(law dsp.Law, k int) float64 {
	var sum float64
	total := uint64(1) << k
	a, r := uint64(1), total-1
	for i := range s {
		points := s[i].Points()
		m := uint64(len(points))
		for j, u := range points {
			n := a * (r / m)
			if last := int(r % m); j < last {
				n += a
			} else if j == last {
				n = total - a*(r-r/m)
			}
			level := float64(u.Linear(law))
			sum += float64(n) * (level * level)
		}
		a, r = a*m, r/m
	}
	return sum / Intervals / float64(total)
}

// powerLimits is Table 15, from -0.5 dBm0 down. No one rounding gives it.
var powerLimits = [...]float64{
	15124, 14276, 13480, 12724, 12012, 11340, 10708, 10108, 9544, 9008, 8504, 8028, 7580, 7156, 6756, 6380,
	6020, 5684, 5368, 5068, 4784, 4516, 4264, 4024, 3800, 3588, 3388, 3196, 3020, 2852, 2692, 2540,
}

// PowerLimit returns the greatest Power for a maximum transmit power in dBm0.
func PowerLimit(dBm0 float64) float64 {
	rms := powerLimits[min(max(int(math.Round(-2*dBm0))-1, 0), len(powerLimits)-1)]
	return rms * rms
}

// Mapping is what the encoder and the decoder are made from.
type Mapping struct {
	Sets    Sets
	K       int
	Shaping Shaping
}

// leastK is that of Table 17.
const leastK = 6

// FrameBits returns D, the bits in a data frame.
func (m *Mapping) FrameBits() int { return m.K + m.Shaping.signBits() }

// Validate reports what, if anything, V.90 does not allow.
func (m *Mapping) Validate() error {
	s := m.Shaping
	switch {
	case s.Redundancy < 0 || s.Redundancy > 3 || s.Lookahead < 0 || s.Lookahead > MaxLookahead:
		return fmt.Errorf("V.90 has no spectral shaper of redundancy %d and look-ahead %d", s.Redundancy, s.Lookahead)
	// Only the poles are held to 5.4.5.6: Agere's modems ask for a b2 of -65/64.
	case s.Redundancy > 0 && (max(s.A1, s.A2) > FilterUnit || min(s.A1, s.A2) < -FilterUnit):
		return errors.New("V.90 spectral shape filter has a parameter beyond 1")
	case m.K < leastK || m.FrameBits() > MostFrameBits:
		return fmt.Errorf("V.90 has no rate with K = %d and S = %d", m.K, s.signBits())
	case m.K > m.Sets.MostK():
		return fmt.Errorf("V.90 constellations are too small for K = %d", m.K)
	}
	return nil
}

// Rf returns the first frame of V.92's Rf, which alternates with its negation (V.92 8.8.4).
func (m *Mapping) Rf() Frame {
	f := m.R()
	for i := range f {
		f[i] = f[i].Ucode().Signed(^uint(i) >> 1)
	}
	return f
}

// R returns the frame that Rd or Rt repeats (8.6.4), for a valid mapping.
func (m *Mapping) R() (f Frame) {
	for i := range f {
		f[i] = m.Sets[i].Points()[0].Signed(rSign(i))
	}
	return f
}
