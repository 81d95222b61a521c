package service

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/moipgw/moipgw/internal/gateway"
	"github.com/moipgw/moipgw/internal/status"
	"github.com/moipgw/moipgw/internal/tap"
	"github.com/moipgw/moipgw/internal/web"
)

// monitorPart is what shows the gateway at work.
type monitorPart struct {
	HTTP net.Listener // nil if it is off

	taps      *net.UnixListener // nil if they are off
	started   time.Time
	parts     []status.Part
	history   history
	timelines timelines
}

// showCounters puts a part's figures on the status page and, as moipgw_PART_NAME, in
// the metrics. It is for use during Open; read is later called from any goroutine.
func (s *Service) showCounters(part string, read func() []status.Counter) {
	s.parts = append(s.parts, status.Part{Name: part, Read: read})
}

func (s *Service) openMonitor(ctx context.Context, plan *gateway.Config) (err error) {
	s.started, s.history.metrics = time.Now(), web.NewCalls(gateway.Causes())
	s.showCounters("log", s.logCounters)
	s.showCounters("load", s.loadCounters)
	s.showCounters("ncs", s.ncsCounters)
	if s.cfg.HTTP.IsValid() {
		if s.HTTP, err = new(net.ListenConfig).Listen(ctx, "tcp", s.cfg.HTTP.String()); err != nil {
			return fmt.Errorf("HTTP: %w", err)
		}
		s.timelines.open(len(plan.Lines))
	}
	if m := s.cfg.Monitor; m.TapSocket != "" {
		if s.taps, err = tap.Listen(ctx, m.TapSocket, m.TapMode); err != nil {
			return fmt.Errorf("tap socket: %w", err)
		}
	}
	return nil
}

func (s *Service) abandonMonitor() {
	if s.HTTP != nil {
		_ = s.HTTP.Close()
	}
	if s.taps != nil {
		_ = s.taps.Close()
	}
}

// serveMonitor runs until ctx ends.
func (s *Service) serveMonitor(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	if s.HTTP != nil {
		running.Go(func() { s.timelines.run(ctx) })
		running.Go(func() { s.serveHTTP(ctx) })
	}
	if s.taps != nil {
		s.journal.say("taps", slog.String("socket", s.cfg.Monitor.TapSocket))
		server := tap.Server{Find: s.findForTap, Log: s.journal.say}
		server.Serve(ctx, s.taps)
	}
}

func (s *Service) serveHTTP(ctx context.Context) {
	s.journal.say("status", slog.String("url", "http://"+s.HTTP.Addr().String()+"/"))
	server := &http.Server{
		Handler:  web.Handler(s, s.history.metrics),
		ErrorLog: slog.NewLogLogger(s.journal.log.Handler(), slog.LevelWarn), MaxHeaderBytes: 16 << 10,
		ReadTimeout: 5 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: time.Minute,
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	_ = server.Serve(s.HTTP) // it ends when closed
}

func (s *Service) findForTap(name string) (*gateway.Endpoint, error) {
	return s.gateway.Find(name, s.cfg.Domain)
}
