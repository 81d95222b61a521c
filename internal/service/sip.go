package service

// SIP: a controller of the endpoints, and the signalling of those that are adapters.

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sip"
	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/gateway"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/line/adapter"
	"github.com/moipgw/moipgw/internal/status"
	"github.com/moipgw/moipgw/internal/udp"
)

type sipPart struct {
	// SIP and SIPSecure are the addresses that are bound, or zero.
	SIP, SIPSecure netip.AddrPort
	sipAgent       *sip.Agent
}

type sipControl struct {
	*sip.Agent
	service *Service
}

func (c sipControl) Announce(time.Duration) { c.Drain() }

func (c sipControl) Run(ctx context.Context) {
	attrs := []slog.Attr{slog.String("address", c.service.SIP.String())}
	if c.service.SIPSecure.IsValid() {
		attrs = append(attrs, slog.String("tls", c.service.SIPSecure.String()))
	}
	c.service.journal.say("sip", attrs...)
	c.Agent.Run(ctx)
}

func (s *Service) openSIP(ctx context.Context) (err error) {
	settings := &s.cfg.SIP
	if !settings.Address.IsValid() {
		return nil
	}
	cfg := sip.Config{
		Realm: s.cfg.Domain, Peers: settings.Peers, Lines: s.sipLines(), Route: settings.Route(), SessionTime: settings.SessionTime,
		Adapters: s.sipAdapters(), AdapterNetworks: settings.AdapterNetworks,
		Admit: s.admit, Delivering: s.gateway.Delivering, Report: s.reportSIP, Contain: s.gateway.Contain,
	}
	if cfg.TLS, err = loadTLS(settings); err == nil {
		err = s.listenSIP(ctx, &cfg)
	}
	if err == nil {
		s.sipAgent, err = sip.New(s.gateway, cfg)
	}
	if err != nil {
		for _, socket := range []io.Closer{cfg.UDP, cfg.TCP, cfg.SecureTCP} {
			if socket != nil {
				_ = socket.Close()
			}
		}
		return fmt.Errorf("SIP: %w", err)
	}
	s.controls = append(s.controls, sipControl{s.sipAgent, s})
	s.showCounters("sip", s.sipCounters)
	return nil
}

// sipLines adds what only an open port knows.
func (s *Service) sipLines() []sip.Line {
	lines := slices.Clone(s.cfg.SIP.Lines)
	for i := range lines {
		lines[i].Exchange = slices.ContainsFunc(s.gateway.Endpoints(), func(e *gateway.Endpoint) bool {
			state := e.Status()
			return state.Kind == line.FXO && state.Name == lines[i].Endpoint
		})
	}
	return lines
}

func (s *Service) sipAdapters() (adapters []sip.Adapter) {
	for i, opened := range s.Ports {
		port, ok := opened.(*adapter.Port)
		if !ok {
			continue
		}
		p, n := s.cfg.Ports[i], len(adapters)
		port.Configure(adapter.Config{
			Network: udp.System{}, FirstPort: s.cfg.FirstPort, LastPort: s.cfg.LastPort, TypeOfService: s.cfg.TypeOfService,
			ClockTimeout: p.Adapter.ClockTimeout, Contain: s.gateway.Contain,
			Show: func(progress callcontrol.Progress) bool { return s.sipAgent.Show(n, progress) },
		})
		adapters = append(adapters, sip.Adapter{User: p.Address.User, Password: p.Adapter.Password, Address: p.Address.Adapter, Endpoint: p.Name, Circuit: port})
	}
	return adapters
}

// listenSIP leaves what it has opened in cfg. With port zero, it finds one that UDP and TCP both have free.
func (s *Service) listenSIP(ctx context.Context, cfg *sip.Config) (err error) {
	const tries = 16
	var lc net.ListenConfig
	at := s.cfg.SIP.Address
	for try := 1; cfg.TCP == nil; try++ {
		if cfg.UDP, err = lc.ListenPacket(ctx, family("udp", at), at.String()); err != nil {
			return err
		}
		s.SIP = cfg.UDP.LocalAddr().(*net.UDPAddr).AddrPort()
		if cfg.TCP, err = lc.Listen(ctx, family("tcp", at), s.SIP.String()); err != nil {
			if _ = cfg.UDP.Close(); at.Port() != 0 || try == tries {
				return err
			}
		}
	}
	if at = s.cfg.SIP.TLS; at.IsValid() {
		if cfg.SecureTCP, err = lc.Listen(ctx, family("tcp", at), at.String()); err == nil {
			s.SIPSecure = cfg.SecureTCP.Addr().(*net.TCPAddr).AddrPort()
		}
	}
	return err
}

// family keeps 0.0.0.0 to IPv4, which package net would widen to both.
func family(network string, at netip.AddrPort) string {
	if at.Addr().Is4() {
		return network + "4"
	}
	return network
}

func loadTLS(settings *config.SIP) (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if settings.Certificate != "" {
		certificate, err := tls.LoadX509KeyPair(settings.Certificate, settings.Key)
		if err != nil {
			return nil, fmt.Errorf("sip_certificate and sip_key: %w", err)
		}
		c.Certificates = []tls.Certificate{certificate}
	}
	if settings.Authorities != "" {
		text, err := os.ReadFile(settings.Authorities)
		if err != nil {
			return nil, fmt.Errorf("sip_authorities: %w", err)
		}
		if c.RootCAs = x509.NewCertPool(); !c.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("sip_authorities: %s has no certificate in PEM", settings.Authorities)
		}
	}
	return c, nil
}

func (s *Service) reportSIP(e sip.Event) {
	said := entry{message: e.What, endpoint: e.Endpoint}
	if e.Warning {
		said.level = slog.LevelWarn
	}
	if e.Party != "" {
		said.attrs = append(said.attrs, slog.String("party", e.Party))
	}
	if e.Detail != "" {
		said.attrs = append(said.attrs, slog.String("detail", e.Detail))
	}
	s.journal.add(said)
}

func (s *Service) sipCounters() []status.Counter {
	n := s.sipAgent.Counters()
	return []status.Counter{
		{Name: "calls_in", Help: "Calls that peers have offered.", Value: n.Incoming},
		{Name: "calls_out", Help: "Calls that have been offered to peers.", Value: n.Outgoing},
		{Name: "calls_answered", Help: "Calls with peers that were answered.", Value: n.Answered},
		{Name: "calls_unavailable", Help: "Calls refused with 503.", Value: n.Unavailable},
		{Name: "forbidden", Help: "Requests from unknown sources, and wrong passwords.", Value: n.Forbidden},
		{Name: "registrations", Help: "Peers that the gateway is registered with.", Value: uint64(n.Registrations), Gauge: true},
		{Name: "adapters", Help: "Adapters that can be rung.", Value: uint64(n.Adapters), Gauge: true},
	}
}
