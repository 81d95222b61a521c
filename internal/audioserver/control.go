package audioserver

// A line as its controllers drive it, one call at a time. Operations take effect
// in the order given: one that follows a recording or an override hears it.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/audio"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/voice"
)

// maxWaiting is the most operations that wait for a line, and the most that wait for the disk.
const maxWaiting = 16

var errBusy = fmt.Errorf("%w: more than %d audio operations are waiting", callcontrol.ErrNoResources, maxWaiting)

// LineConfig is what a Line is made from.
type LineConfig struct {
	Endpoint string
	Law      dsp.Law
	Tones    *voice.Plan
	// Report is given the ends of operations, and digits, on any goroutine. It must not block.
	Report func(callcontrol.Event)
}

// Line is one endpoint's player. Start, Stop and EndCall are for one controller
// at a time, and Speak and Hear for the line's goroutine.
type Line struct {
	LineConfig
	server *Server

	latest     *job
	managed    ended
	persistent bool // this call's recordings are, unless they say otherwise
	managing   atomic.Int32

	// Every job goes through the queue, so that the line sees the end of each.
	queue chan *job
	// call counts those that have ended.
	call atomic.Uint64

	performer
}

// NewLine returns a line that is idle.
func (s *Server) NewLine(cfg LineConfig) *Line {
	return &Line{LineConfig: cfg, server: s, queue: make(chan *job, maxWaiting)}
}

// Start begins an operation. Any but audio.Manage takes the place of the last.
func (l *Line) Start(id callcontrol.SignalID, o *audio.Operation) error {
	if len(l.queue) == maxWaiting || l.managing.Load() == maxWaiting {
		return errBusy
	}
	l.server.operations.Add(1)
	if o.Kind == audio.Manage {
		l.manage(id, o)
		return nil
	}
	j := &job{line: l, id: id, Operation: o, call: l.call.Load(), persistent: *cmp.Or(o.Persistent, &l.persistent)}
	j.ctx, j.cancel = context.WithCancel(l.server.ctx)
	if o.Kind == audio.Record {
		j.chunks = make(chan chunk, queuedChunks)
	}
	j.done = l.server.spawn(j.run, l.managed, cmp.Or(l.latest, &job{}).done)
	l.latest = j
	l.queue <- j
	return nil
}

// Stop ends an operation with no result. If its call ended first, what it has recorded is still saved.
func (l *Line) Stop(id callcontrol.SignalID) {
	j := l.latest
	if j == nil || j.id != id || j.stopped.Swap(true) {
		return
	}
	if j.call == l.call.Load() {
		j.cancel()
	}
	if j.Kind == audio.Record && j.persistent {
		l.server.spawn(func() {
			if saved := j.saved.Load(); saved != nil && saved.Recording != "" {
				l.Failure(fmt.Errorf("%s is stored, but its signal was stopped before it could return the name", saved.Recording))
			}
		}, j.done)
	}
}

// EndCall ends the operation as audio.Dialogue.HangUp does, and then the call's
// temporary recordings.
func (l *Line) EndCall() {
	l.persistent = false
	l.call.Add(1)
	l.store(func() { l.server.library.EndCall(l.Endpoint) })
}

// store does some work behind the earlier, and behind an operation that is on its way out.
func (l *Line) store(work func()) {
	var ending ended
	if j := l.latest; j != nil && (j.stopped.Load() || j.call != l.call.Load()) {
		ending = j.done
	}
	l.managed = l.server.spawn(work, l.managed, ending)
}

// manage stops at the first part that fails.
func (l *Line) manage(id callcontrol.SignalID, o *audio.Operation) {
	l.persistent = *cmp.Or(o.Persistent, &l.persistent)
	l.managing.Add(1)
	l.store(func() {
		err := l.server.try(func() (err error) {
			if o.Restore != "" {
				err = l.server.library.Restore(o.Restore)
			}
			if o.Overridden != "" && err == nil {
				err = l.server.library.Override(o.Overridden, o.Overriding)
			}
			if o.Delete != "" && err == nil {
				err = l.server.library.Delete(o.Delete)
			}
			return err
		})
		l.managing.Add(-1)
		l.finish(id, l.Failure(err))
	})
}

// Failure logs an error, if there is one, and returns its result.
func (l *Line) Failure(err error) audio.Result {
	if err == nil {
		return audio.Result{}
	}
	l.server.failures.Add(1)
	l.server.warn(l.Endpoint, err)
	if e, ok := errors.AsType[*audio.Error](err); ok {
		return audio.Result{Code: e.Code, Item: e.Item}
	}
	return audio.Result{Code: audio.UnspecifiedFailure}
}

func (l *Line) finish(id callcontrol.SignalID, result audio.Result) {
	kind := callcontrol.SignalDone
	if result.Code != 0 {
		kind = callcontrol.SignalFailed
	}
	l.Report(callcontrol.Event{Kind: kind, Signal: id, Result: &result})
}
