package upstream

// This file finds RM and RM' (8.7.4), which are a faint tone on the innermost levels.
// Being periodic, they drive the precoder hardest where the line passes least, and
// may arrive many levels from where they were sent. They cannot then be told from each
// other or from a dropout, so it is the SUVu after them that proves them.

import "github.com/moipgw/moipgw/modems/internal/v92code"

// These are tuning. Lengths are in data frames.
const (
	// A frame is like RM if its labels are within 1/rmShare of their moduli's ends.
	rmShare = 5
	// rmRun such frames do not occur in data in years.
	rmRun = 6
	// rmPatience covers the rest of RM and a few SUVu.
	rmPatience = v92code.RFrames + 16
)

type rmDetector struct {
	run       int // frames like RM
	suspected int // frames for which SUVu is still awaited
}

// push reports whether a frame is not to be taken for data.
func (d *rmDetector) push(moduli *v92code.Moduli, labels v92code.Labels) bool {
	d.run, d.suspected = d.run+1, max(d.suspected-1, 0)
	for i, label := range labels {
		if min(label, moduli[i]-1-label) > moduli[i]/rmShare {
			d.run = 0
			return d.suspected > 0
		}
	}
	if d.run >= rmRun {
		d.suspected = rmPatience
	}
	rm := moduli.RM()
	return d.suspected > 0 || labels == rm || labels == moduli.Inverse(rm)
}
