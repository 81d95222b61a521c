package gateway

// The state of a line's loop: hook, alarms and polarity. Controllers know only
// lines that face a telephone, so an FXO line is shown as one that is off hook
// while its exchange rings or the gateway has seized it.

import (
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
)

const (
	// ringGap outlasts the longest cycle of ringing, which is 6 s.
	ringGap = 8 * time.Second
	// polarityGuard is how long a line that was just seized or answered may bounce.
	polarityGuard = 600 * time.Millisecond
)

// exchange is the far side of an FXO line.
type exchange struct {
	ringingUntil time.Duration
	answered     bool
	settledAt    time.Duration // when its polarity can be believed
	// cleared says that it has ended the call, whose connections are still there.
	cleared bool
}

// Controls implements line.Subscriber.
func (e *Endpoint) Controls() line.Controls { return e.controls }

// Notify implements line.Subscriber.
func (e *Endpoint) Notify(change line.Event) {
	switch change {
	case line.OffHook, line.OnHook:
		e.Hook(change == line.OffHook)
	case line.Flash:
		if e.offHook.Load() {
			e.report(0, event.Event{Kind: event.Hook, Detail: "flash"})
			e.emit(callcontrol.Event{Kind: callcontrol.Flash})
		}
	case line.Ring:
		e.exchange.ringingUntil = e.now() + ringGap
	case line.Reversal:
		e.followPolarity()
	case line.Disconnect:
		e.exchange.cleared, e.exchange.ringingUntil = e.controls.Seize, 0
	case line.Alarm:
		if !e.alarm.Swap(true) && !e.resting.Load() {
			e.emit(callcontrol.Event{Kind: callcontrol.OutOfService})
		}
	case line.AlarmCleared:
		if e.alarm.Swap(false) && !e.resting.Load() {
			e.emit(callcontrol.Event{Kind: callcontrol.InService})
		}
	}
}

// Hook is Notify for a change of the hook.
func (e *Endpoint) Hook(offHook bool) {
	if e.offHook.Swap(offHook) == offHook {
		return
	}
	state, kind := "on", callcontrol.OnHook
	if offHook {
		state, kind = "off", callcontrol.OffHook
	}
	e.controls.Ring = false
	if e.line.Circuit.Kind != line.Bearer {
		e.report(0, event.Event{Kind: event.Hook, Detail: state})
	}
	e.followHook(offHook)
	// Last, since a controller may answer it by deleting the connections.
	if e.line.Circuit.Kind != line.Bearer {
		e.emit(callcontrol.Event{Kind: kind})
	}
}

// followHook tells the connections.
func (e *Endpoint) followHook(offHook bool) {
	defer e.contain(nil)
	held := e.acquire()
	for _, c := range held {
		if offHook {
			c.record.resume()
			continue
		}
		c.prepare(e.signals.load())
		c.channel.HangUp()
		c.endFax()
		c.record.end(causeName(event.OnHook), "")
	}
	e.release(held)
}

// supervise sets the controls that follow from the connections.
func (e *Endpoint) supervise(u use) {
	e.controls.Data = u.mode != event.Audio
	switch e.line.Circuit.Kind {
	case line.FXS:
		// A call on hold stays answered.
		answered := u.answered || u.connected && e.controls.Reverse
		e.controls.Reverse = e.line.Polarity && e.line.Circuit.Reverse && answered && e.offHook.Load()
	case line.FXO:
		e.superviseExchange(u)
	}
}

// superviseExchange seizes the line once a connection sends, and keeps it until
// the last has gone, so that a call can be put on hold.
func (e *Endpoint) superviseExchange(u use) {
	x, now := &e.exchange, e.now()
	x.cleared = x.cleared && u.connected
	seize := (u.sending || u.connected && e.controls.Seize) && !x.cleared && !e.alarm.Load()
	if seize && !e.controls.Seize {
		x.answered, x.settledAt = now < x.ringingUntil, now+polarityGuard
	}
	if e.controls.Seize = seize; seize {
		x.ringingUntil = 0
	}
	e.Hook(seize || now < x.ringingUntil)
}

// followPolarity takes an outgoing call's first reversal for its answer, and any
// after the answer for its end.
func (e *Endpoint) followPolarity() {
	if x := &e.exchange; e.line.Polarity && e.controls.Seize && e.now() >= x.settledAt {
		x.cleared, x.answered, x.settledAt = x.cleared || x.answered, true, e.now()+polarityGuard
	}
}
