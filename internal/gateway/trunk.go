package gateway

// An endpoint as a trunk: how its line is joined to its connections while a
// controller has seized it, and the events that only that controller needs.

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/relay"
)

type trunk struct {
	// settings is nil unless the endpoint is seized.
	settings atomic.Pointer[callcontrol.SeizeRequest]

	// The rest is the line's own.
	silence [line.MaxBlock]byte `cache:"cold"`
	tone    dataTone
	// modes has the connections that were not in audio mode in the last block.
	modes [MaxConnections]connectionMode
}

type connectionMode struct {
	id   callcontrol.ConnectionID
	mode event.Mode
}

// dataTone is a modem's, a fax's or a text telephone's signal that is on.
type dataTone struct {
	on            bool
	peak          float32 // of the blocks' power
	length, quiet time.Duration
}

// deaf reports whether the connections are given silence for the line.
func (t *trunk) deaf() bool {
	s := t.settings.Load()
	return s != nil && s.NoReceive
}

// seized reports whether the endpoint is closed to the controllers that share lines.
func (t *trunk) seized() bool { return t.settings.Load() != nil }

// mix is relay.Mix under the trunk's settings.
func (t *trunk) mix(law dsp.Law, u use, channels []*relay.Channel, tx, rx, sound []byte) {
	s := t.settings.Load()
	if s == nil {
		relay.Mix(channels, tx, rx, sound)
		return
	}
	for _, c := range channels {
		c.LimitPlayout(s.MaxJitterBuffer)
	}
	if s.NoReceive {
		rx = t.silence[:len(rx)]
		law.FillSilence(rx)
	}
	relay.Mix(channels, tx, rx, sound)
	switch {
	case sound != nil:
	case s.NoSend:
		law.FillSilence(tx)
	case s.Gain != 0 && u.mode == event.Audio: // a modem's octets cross unchanged
		factor := float32(math.Pow(10, float64(s.Gain)/20))
		for i, octet := range tx {
			tx[i] = law.Octet(factor * law.Linear(octet))
		}
	}
}

// hearDataTone takes what the discriminator has found. It starts a tone for the
// signals that H.248.2 lists for ftmd, and for the others by which a modem may begin.
func (e *Endpoint) hearDataTone(s dsp.Signal) {
	switch s {
	case dsp.Tone2100, dsp.PhaseReversal, dsp.ToneEnd, dsp.CJ, dsp.ContactID, dsp.Silence, dsp.Energy, dsp.Voice:
		return
	}
	if e.line.Circuit.Kind == line.Bearer && !e.trunk.tone.on {
		e.trunk.tone = dataTone{on: true}
		e.emit(callcontrol.Event{Kind: callcontrol.DataToneStart})
	}
}

// followTrunk reports the end of a data tone, and each change of a connection's payload.
func (e *Endpoint) followTrunk(u use, rx []byte) {
	t := &e.trunk
	if t.tone.on {
		heard := e.heard[:len(rx)]
		if e.line.Relay.Law.Decode(heard, rx); t.tone.ends(heard) {
			e.emit(callcontrol.Event{Kind: callcontrol.DataToneEnd, Duration: t.tone.length - t.tone.quiet})
		}
	}
	if u.mode == event.Audio && t.modes == [MaxConnections]connectionMode{} {
		return
	}
	before := t.modes
	clear(t.modes[:])
	for i, c := range e.connections.load() {
		was, is := event.Audio, event.Mode(c.mode.Load())
		for _, m := range before {
			if m.id == c.id {
				was = m.mode
			}
		}
		if is != event.Audio {
			t.modes[i] = connectionMode{c.id, is}
		}
		if is != was {
			e.emit(callcontrol.Event{Kind: callcontrol.PayloadChanged, Connection: c.id, Encoding: c.plan.Load().encoding(is)})
		}
	}
}

// ends takes a block. The tone is over when the line has been 15 dB below it, or
// below what a modem must hear, for less than the 75 ms that end an answer tone.
func (t *dataTone) ends(heard []float32) bool {
	const gap, drop, leastLevel = 40 * time.Millisecond, 32, -45
	block, power := time.Duration(len(heard))*dsp.SampleTime, dsp.Dot(heard, heard)/float32(len(heard))
	t.length, t.quiet, t.peak = t.length+block, t.quiet+block, max(t.peak, power)
	if power > t.peak/drop && dsp.DBm0(float64(power)) > leastLevel {
		t.quiet = 0
	}
	t.on = t.quiet < gap
	return !t.on
}

func (p *plan) encoding(mode event.Mode) string {
	switch {
	case mode == event.Relay:
		return "v150mr"
	case mode == event.VBD && p.Agreed.VBD.OK:
		return p.Agreed.VBD.Codec.String()
	}
	return p.Agreed.Audio.Codec.String()
}
