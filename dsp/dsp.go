// Package dsp holds the signal processing that does not belong to one modem:
// G.711, levels, vector kernels, tone generation and call discrimination.
//
// Linear samples are float32 on the 16-bit scale, at 8,000 a second. Nothing
// here does I/O, reads a clock or starts a goroutine.
package dsp

import (
	"math"
	"time"
)

// SampleRate is the number of samples in a second of line signal.
const SampleRate = 8000

// SampleTime is the duration of one sample.
const SampleTime = time.Second / SampleRate

// zeroDBm0 is the RMS value of a 0 dBm0 signal (G.711, clause 4). The two laws
// differ from it by less than 0.1 dB.
const zeroDBm0 = 16020

// RMS returns the RMS sample value of a signal at the given level.
func RMS(dBm0 float64) float64 { return zeroDBm0 * math.Pow(10, dBm0/20) }

// DBm0 returns the level of a signal with the given mean square. Digital
// silence gives a very low level, not minus infinity.
func DBm0(meanSquare float64) float64 {
	return 10 * math.Log10(max(meanSquare, 1e-6)/(zeroDBm0*zeroDBm0))
}
