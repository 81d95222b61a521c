package relay

// A leg without error control has no flow control either (V.150.1, 12.3 and
// VII.3). This file keeps such a call from losing data where it can, and says so
// where it cannot.

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/startup"
	"github.com/moipgw/moipgw/modems/v8"
	"github.com/moipgw/moipgw/sprt"
	"github.com/moipgw/moipgw/v42"
)

const (
	// rateStep parts the rates of V.32, V.32 bis and V.34, and all have leastRate.
	rateStep  = 2400
	leastRate = 4800
	// quietTime lets the last character out of the pump before a renegotiation, and
	// the renegotiation begin before the next goes in.
	quietTime = 100 * time.Millisecond
	// patienceBits is how far a modem may get ahead of the far leg while we wait for
	// it to pause: half of what can be kept.
	patienceBits = 10 * spoolSize / 2
	// bucketTime is the size of VII.3.2's leaky bucket.
	bucketTime = 200 * time.Millisecond
	// spoolSize is how many octets of TC3's messages may wait for a slow line.
	spoolSize = 8192
	// lossInterval is the least time between reports of lost data.
	lossInterval = time.Second
)

var errSpoiled = errors.New("a message of the compressed stream was lost")

type rateControl struct {
	ceiling    int           // the last rate that we asked for; zero before
	wanted     int           // the next, while the line falls quiet for it
	quietUntil time.Duration // of the line towards our modem
	askedAt    time.Duration // for the ceiling
	busyUntil  time.Duration // of the line from our modem
	tooFastAt  time.Duration // when a lower rate was first needed; zero if none is
	emptyAt    time.Duration // of the bucket

	// spool holds TC3's messages, each after its length less one. No more comes
	// after a message that spoils the stream by its absence.
	spool      []byte
	spoolHead  int
	missed     uint64 // SPRT's count, when last seen
	subsession uint64 // likewise
	severed    bool   // the spool ends in such a gap
	spoiled    bool   // and the reader has reached it

	overruns, slips int // the leg's counts, when last seen
	unreported      bool
	reportAt        time.Duration
}

// matchRate applies the rate match rule (12.3.2.1.1) to the latest rates of both legs.
func (t *transfer) matchRate() {
	s, now := t.s, t.s.c.time()
	if t.wanted = t.lowerRate(); t.wanted == 0 {
		t.tooFastAt = 0
	} else if t.tooFastAt = cmp.Or(t.tooFastAt, now); t.canWait() {
		t.wanted = 0
	}
	if t.unsent() > 0 || t.quietUntil == 0 { // at first, it is the last of our detection pattern
		t.quietUntil = now + quietTime
	}
	if t.wanted == 0 || now < t.quietUntil {
		return
	}
	s.leg.Modem.Renegotiate(t.wanted)
	if s.leg.Connection.Modulation == modems.V32 {
		s.leg.Modem.Retrain() // its only way to change rate
	}
	t.ceiling, t.wanted, t.askedAt = t.wanted, 0, now
}

// noteSending is called while our modem has characters for the far leg.
func (t *transfer) noteSending() { t.busyUntil = t.s.c.time() + quietTime }

// canWait reports whether a change of rate, which would cut what our modem is
// sending, can be put off. A short transaction then crosses whole.
func (t *transfer) canWait() bool {
	now, excess := t.s.c.time(), t.s.leg.Connection.RxRate-t.s.far.transmitRate
	if t.s.far.transmitRate < leastRate {
		return t.overruns == 0 // no rate is low enough, so buffers serve as long as they can (12.3.3.3)
	}
	return now < t.busyUntil && time.Duration(excess)*(now-t.tooFastAt) < patienceBits*time.Second
}

// matchingRate returns the most that a leg without error control should receive at,
// or the nearest that it can go (12.3.3.3). Zero is no limit.
func (s *session) matchingRate() int {
	limit := s.far.transmitRate
	if limit == 0 {
		return 0
	}
	if s.far.connect.ErrorControl != v150.NoErrorControl {
		// A character takes ten bits here, and under nine there (VII.3.2).
		limit += limit / 9
	}
	return max(limit, leastRate, s.c.settings.MinRate+rateStep-1) / rateStep * rateStep
}

// lowerRate returns the rate that our leg should fall to, or zero.
func (t *transfer) lowerRate() int {
	s, c := t.s, &t.s.leg.Connection
	// The slower modulations cannot change rate (12.3.2), and a PCM modem would have
	// to retrain, to no less than 28,000 bit/s.
	if s.leg.Established.Protocol == v42.LAPM || c.Modulation < modems.V32 || c.Modulation > modems.V34 || s.cause != 0 {
		return 0
	}
	for rate := s.matchingRate(); rate != 0 && rate < min(c.RxRate, cmp.Or(t.ceiling, c.RxRate)); rate += rateStep {
		if startup.Within(s.c.settings.MinRate, rate).Has(c.Modulation) {
			return rate
		}
	}
	return 0
}

