package service

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/internal/status"
)

func (s *Service) openNCS(context.Context) (err error) {
	cfg := ncs.Config{
		Domain: s.cfg.Domain, Controllers: s.cfg.Controllers, CallAgent: s.cfg.CallAgent, MaxWaitingDelay: s.cfg.RestartDelay, Seed: rand.Uint64(),
	}
	if s.NCS, err = s.gateway.ServeNCS(s.cfg.NCS, cfg, time.Now); err != nil {
		return fmt.Errorf("NCS: %w", err)
	}
	s.controls = append(s.controls, s.NCS)
	return nil
}

func (s *Service) ncsCounters() []status.Counter {
	n := s.NCS.Counters()
	return []status.Counter{
		{Name: "commands", Help: "Commands answered for the first time.", Value: n.Commands},
		{Name: "refused", Help: "Commands answered with an error.", Value: n.Refused},
		{Name: "duplicates", Help: "Commands seen before, and not run again.", Value: n.Duplicates},
		{Name: "malformed", Help: "Messages dropped because they could not be answered.", Value: n.Malformed},
		{Name: "unauthorised", Help: "Datagrams dropped because of their source.", Value: n.Unauthorised},
		{Name: "sent", Help: "Commands sent to the call agent.", Value: n.Sent},
		{Name: "retransmissions", Help: "Commands sent again.", Value: n.Retransmissions},
		{Name: "unanswered", Help: "Commands that were given up.", Value: n.Unanswered},
	}
}
