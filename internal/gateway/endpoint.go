package gateway

// An endpoint's block of samples, on its port's goroutine:
//
//	signals ─┐
//	         ├─ mix ─ line ─┬─ connections
//	connections             └─ digits and tones

import (
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/relay"
)

// Endpoint is one line or timeslot. It implements line.Subscriber.
type Endpoint struct {
	gateway *Gateway
	line    Line
	can     callcontrol.Capabilities `cache:"cold"`

	// Controllers write these,
	connections published[*connection]
	signals     published[*signal]
	tap         tapPoint
	announcer
	// and the line these.
	offHook, alarm atomic.Bool
	samples        atomic.Int64
	trunk          trunk
	usage          usage
	rest

	// The rest is the line's own.
	working  workingSet
	controls line.Controls
	exchange exchange
	detectors
	// displayAt is when the latest ring's pause has room for data; zero before any.
	displayAt time.Duration

	held                       [MaxConnections]*connection
	channels                   [MaxConnections]*relay.Channel
	heard, played              [line.MaxBlock]float32 `cache:"cold"`
	sounded, announced, hushed [line.MaxBlock]byte    `cache:"cold"`
}

// use is what an endpoint's connections make of it.
type use struct {
	connected, sending, answered bool
	listening                    bool       // a channel is detecting the line's tones
	mode                         event.Mode // the furthest from audio
}

// Process moves the line by a block of at most line.MaxBlock. An AudioLine fills rx itself.
func (e *Endpoint) Process(tx, rx []byte) {
	e.working.set.Fetch()
	defer e.contain(tx)
	switch {
	case e.resting.Load():
		e.idle(tx)
	case e.gateway.cfg.ThreadTime != nil && e.usage.due():
		e.timedStep(tx, rx)
	default:
		e.step(tx, rx)
	}
}

func (e *Endpoint) step(tx, rx []byte) {
	defer e.tap.audio(rx, tx, len(e.connections.load()) > 0)
	law, n := e.line.Relay.Law, len(rx)
	signals, held := e.signals.load(), e.acquire()
	channels := e.channels[:len(held)]
	var u use
	for i, c := range held {
		c.prepare(signals)
		e.volumes.Load().apply(c)
		channels[i] = c.channel
		u.add(c)
	}
	sound, muted := e.play(signals, rx)
	sound = e.announce(sound, rx, muted)
	if muted {
		rx = e.hushed[:n]
		law.FillSilence(rx)
	}
	switch {
	case len(held) > 0:
		e.trunk.mix(law, u, channels, tx, rx, sound)
	case sound != nil:
		copy(tx, sound)
	default:
		law.FillSilence(tx)
	}
	for _, c := range held {
		c.record.samples += int64(n)
		c.counters.publish(c.channel)
	}
	e.followWorkingSet(u, held)
	e.release(held)
	if !e.line.server {
		e.detect(u, rx, tx)
	} else if u.connected {
		e.player.Hear(tx, rx)
	}
	e.supervise(u)
	e.samples.Add(int64(n))
}

func (u *use) add(c *connection) {
	asked := c.applied.mode
	u.connected, u.listening, u.mode = true, u.listening || c.hearsLine(), max(u.mode, c.channel.Mode())
	u.sending = u.sending || asked.Sends() && c.hearsLine()
	u.answered = u.answered || asked == callcontrol.SendReceive || asked == callcontrol.Conference
}

// acquire returns the connections, but for any that is being closed.
func (e *Endpoint) acquire() []*connection {
	held := e.held[:0]
	for _, c := range e.connections.load() {
		if c.acquire() {
			held = append(held, c)
		}
	}
	return held
}

// release keeps no pointer, so that an idle line holds no memory of its last call.
func (e *Endpoint) release(held []*connection) {
	for i, c := range held {
		c.release()
		e.held[i], e.channels[i] = nil, nil
	}
}

func (e *Endpoint) now() time.Duration { return time.Duration(e.samples.Load()) * dsp.SampleTime }

// emit tells the controllers.
func (e *Endpoint) emit(ev callcontrol.Event) {
	ev.Endpoint = e.line.Name
	for _, report := range e.gateway.subscribers.load() {
		(*report)(ev)
	}
}

// report tells the log.
func (e *Endpoint) report(id callcontrol.ConnectionID, ev event.Event) {
	if report := e.gateway.cfg.Report; report != nil {
		report(e.line.Name, id, ev)
	}
}
