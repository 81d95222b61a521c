package v34

// This file lends V.34 to the V.90 modems, through package v34lend.

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/v34lend"
)

func init() { v34lend.Info1, v34lend.Resume = lendInfo1, lendPump }

func lendInfo1(cfg modems.Config, h *phase2.Handshake) phase2.Frame {
	p := New(cfg, nil)
	p.handshake = h
	return negotiator{p}.Info1(&h.Result)
}

func lendPump(cfg modems.Config, h *phase2.Handshake, port modems.Port) modems.Pump {
	p := New(cfg, port)
	p.handshake, p.now = h, 1
	p.startPhase3()
	return p
}
