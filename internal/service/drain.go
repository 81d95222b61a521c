package service

// Stopping: new calls are refused, the controllers are told, and the calls that are
// up have until the limit to end.

import (
	"log/slog"
	"time"

	"github.com/moipgw/moipgw/internal/gateway"
)

const (
	drainPoll = 50 * time.Millisecond
	// stallPolls is how long a stream may stand still and yet be a call: 600 ms.
	stallPolls = 12
)

// Hurry makes a drain, whether it has begun or not, wait for no call.
func (s *Service) Hurry() { s.hurried.Store(true) }

func (s *Service) drain() {
	end := time.Now().Add(s.cfg.DrainLimit)
	s.drainEnd.Store(&end)
	watch := make(callWatch, len(s.gateway.Endpoints()))
	calls := watch.count(s.gateway.Endpoints())
	if calls > 0 && s.cfg.DrainLimit > 0 {
		s.journal.say("draining", slog.Int("calls", calls), slog.Float64("limit_s", seconds(s.cfg.DrainLimit)))
		for _, c := range s.controls {
			c.Announce(s.cfg.DrainLimit)
		}
	}
	for calls > 0 && !s.hurried.Load() && time.Now().Before(end) {
		time.Sleep(drainPoll)
		calls = watch.count(s.gateway.Endpoints())
	}
	s.gateway.Close()
	for _, c := range s.controls {
		c.Shutdown()
	}
}

// callWatch has, for each endpoint, its clock and the looks since that last moved.
type callWatch []struct {
	clock time.Duration
	still int
}

// count returns how many lines have a call that is worth waiting for.
func (w callWatch) count(endpoints []*gateway.Endpoint) (calls int) {
	for i, e := range endpoints {
		s := e.Status()
		if w[i].still++; s.Clock != w[i].clock {
			w[i].clock, w[i].still = s.Clock, 0
		}
		if len(s.Connections) > 0 && s.OffHook && !s.OutOfService && w[i].still < stallPolls {
			calls++
		}
	}
	return calls
}
