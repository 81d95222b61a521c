// Package audioserver is the media player of J.175: what stands on the line of an
// aud/N endpoint, and plays announcements to other lines.
//
//	controller ─ Start ─ job's goroutine ─ library: segments in, recordings out
//	                       │ prompts   ▲ octets
//	line's goroutine:    player ── dialogue ── ear
//
// A line waits for nobody: all that touches a disk or a server is a job's.
package audioserver

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/moipgw/moipgw/internal/segment"
)

// Server is what its lines share.
type Server struct {
	// Contain, if it is set before the first operation, runs all that reads or writes
	// audio, and returns false if it has recovered from a panic in that.
	Contain func(work func()) (finished bool)

	library *segment.Library
	warn    func(endpoint string, err error)

	ctx    context.Context
	cancel context.CancelFunc
	mu     sync.Mutex // between a new job and Close
	jobs   sync.WaitGroup

	operations, failures atomic.Uint64
}

// Counters is what a server has done, and holds.
type Counters struct {
	// Operations counts those begun, and Failures those that the server could not
	// carry out, as opposed to those that the user did not answer.
	Operations, Failures uint64
	Recordings           int
	RecordedOctets       int64
}

// Open reads a library. Warn is told why an operation could not be carried out,
// and must not block.
func Open(cfg segment.Config, warn func(endpoint string, err error)) (*Server, error) {
	library, err := segment.Open(cfg)
	if err != nil {
		return nil, err
	}
	s := &Server{library: library, warn: warn}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s, nil
}

// Gaps returns the words that the vocabularies lack.
func (s *Server) Gaps() []segment.Gap { return s.library.Gaps() }

// Counters may be called from any goroutine.
func (s *Server) Counters() Counters {
	c := Counters{Operations: s.operations.Load(), Failures: s.failures.Load()}
	c.Recordings, c.RecordedOctets = s.library.Usage()
	return c
}

// Close finishes storing what the lines have handed over, and ends all else.
func (s *Server) Close() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.jobs.Wait()
	s.library.Close()
}

// ended is closed when a piece of work has. A nil one stands for none.
type ended <-chan struct{}

// spawn runs some work once others have ended, unless the server is closed.
func (s *Server) spawn(work func(), after ...ended) ended {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return nil
	}
	done := make(chan struct{})
	s.jobs.Go(func() {
		defer close(done)
		for _, other := range after {
			if other != nil {
				<-other
			}
		}
		_ = s.try(func() error { work(); return nil }) // whatever has a result has its own try
	})
	return done
}

var errFault = errors.New("the audio server has had a fault")

// try makes a panic the failure of one operation.
func (s *Server) try(work func() error) (err error) {
	if s.Contain == nil {
		return work()
	}
	if !s.Contain(func() { err = work() }) {
		return errFault
	}
	return err
}
