// Package adapter is a [line.Port] on an analogue telephone adapter: a G.711 call
// over the local network, which package sip signals.
//
// The adapter keeps the clock. Each of its packets moves the line at once and is
// answered with as many samples, so that no drift builds up in either direction.
// The wall clock stands in only while the adapter sends nothing.
package adapter

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/udp"
)

const (
	tickTime = line.MaxBlock * dsp.SampleTime
	// maxPacket leaves room for a header with extensions.
	maxPacket = media.MaxPacketSamples + 96
	// queuedPackets is the longest stall of the port that loses nothing: about a second.
	queuedPackets = 64
)

// Config is what a Port needs before it has a call or is served.
type Config struct {
	Network udp.Network
	// FirstPort and LastPort bound the media ports. If they are zero, the network chooses.
	FirstPort, LastPort uint16
	TypeOfService       uint8
	// ClockTimeout is how long the line waits for a packet before the wall clock moves it.
	ClockTimeout time.Duration
	// Show is given each change of the line's progress, again until it returns true. It must not wait.
	Show func(callcontrol.Progress) bool
	// Contain, unless it is nil, runs each step of the port, and returns false if it has
	// recovered from a panic. The call's stream then begins afresh.
	Contain func(work func()) (finished bool)
}

// Port is one adapter's line. It is a sip.Circuit too.
type Port struct {
	address line.Address
	law     dsp.Law
	cfg     Config
	plan    atomic.Pointer[plan]
	changed chan struct{}
	packets chan packet

	// The rest is Serve's.
	subscriber       line.Signalled
	stream           *stream // nil between calls
	offHook, alarm   bool
	digits           string // that wait for dial tone
	seen, shown      callcontrol.Progress
	packet           packet
	silence, unheard [line.MaxBlock]byte
}

type packet struct {
	socket udp.Socket
	size   int
	octets [maxPacket]byte
}

// New returns a port that is out of service until it is Set.
func New(a line.Address, law dsp.Law) *Port {
	p := &Port{address: a, law: law, changed: make(chan struct{}, 1), packets: make(chan packet, queuedPackets)}
	p.plan.Store(&plan{})
	law.FillSilence(p.silence[:])
	return p
}

// Configure is called once, before any other use.
func (p *Port) Configure(cfg Config) { p.cfg = cfg }

// Addr implements line.Port.
func (p *Port) Addr() string { return p.address.String() }

// Circuits implements line.Port. An open interval ends the adapter's call.
func (p *Port) Circuits() []line.Circuit { return []line.Circuit{{Kind: line.FXS, Open: true}} }

// Close implements line.Port. Only a call has sockets, and the agent ends that.
func (p *Port) Close() error { return nil }

// Serve implements line.Port. The subscriber must be line.Signalled.
func (p *Port) Serve(ctx context.Context, subscribers []line.Subscriber) {
	p.subscriber = subscribers[0].(line.Signalled)
	ticker := time.NewTicker(tickTime)
	defer ticker.Stop()
	step := func() {
		select {
		case <-ctx.Done():
		case <-p.changed:
			p.follow()
		case p.packet = <-p.packets:
			if p.follow(); p.stream != nil && p.stream.rtp == p.packet.socket {
				p.stream.receive(p.packet.octets[:p.packet.size], time.Now())
			}
		case <-ticker.C:
			p.follow()
			p.tick(time.Now())
		}
	}
	for ctx.Err() == nil {
		if p.cfg.Contain == nil {
			step()
		} else if !p.cfg.Contain(step) && p.stream != nil {
			p.stream = newStream(p.stream.plan, p.law, p.subscriber, rand.Uint64(), time.Now())
		}
	}
}

// follow takes up the latest plan, and reports what it means for the line.
func (p *Port) follow() {
	next := p.plan.Load()
	if p.stream != nil && p.stream.rtp != next.rtp {
		p.stream, p.digits = nil, ""
		p.notify(&p.offHook, false, line.OffHook, line.OnHook)
	}
	switch {
	case p.stream == nil && next.rtp != nil:
		p.stream = newStream(next, p.law, p.subscriber, rand.Uint64(), time.Now())
	case p.stream != nil && p.stream.plan != next:
		p.stream.follow(next, time.Now())
	}
	// A call that has just ended is left to be cleared for that reason, and not for an alarm.
	if next.InService || p.seen.Stage == callcontrol.Silent || p.seen.Stage == callcontrol.Alerting {
		p.notify(&p.alarm, !next.InService, line.Alarm, line.AlarmCleared)
	}
	if next.OffHook && !p.offHook {
		p.digits = next.Digits
		p.notify(&p.offHook, true, line.OffHook, line.OnHook)
	}
}

func (p *Port) notify(state *bool, now bool, on, off line.Event) {
	if *state == now {
		return
	}
	if *state = now; now {
		p.subscriber.Notify(on)
	} else {
		p.subscriber.Notify(off)
	}
}

func (p *Port) tick(now time.Time) {
	progress := p.subscriber.Progress()
	if p.stream != nil && p.stream.lost(now, p.cfg.ClockTimeout) {
		progress = callcontrol.Progress{Stage: callcontrol.Disconnected}
	}
	// Ringing waits a tick for the caller's number, which is a signal of its own.
	settled := progress.Stage != callcontrol.Alerting || p.seen.Stage == callcontrol.Alerting
	if p.seen = progress; settled && progress != p.shown && p.cfg.Show(progress) {
		p.shown = progress
	}
	if p.stream == nil {
		p.subscriber.Process(p.unheard[:], p.silence[:])
		return
	}
	// An adapter that has dialled has given its own dial tone.
	p.stream.muted = p.stream.Digits != "" && !p.stream.Answered && progress.Stage <= callcontrol.Dialling
	if progress.Stage == callcontrol.Dialling && p.digits != "" {
		p.subscriber.Dial(p.digits)
		p.digits = ""
	}
	if len(p.packets) == 0 { // or else it is the port that is late, and not the adapter
		p.stream.tick(now, p.cfg.ClockTimeout)
	}
}
