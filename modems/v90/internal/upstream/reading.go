package upstream

// This file tells how well the data is arriving.

// floorDoubt is tuning: the share of a floor that a measurement may mistake for growth.
const floorDoubt = 0.2

// A reading sums what has been decided since the last.
type reading struct {
	symbols, held int
	needs         float64
}

func (s *reading) add(miss, step, spacing float32) {
	power, rounding := float64(miss*miss), float64(rounding(step))
	s.symbols++
	s.needs += needed(rounding, power-rounding) / float64(spacing*spacing)
}

// A Reading is what data mode has shown since the last.
type Reading struct {
	// Margin is as in Design.
	Margin float64
	// Lost says that the data is not being decoded, and Faded that the signal has gone.
	Lost, Faded bool
}

// Read returns a reading, in data mode.
func (r *Receiver) Read() Reading {
	d := r.data
	if d == nil {
		return Reading{}
	}
	s, faded := d.reading, d.recent < fadedShare*d.power
	d.reading = reading{}
	if s.held == 0 {
		d.meter.fade(1 - 1.0/noiseMemory)
	}
	n := float64(max(s.symbols, 1))
	return Reading{
		Margin: min(-decibels(max(s.needs/n, 1e-9)), widestMargin),
		Lost:   faded || 2*s.held > s.symbols, Faded: faded,
	}
}

// Update gives a designer the noise that the data has had of late.
//
// Where nothing dithers them, each of data's few levels is always rounded the same way,
// and may by luck show little of what a pad does to others. The network's part of the
// noise is therefore taken to be at least what TRN2u showed for certain.
func (r *Receiver) Update(d *Designer) {
	if r.data == nil {
		return
	}
	n, trained := r.data.meter.noise(), r.line.noise
	doubt := floorDoubt * trained.floor / float64(rounding(step(r.law, float32(d.rms))))
	for i, growth := range trained.growth {
		n.growth[i] = max(n.growth[i], growth-doubt)
	}
	d.setNoise(n)
	d.inUse = r.data.params.FrameBits
}

// SNR returns that of the last eighth of a second in dB, or zero outside data mode.
func (r *Receiver) SNR() float64 {
	if r.data == nil {
		return 0
	}
	return decibels(float64(r.data.signal) / max(float64(r.data.errors), quietest))
}
