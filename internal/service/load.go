package service

// Whether a new call is taken, and the capacity by which that is judged.

import (
	"fmt"
	"math"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/status"
)

var errAtCapacity = fmt.Errorf("%w: the processors have no time for another call", callcontrol.ErrNoResources)

// admit says why a new call cannot be taken.
func (s *Service) admit() error {
	switch {
	case s.drainEnd.Load() != nil:
		return fmt.Errorf("%w: the gateway is stopping", callcontrol.ErrEndpointNotReady)
	case s.ledger.full():
		return fmt.Errorf("%w: call records cannot be written", callcontrol.ErrNoResources)
	}
	return s.overloaded()
}

func threadTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t) // every Linux has this clock
	return time.Duration(t.Nano())
}

// capacity returns the cores that the lines may use. A port has one goroutine, and
// so has no use for more than one.
func (s *Service) capacity() float64 {
	return s.cfg.LoadLimit * float64(min(runtime.GOMAXPROCS(0), len(s.Ports)+s.cfg.Audio.Endpoints))
}

// overloaded refuses a call for which there is no time, but never the only one.
func (s *Service) overloaded() error {
	if l := s.gateway.Load(); s.capacity() > 0 && l.Calls > 0 && l.Committed+l.PerCall > s.capacity() {
		return errAtCapacity
	}
	return nil
}

func (s *Service) loadCounters() []status.Counter {
	l := s.gateway.Load()
	milli := func(cores float64) uint64 { return uint64(math.Round(1000 * cores)) }
	return []status.Counter{
		{Name: "measured_millicores", Help: "Processor time that the lines take.", Value: milli(l.Measured), Gauge: true},
		{Name: "committed_millicores", Help: "The same, if every new call were training.", Value: milli(l.Committed), Gauge: true},
		{Name: "limit_millicores", Help: "The commitment past which calls are refused, or 0 for none.", Value: milli(s.capacity()), Gauge: true},
		{Name: "faults", Help: "Panics that were contained.", Value: s.faults.Load()},
	}
}
