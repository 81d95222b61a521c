package dsp

// This file is G.711.

import (
	"fmt"
	"math"
	"strings"

	"github.com/zaf/g711"
)

// Law is a G.711 companding law.
type Law uint8

// The two laws of G.711.
const (
	ULaw Law = iota
	ALaw
)

var linear = func() (t [2][256]float32) {
	for c := range 256 {
		t[ULaw][c] = float32(g711.DecodeUlawFrame(byte(c)))
		t[ALaw][c] = float32(g711.DecodeAlawFrame(byte(c)))
	}
	return t
}()

// ParseLaw reads a law's name, "ulaw" or "alaw".
func ParseLaw(name string) (Law, error) {
	for _, l := range []Law{ULaw, ALaw} {
		if strings.EqualFold(name, l.String()) {
			return l, nil
		}
	}
	return 0, fmt.Errorf("law %q is neither ulaw nor alaw", name)
}

func (l Law) String() string {
	if l == ALaw {
		return "alaw"
	}
	return "ulaw"
}

// Silence returns the octet of an idle line.
func (l Law) Silence() byte { return l.Octet(0) }

// FillSilence fills dst with the octet of an idle line.
func (l Law) FillSilence(dst []byte) {
	silence := l.Silence()
	for i := range dst {
		dst[i] = silence
	}
}

// Linear returns the value of one octet.
func (l Law) Linear(octet byte) float32 { return linear[l&1][octet] }

// magnitudeStep divides every decision value of both laws.
const magnitudeStep = 4

// coded has the octet of each positive sample, by its step.
var coded = func() (t [2][(math.MaxInt16 + 1) / magnitudeStep]byte) {
	for i := range t[0] {
		t[ULaw][i] = g711.EncodeUlawFrame(int16(i * magnitudeStep))
		t[ALaw][i] = g711.EncodeAlawFrame(int16(i * magnitudeStep))
	}
	return t
}()

// Octet returns the octet for one sample, which saturates at full scale.
func (l Law) Octet(x float32) byte {
	// Coding the magnitude keeps the quantiser symmetric about zero. A test of the
	// sign would be mispredicted half the time; adding zero makes -0 positive.
	const sign, fullScale = 1 << 31, 0x46fffe00 // 32,767
	bits := math.Float32bits(x + 0)
	magnitude := uint32(int32(math.Float32frombits(min(bits&^sign, fullScale))))
	return coded[l&1][magnitude/magnitudeStep%uint32(len(coded[0]))] ^ byte(bits&sign>>24)
}

// Decode writes the value of each octet to dst, which is at least as long.
func (l Law) Decode(dst []float32, octets []byte) { l.decode(dst[:len(octets)], octets) }

// Encode writes the octet for each sample to dst, which is at least as long.
func (l Law) Encode(dst []byte, samples []float32) { l.encode(dst[:len(samples)], samples) }

func (l Law) decodePortable(dst []float32, octets []byte) {
	table := &linear[l&1]
	dst = dst[:len(octets)]
	for i, c := range octets {
		dst[i] = table[c]
	}
}

func (l Law) encodePortable(dst []byte, samples []float32) {
	dst = dst[:len(samples)]
	for i, x := range samples {
		dst[i] = l.Octet(x)
	}
}