// limitTraining matches the rate beforehand, since many modems without error control
// show a renegotiation as junk. Whether ours has any is not known yet, but beside a far
// leg with none, and so no compression, a higher rate would carry no more. A JM
// without LAPM is a hint too, which costs a modem that has it little.
func (s *session) limitTraining() {
	if s.limited || s.leg == nil || s.leg.Link != nil || !s.far.connected {
		return
	}
	jm, known := s.leg.Modem.JM()
	if s.c.opening.Menu.Function != 0 && !known {
		return
	}
	s.limited = true
	settings, rate := &s.c.settings, s.matchingRate()
	likely := s.far.connect.ErrorControl == v150.NoErrorControl || known && !jm.LAPM
	plain := settings.ErrorControl == v42.ModeNone || settings.ErrorControl == v42.ModeAuto && likely
	// A PCM modem has no rates so low, and a V.32 caller may have offered its own already.
	adjustable := jm.Modes < v8.PCMAnalogue && (s.role == modems.Answerer || jm.Modes&v8.V34 != 0)
	if plain && adjustable && rate != 0 && rate < cmp.Or(settings.MaxRate, rate+1) {
		s.leg.Modem.Renegotiate(rate)
	}
}

func (t *transfer) changingRate() bool {
	return t.wanted != 0 || t.ceiling != 0 && t.s.c.time() < t.askedAt+quietTime
}

// paced reports whether TC3, which has no window, would now outrun the far leg.
func (t *transfer) paced() bool {
	return t.channel == sprt.Sequenced && (t.s.far.interrupted || t.emptyAt > t.s.c.time()+bucketTime)
}

// fillBucket counts the time that the far leg will take over so many octets.
func (t *transfer) fillBucket(octets int) {
	far, bits := &t.s.far, 8
	if far.connect.ErrorControl == v150.NoErrorControl {
		bits = 10
	}
	if far.transmitRate > 0 {
		t.emptyAt = max(t.emptyAt, t.s.c.time()) + time.Duration(octets*bits)*time.Second/time.Duration(far.transmitRate)
	}
}

// spoolUnreliable empties TC3, whose sender does not wait for us.
func (t *transfer) spoolUnreliable() {
	conn := t.s.conn
	stats := conn.Stats()
	if stats.Subsessions != t.subsession {
		// The gaps are the far gateway's own doing, for a destructive break.
		t.subsession, t.missed, t.spool, t.spoolHead = stats.Subsessions, stats.Missed, t.spool[:0], 0
	}
	if stats.Missed != t.missed {
		t.severed, t.missed = !t.gap(int(stats.Missed-t.missed)), stats.Missed
	}
	for n := 1; n > 0; { // TC0 has no messages of ours, and SPRT would count them as missed
		n, _ = conn.Read(sprt.Unsequenced, t.block[:])
	}
	for n, _ := conn.Read(sprt.Sequenced, t.block[:]); n > 0; n, _ = conn.Read(sprt.Sequenced, t.block[:]) {
		if t.spool == nil {
			t.spool = make([]byte, 0, spoolSize)
		}
		if len(t.spool)+n >= spoolSize {
			t.spool, t.spoolHead = t.spool[:copy(t.spool, t.spool[t.spoolHead:])], 0
		}
		switch {
		case t.severed:
		case len(t.spool)+n >= spoolSize:
			t.severed = !t.gap(1)
		default:
			t.spool = append(append(t.spool, byte(n-1)), t.block[:n]...)
		}
	}
}

// unspool moves TC3's next message to t.message, and returns its length or zero.
func (t *transfer) unspool() int {
	rest := t.spool[t.spoolHead:]
	if len(rest) == 0 {
		t.spoiled = t.spoiled || t.severed
		return 0
	}
	n := copy(t.message[:], rest[1:][:int(rest[0])+1])
	t.spoolHead += 1 + n
	return n
}

// gap counts lost messages, and reports whether the stream can go on without them.
func (t *transfer) gap(messages int) (harmless bool) {
	t.s.c.stats.Gaps += messages
	t.unreported = true
	return t.received.Algorithm == compress.None
}

// countLosses gathers what the leg could not keep, and reports any loss.
func (t *transfer) countLosses() {
	s, stats := t.s, &t.s.c.stats
	var overruns, slips int
	if r := s.leg.Recorder; r != nil {
		overruns = r.Lost()
	} else if s.leg.Established.Protocol != v42.LAPM {
		overruns = int(s.leg.Link.Stats().Overruns)
	}
	if p := s.leg.Playout; p != nil {
		slips = p.Slips()
	}
	if overruns += s.breaks.lost; overruns != t.overruns || slips != t.slips {
		stats.Overruns, stats.Gaps = stats.Overruns+overruns-t.overruns, stats.Gaps+slips-t.slips
		t.overruns, t.slips, t.unreported = overruns, slips, true
	}
	if now := s.c.time(); t.unreported && (now >= t.reportAt || s.cause != 0) {
		t.unreported, t.reportAt = false, now+lossInterval
		s.c.report(event.Event{Kind: event.DataLost, Detail: fmt.Sprintf(
			"so far %d octets from the modem, and %d gaps in the far gateway's data", stats.Overruns, stats.Gaps)})
	}
}
