// Package analogue is V.90's analogue modem from phase 3 on: PCM in, and V.34
// out. Package core does the rest.
//
// It has two forms. On a timeslot it hears G.711 octets, which carry PCM only if
// they are the network's own, and it then needs no equaliser. On a Loop it hears
// linear samples at 16 kHz.
//
// Each step of the Recommendation is a method that runs once a sample until it
// names the next:
//
//	phase2.go  the choice between V.90 and V.34 (9.2.2.1.9)
//	phase3.go  our training, Ja, and the answers to Jd and DIL (9.3.2)
//	phase4.go  CPt and the exchange of CP for MP (9.4.2), which also ends a rate
//	           renegotiation (9.6.2) and a cleardown (9.7)
//	data.go    data mode, and leaving it
//
// With V.92's PCM upstream, the steps in v92start.go and v92exchange.go take the place
// of those that differ.
//
// The Receiver stands alone, in receiver.go and the files that it names.
package analogue

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
	"github.com/moipgw/moipgw/modems/internal/qam"
	"github.com/moipgw/moipgw/modems/internal/v34code"
	"github.com/moipgw/moipgw/modems/internal/v34phy"
	"github.com/moipgw/moipgw/modems/internal/v90code"
	"github.com/moipgw/moipgw/modems/v90/internal/core"
	"github.com/moipgw/moipgw/modems/v90/internal/pcm"
)

const (
	ms = core.Ms
	// grace is added to the Recommendation's timeouts. It covers our filters, and
	// far modems that use all the time they are allowed.
	grace = 250 * ms
)

// modem is what lasts for the call.
type modem struct {
	call *core.Call
	loop bool
	// failures counts the start-ups in V.90 since the last that connected.
	failures int
	// v34Rate is what phase 2 projects for the downstream in V.34, in bit/s.
	v34Rate int

	// The linear samples of this step. A Loop fills heard and takes sent.
	upsampler pcm.Upsampler
	heard     [pcm.Oversampling]float32
	sent      [pcm.Oversampling]float32
	stepped   bool

	startUp
}

// A startUp lasts from phase 3 to the next retrain.
type startUp struct {
	tx   *v34phy.Transmitter // one of these two is nil
	pcm  *pcmUpstream
	up   v34code.Params
	rx   *Receiver
	echo *qam.EchoCanceller // on a loop, and at its rate
	tone phase2.ToneDetector

	step   func(*modem)
	found  Heard
	giveUp int64 // when the procedure under way ends in a retrain

	loud     int          // samples heard during our TRN that were loud, less those that were not
	dil      *v90code.DIL `cache:"cold"`
	designer designer     `cache:"cold"`
	cp       v90code.CP   `cache:"cold"`
	exchange exchange
	watch    watch
}

func newModem(cfg modems.Config, port modems.Port, loop bool) *modem {
	cfg.PCMSide = modems.Analogue
	m := &modem{loop: loop, upsampler: pcm.NewUpsampler()}
	m.call = core.New(cfg, port, m)
	return m
}

// New returns an analogue modem on a timeslot, which reports to port.
func New(cfg modems.Config, port modems.Port) modems.Pump { return newModem(cfg, port, false).call }

// Step implements core.Side.
func (m *modem) Step(heard byte) byte {
	law := m.call.Config.Law
	samples := m.heard[:]
	if !m.loop {
		samples = append(samples[:0], law.Linear(heard))
	}
	if m.transmit(m.sent[:len(samples)]); m.loop {
		for i, x := range samples {
			samples[i] = m.echo.Cancel(m.sent[i], x)
		}
	}
	switch {
	case m.tone.Push(m.heard[0]): // 9.5.2.2
		m.call.StartRetrain(true)
	case m.call.Now() >= m.giveUp:
		m.call.StartRetrain(false)
	default:
		if m.found = m.rx.Push(samples); m.found != Nothing {
			m.call.Heard()
		}
		m.step(m)
	}
	return law.Octet(m.sent[0])
}

// transmit fills the samples of this step.
func (m *modem) transmit(samples []float32) {
	if m.stepped, samples[0] = true, 0; m.tx != nil {
		samples[0] = m.tx.Sample()
	}
	if m.loop {
		copy(samples, m.upsampler.Push(samples[0]))
	}
	if m.pcm != nil {
		m.transmitPCM(samples)
	}
}

// trainEcho says that the digital modem will be silent for a time.
func (m *modem) trainEcho(samples int) {
	if m.loop {
		m.echo.Train(pcm.Oversampling*samples, pcm.Oversampling*m.call.Handshake.RoundTrip)
	}
}

// enter goes to a step, and starts its timer.
func (m *modem) enter(step func(*modem), timeout, roundTrips int) {
	m.step = step
	m.call.SetTimer(timeout, roundTrips)
}

// allow sets the time within which a whole procedure must reach data mode.
func (m *modem) allow(timeout, roundTrips int) {
	m.giveUp = m.call.Now() + int64(timeout+grace+roundTrips*m.call.Handshake.RoundTrip)
}

// A Loop is an analogue modem with convertors of its own. It is driven by
// ProcessLinear in place of Process.
type Loop struct {
	modems.Pump
	modem       *modem
	downsampler pcm.Downsampler
	octets      [2]byte // sent and heard
}

// NewLoop returns an analogue modem on a loop, which reports to port.
func NewLoop(cfg modems.Config, port modems.Port) *Loop {
	m := newModem(cfg, port, true)
	return &Loop{Pump: m.call, modem: m, downsampler: pcm.NewDownsampler()}
}

// ProcessLinear takes the samples heard at 16 kHz and fills tx, of the same
// length, with those to send. Phase 2 and V.34 need no more than G.711's
// precision, and pass through it.
func (l *Loop) ProcessLinear(tx, rx []float32) {
	m, law := l.modem, l.modem.call.Config.Law
	for i := 0; i < len(rx); i += pcm.Oversampling {
		m.heard, m.stepped = [pcm.Oversampling]float32(rx[i:]), false
		l.octets[1] = law.Octet(l.downsampler.Push(m.heard))
		if m.call.Process(l.octets[:1], l.octets[1:]); m.stepped {
			copy(tx[i:], m.sent[:])
		} else {
			copy(tx[i:], m.upsampler.Push(law.Linear(l.octets[0])))
		}
	}
}
