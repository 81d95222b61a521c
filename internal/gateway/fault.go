package gateway

// A panic on a line. It ends that endpoint's calls and takes it out of service for
// a moment, which is how every controller learns of a lost line. The other endpoints
// of its span miss nothing. A controller's panic ends only what it was doing.

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
)

// faultRest is long enough for the controllers to be told, and bounds the rate at
// which a fault that recurs is logged.
const faultRest = 2 * time.Second

// Fault is a panic that has been contained. It holds none of the program's values,
// any of which may be a user's data.
type Fault struct {
	Endpoint string // empty for a controller's
	// What is the kind of panic, and Stack its functions and lines, innermost first.
	What  string
	Stack []string
}

// rest is an endpoint's time out of service after a fault.
type rest struct {
	resting   atomic.Bool
	restUntil time.Duration
}

func (e *Endpoint) outOfService() bool { return e.alarm.Load() || e.resting.Load() }

// contain is deferred by whatever runs an endpoint's channels. Tx is the block that
// was being filled, if any.
func (e *Endpoint) contain(tx []byte) {
	if e.gateway.cfg.Fault == nil {
		return
	}
	if value := recover(); value != nil {
		e.fail(e.gateway.reportFault(e.line.Name, value))
		e.idle(tx)
	}
}

// fail gives up all that the panic may have left half changed.
func (e *Endpoint) fail(what string) {
	e.restUntil = e.now() + faultRest
	told := e.resting.Swap(true) || e.alarm.Load()
	for i, c := range e.held {
		if c != nil {
			c.abandon(what)
			c.release()
			e.held[i], e.channels[i] = nil, nil
		}
	}
	held := e.acquire()
	for _, c := range held {
		c.abandon(what)
	}
	e.release(held)
	for _, s := range e.signals.load() {
		e.finish(s, false)
	}
	e.controls, e.detectors, e.trunk.tone = line.Controls{}, detectors{}, dataTone{}
	if !told {
		e.emit(callcontrol.Event{Kind: callcontrol.OutOfService})
	}
}

// idle is a block of the rest.
func (e *Endpoint) idle(tx []byte) {
	e.line.Relay.Law.FillSilence(tx)
	if time.Duration(e.samples.Add(int64(len(tx))))*dsp.SampleTime < e.restUntil {
		return
	}
	if e.resting.Store(false); !e.alarm.Load() {
		e.emit(callcontrol.Event{Kind: callcontrol.InService})
	}
}

// abandon ends the channel's life. The connection keeps its ports until it is deleted.
func (c *connection) abandon(what string) {
	c.closeChannel()
	c.channel = nil
	c.mode.Store(uint32(event.Audio))
	c.training.Store(false)
	c.counters.forgetModem()
	c.record.Cause, c.record.Detail = CauseFault, what
}

// closeChannel tells the far gateway, if the channel is still able to.
func (c *connection) closeChannel() {
	if c.endpoint.gateway.cfg.Fault != nil {
		defer func() {
			if value := recover(); value != nil {
				c.record.Cause, c.record.Detail = CauseFault, c.endpoint.gateway.reportFault(c.endpoint.line.Name, value)
			}
		}()
	}
	c.channel.Close()
	c.counters.settle(c.channel)
}

// Contain runs a piece of a controller's work, and reports whether it has finished.
// If not, its panic has been given to Config.Fault.
func (g *Gateway) Contain(work func()) (finished bool) {
	if g.cfg.Fault != nil {
		defer func() {
			if value := recover(); value != nil {
				g.reportFault("", value)
			}
		}()
	}
	work()
	return true
}

// reportFault is called while the panic's frames are still on the stack.
func (g *Gateway) reportFault(endpoint string, value any) (what string) {
	what = fmt.Sprintf("a panic with a value of type %T", value)
	if err, ok := value.(runtime.Error); ok {
		what, _, _ = strings.Cut(err.Error(), " [") // an index may be an octet of data
	}
	g.cfg.Fault(Fault{Endpoint: endpoint, What: what, Stack: panicStack()})
	return what
}

// panicStack leaves out the arguments, which debug.Stack would print.
func panicStack() (stack []string) {
	var counters [64]uintptr
	frames := runtime.CallersFrames(counters[:runtime.Callers(0, counters[:])])
	for more, reached := true, false; more; {
		var f runtime.Frame
		if f, more = frames.Next(); reached {
			stack = append(stack, fmt.Sprintf("%s %s:%d", f.Function, f.File, f.Line))
		}
		reached = reached || f.Function == "runtime.gopanic"
	}
	return stack
}
