package v34phy

// This file projects, from the analysis of L2, the best carrier and pre-emphasis
// for a symbol rate and the data rate that they would carry (V.34 10.1.2.3.4).

import (
	"math"

	"github.com/moipgw/moipgw/modems/internal/phase2"
)

const (
	// capacityGap is how many dB short of Shannon's bound the codes work.
	capacityGap = 4.5
	// worthEmphasis is the least gain in dB for which a filter replaces a milder one.
	worthEmphasis = 0.1
	bandPoints    = 32
	// probeBandwidth is what L2's 21 tones would fill, in Hz.
	probeBandwidth = 21 * phase2.ToneSpacing
	// loudest is the highest level in dBm0 at which G.711 clips no peaks of data.
	loudest = -10
)

// Project returns the best channel at a symbol rate, among the allowed low and
// high carriers, and its capacity in bit/s: zero if neither is allowed.
func Project(p *phase2.Probe, symbolRate int, carriers [2]bool) (best Channel, capacity float64) {
	best.SymbolRate = symbolRate
	bestSNR := math.Inf(-1)
	for i, allowed := range carriers {
		if !allowed {
			continue
		}
		c := Channel{SymbolRate: symbolRate, HighCarrier: i == 1}
		band := c.sample(p)
		for c.Emphasis = range emphases {
			if snr := c.projectSNR(&band); snr > bestSNR+worthEmphasis {
				best, bestSNR = c, snr
			}
		}
	}
	return best, best.symbolHz() * math.Log2(1+math.Pow(10, (bestSNR-capacityGap)/10))
}

// A bandPoint is the SNR of L2 at one frequency.
type bandPoint struct{ hz, dB, ratio float64 }

// sample returns points that are spread evenly over the channel's band.
func (c Channel) sample(p *phase2.Probe) (band [bandPoints]bandPoint) {
	for i := range band {
		hz := c.CarrierHz() + c.symbolHz()*((float64(i)+0.5)/bandPoints-0.5)
		at := min(max(hz/phase2.ToneSpacing-1, 0), phase2.Tones-1.001)
		k, part := int(at), at-math.Floor(at)
		dB := 10 * ((1-part)*math.Log10(p.Signal[k]/p.Noise[k]) + part*math.Log10(p.Signal[k+1]/p.Noise[k+1]))
		band[i] = bandPoint{hz, dB, powerRatio(dB)}
	}
	return band
}

func powerRatio(dB float64) float64 { return math.Exp(dB * (math.Ln10 / 10)) }

// projectSNR takes a precoder of three taps to get halfway from a linear
// equaliser's SNR, the harmonic mean over the band, to the ideal geometric mean.
func (c Channel) projectSNR(band *[bandPoints]bandPoint) float64 {
	var sent, inverse, decibels float64
	for _, point := range band {
		emphasis := c.emphasisDB(point.hz)
		gain := powerRatio(emphasis)
		sent += gain / bandPoints
		inverse += 1 / (1 + gain*point.ratio) / bandPoints
		decibels += (emphasis + point.dB) / bandPoints
	}
	return (decibels-10*math.Log10(inverse))/2 - 10*math.Log10(sent*c.symbolHz()/probeBandwidth)
}

// PowerReduction returns the dB by which to ask the far transmitter to drop.
func PowerReduction(p *phase2.Probe) int { return int(min(max(math.Round(p.Level-loudest), 0), 7)) }
