package core

// This file is phase 2 (9.2), the retrains that return to it (9.5), and the V.34
// mode that it may select. The digital modem has the part of V.34's call modem.

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/v34lend"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/v34"
)

// MaxPower is the digital modem's limit in dBm0, at the codec's output. Every
// recorded server declares the same, so analogue modems are made for it.
const MaxPower = -12

// lowestSymbolRate is the index of 3000 symbols a second (6.2).
const lowestSymbolRate = 3

// highestUpstream is in bit/s (6.1).
const highestUpstream = 14 * v34phy.RateStep

// New returns the pump of cfg.PCMSide, which side implements.
func New(cfg modems.Config, port modems.Port, side Side) *Call {
	c := &Call{Config: cfg, port: port, side: side}
	info := phase2.Info0{Receives3429: true, ReducesPower: true, Asymmetry: phase2.SymbolRates - 1, Points1664: true}
	for i := range info.Carriers {
		info.Carriers[i] = [2]bool{true, true}
	}
	own, far := info.Frame(), phase2.Info0dBits
	if cfg.PCMSide == modems.Digital {
		own = phase2.Info0d{
			Info0: info, NominalPower: NominalLevel, MaxPower: MaxPower, PowerAtCodec: true, Law: cfg.Law, Upstream3429: true,
		}.Frame()
		far = phase2.Info0Bits
	}
	if cfg.Modulations.Has(modems.V92) {
		// Only INFO1d can refuse a PCM upstream, and a short phase 2 has none.
		short := cfg.ShortPhase2 && (cfg.PCMSide == modems.Analogue || !cfg.V34Upstream)
		own.SetInfo0V92(c.v34Config().Role, phase2.Info0V92{Capable: true, Short: short})
	}
	c.Handshake = phase2.New(phase2.Config{
		Role: c.v34Config().Role, Level: NominalLevel, Info0: own, FarInfo0Bits: far, Negotiator: negotiator{c},
	})
	return c
}

func (c *Call) v34Config() modems.Config {
	cfg := c.Config
	if cfg.Role = v90code.Upstream; cfg.PCMSide == modems.Digital {
		cfg.Role = v90code.Downstream
	}
	return cfg
}

// UpstreamMinRate returns Config.MinRate, or zero if only the downstream could meet it.
func (c *Call) UpstreamMinRate() int {
	if c.Config.MinRate > highestUpstream {
		return 0
	}
	return c.Config.MinRate
}

// UpstreamChannel returns what phase 2 has selected for the upstream, and false if
// V.90 has no such thing (Table 10).
func (c *Call) UpstreamChannel() (v34phy.Channel, bool) {
	info := phase2.Info1a{AnswererSymbolRate: c.Handshake.Info1a.Info1a().AnswererSymbolRate}
	channels, ok := v34phy.Channels(c.Handshake.Info1c.Info1c(), info)
	return channels[v90code.Upstream], ok && info.AnswererSymbolRate >= lowestSymbolRate
}

// negotiator keeps Info1 out of the pump's methods.
type negotiator struct{ *Call }

func (n negotiator) Info1(r *phase2.Result) phase2.Frame {
	if n.Quick() {
		return n.side.Info1(r, phase2.Frame{})
	}
	cfg := n.v34Config()
	cfg.MinRate = n.UpstreamMinRate()
	return n.side.Info1(r, v34lend.Info1(cfg, n.Handshake))
}

// V92 reports whether both modems have declared V.92 (V.92 9.3).
func (c *Call) V92() bool { return c.Handshake.V92().Capable }

// Quick reports whether this start-up had V.92's short phase 2.
func (c *Call) Quick() bool { return c.Handshake.V92().Short }

// PCMUpstream returns INFO1a, and reports whether it has selected a PCM upstream.
func (c *Call) PCMUpstream() (phase2.Info1aV92, bool) {
	info, pcm := c.Handshake.Info1a.Info1aV92()
	return info, pcm && c.V92()
}

func (c *Call) modulation() modems.Modulation {
	if c.V92() {
		return modems.V92
	}
	return modems.V90
}

func (c *Call) startPhase3() {
	if info, pcm := c.Handshake.Info1a.Info1aPCM(); pcm {
		c.mode = inPCM
		c.Progress("phase 3")
		c.side.Start(info)
	} else {
		c.mode = inV34
		c.fallback = v34lend.Resume(c.v34Config(), c.Handshake, v34Port{c.port, c}).(*v34.Pump)
	}
}

// stepV34 takes the call back when V.34 returns to phase 2, which may then select
// V.90 (9.2.1.1.8). Until then V.34's own patience applies.
func (c *Call) stepV34(tx, rx []byte) {
	c.fallback.Process(tx, rx)
	if c.mode == inV34 && !c.Handshake.Done() {
		c.mode, c.fallback = inPhase2, nil
		c.Heard()
	}
}

// v34Port passes the V.34 pump's events on.
type v34Port struct {
	modems.Port
	call *Call
}

func (p v34Port) Notify(e modems.Event) {
	switch e.Kind {
	case modems.Cleared:
		p.call.mode = cleared
	case modems.Retraining:
		p.call.Working()
	default:
	}
	p.Port.Notify(e)
}
