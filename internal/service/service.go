// Package service runs a configured gateway on the system's sockets and clock.
package service

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/gateway"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/udp"
)

// Service is a gateway whose sockets are all bound.
type Service struct {
	NCS   *gateway.NCS
	Ports []line.Port // in the order of the configuration's
	h248Part
	sipPart
	audioPart
	monitorPart

	cfg      config.Config
	gateway  *gateway.Gateway
	journal  *journal
	ledger   *ledger
	controls []control

	drainEnd atomic.Pointer[time.Time] // nil until a drain begins
	hurried  atomic.Bool
	faults   atomic.Uint64
}

// Open binds every socket, or none.
func Open(ctx context.Context, cfg config.Config, log *slog.Logger) (_ *Service, err error) {
	s := &Service{cfg: cfg}
	defer func() {
		if err != nil {
			s.abandon()
		}
	}()
	if err := s.openGateway(ctx, log); err != nil {
		return nil, err
	}
	if err := s.openControls(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Service) openGateway(ctx context.Context, log *slog.Logger) error {
	cfg := s.cfg
	probe, err := udp.System{}.Listen(netip.AddrPortFrom(cfg.MediaIP, 0))
	if err != nil {
		return fmt.Errorf("media address: %w", err)
	}
	probe.Close()
	var lines []gateway.Line
	for _, p := range cfg.Ports {
		port, err := openPort(ctx, p.Address, p.Relay.Law)
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
		s.Ports, lines = append(s.Ports, port), append(lines, p.Endpoints(port.Circuits())...)
	}
	endpoints := len(lines) + cfg.Audio.Endpoints
	s.journal = newJournal(log, endpoints)
	if s.ledger, err = newLedger(cfg.CallRecords, log, gateway.MaxConnections*endpoints); err != nil {
		return fmt.Errorf("call records: %w", err)
	}
	plan := gateway.Config{
		Network: udp.System{}, MediaIP: cfg.MediaIP, FirstPort: cfg.FirstPort, LastPort: cfg.LastPort,
		SharedPort: cfg.SharedPort, TypeOfService: cfg.TypeOfService, Lines: lines, Seed: rand.Uint64(),
		Report: s.report, Record: s.record, Admit: s.admit, Fault: s.fault, ThreadTime: threadTime,
	}
	if err := s.openAudio(ctx, &plan); err != nil {
		return err
	}
	if err := s.openMonitor(ctx, &plan); err != nil {
		return err
	}
	s.gateway = gateway.New(plan)
	if s.audio != nil {
		s.audio.Contain = s.gateway.Contain
	}
	s.gateway.Subscribe(s.journal.watchAlarms)
	return nil
}

// report runs on a line's goroutine.
func (s *Service) report(endpoint string, connection callcontrol.ConnectionID, e event.Event) {
	s.journal.report(endpoint, connection, e)
	s.timelines.report(endpoint, connection, e)
}

// fault runs on a line's goroutine, or a controller's.
func (s *Service) fault(f gateway.Fault) {
	s.faults.Add(1)
	s.journal.add(entry{level: slog.LevelError, message: "fault", endpoint: f.Endpoint, attrs: []slog.Attr{
		slog.String("panic", f.What), slog.String("stack", strings.Join(f.Stack, "\n")),
	}})
}

// record knows that NCS deletes the connections itself at the end of a drain.
func (s *Service) record(r gateway.Record) {
	now := time.Now()
	if end := s.drainEnd.Load(); end != nil && !now.Before(*end) && r.Cause == gateway.CauseDeleted {
		r.Cause = gateway.CauseShutdown
	}
	s.ledger.add(marshalRecord(r, s.cfg.Domain, now))
	s.history.add(describeCall(r, s.cfg.Domain, now), describeCounts(r.Counts, r.Retrains, r.Renegotiations))
}

// abandon closes what has been opened of a service that will not run.
func (s *Service) abandon() {
	for _, p := range s.Ports {
		_ = p.Close()
	}
	for _, c := range s.controls {
		c.Close()
	}
	s.abandonAudio()
	s.abandonMonitor()
}

// Run serves until stop ends and the calls have drained. When it returns, the log
// and the call records are complete.
func (s *Service) Run(stop context.Context) {
	var running, writing sync.WaitGroup
	writing.Go(s.journal.run)
	writing.Go(s.ledger.run)
	ctx, drained := context.WithCancel(context.WithoutCancel(stop))
	s.journal.say("serving",
		slog.String("domain", s.cfg.Domain), slog.String("ncs", s.NCS.Addr().String()), slog.String("media_ip", s.cfg.MediaIP.String()))
	s.servePorts(ctx, &running)
	running.Go(func() { s.serveAudio(ctx) })
	running.Go(func() { s.serveMonitor(ctx) })
	for _, c := range s.controls {
		running.Go(func() { c.Run(ctx) })
	}

	<-stop.Done()
	s.drain()
	drained()
	running.Wait()
	for _, c := range s.controls {
		c.Close()
	}
	s.journal.close()
	s.ledger.close()
	writing.Wait()
	s.journal.log.Info("stopped")
}

func (s *Service) servePorts(ctx context.Context, running *sync.WaitGroup) {
	endpoints := s.gateway.Endpoints()
	for i, port := range s.Ports {
		circuits, p := port.Circuits(), s.cfg.Ports[i]
		subscribers := make([]line.Subscriber, len(circuits))
		for n := range subscribers {
			subscribers[n], endpoints = endpoints[0], endpoints[1:]
		}
		s.journal.say("line", slog.String("endpoint", p.Name), slog.String("address", port.Addr()),
			slog.String("kind", circuits[0].Kind.String()), slog.String("law", p.Relay.Law.String()))
		running.Go(func() { port.Serve(ctx, subscribers) })
	}
}
