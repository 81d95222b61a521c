// Package relay is one connection of a V.150.1 gateway: a telephone line on one
// side, and RTP, SSE and SPRT packets on the other.
//
//	line ─┬─ listener ─ procedure ─ SSE            call discrimination (clause 20)
//	      ├─ speech, packetiser and playout ─ RTP  audio and VBD (clauses 7 and 8)
//	      └─ session: modem, V.42 ─ transfer ─ SPRT  modem relay (clauses 22 to 24)
//
// A Channel does no I/O, reads no clock and starts no goroutine. Its time is the
// number of samples that it has been given.
package relay

import (
	"time"

	"github.com/pion/rtp"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/sse"
)

// maxBlock is how far a channel moves between looks at its timers and queues: 5 ms.
const maxBlock = 40

// Output is where a channel's packets and events go. It must not keep a packet,
// nor call back into the channel.
type Output interface {
	SendRTP(packet []byte)
	SendRTCP(packet []byte)
	SendSPRT(packet []byte)
	Report(event.Event)
}

// Stats counts what went wrong in a channel, and how the network behaved.
type Stats struct {
	// Malformed counts packets that could not be read, and Unexpected those that
	// were of no agreed type or came in the wrong mode.
	Malformed, Unexpected int
	// Lost, Late and Jitter describe the RTP that was received.
	Lost, Late int
	Jitter     time.Duration
	// Retransmissions and RoundTrip describe SPRT. Without it, RTCP gives the round trip.
	Retransmissions int
	RoundTrip       time.Duration
	// Overruns counts the octets and breaks that a call without error control could
	// not keep, and Gaps its messages that were lost or came too late for the line.
	Overruns, Gaps int
	// Local is this end's VoIP metrics, and Remote the far end's if HasRemote.
	// FarReport is the rest of what its RTCP has said.
	Local, Remote callcontrol.Metrics
	HasRemote     bool
	FarReport     callcontrol.Report
}

// Channel is one connection.
type Channel struct {
	settings Settings
	agreed   sdp.Agreement `cache:"cold"`
	out      Output        `cache:"cold"`
	now      int64         // in samples
	stats    Stats
	flow     callcontrol.Mode

	stream     *media.Stream
	packetiser *media.Packetiser `cache:"cold"`
	playout    *media.Playout
	events     *media.EventSender
	reception  media.Reception
	packet     rtp.Packet    `cache:"cold"`
	blocks     []media.Block `cache:"cold"`
	scratch    [maxBlock]byte
	control    *media.Control
	measureAt  int64

	// received is the block that the channel has for the line, and mixed what the
	// line's other channels have for this one.
	received, silence [maxBlock]byte
	mixed             [maxBlock]float32 `cache:"cold"`
	speech            `cache:"cold"`

	listener *listener    `cache:"cold"`
	signals  *sse.Machine // nil if the peer has no SSE
	mode     event.Mode
	procedure
	session *session // nil outside modem relay

	// restartDue says that SSE has a new reliability, which waits for the call to be audio again.
	restartDue bool
	// observing makes the channel stop short of terminating the modem.
	observing bool
}

// NewChannel returns a channel in audio mode, with nothing agreed yet. The seed
// gives its RTP source and first numbers.
func NewChannel(s Settings, seed uint64, out Output) *Channel {
	c := &Channel{settings: s, out: out, flow: callcontrol.SendReceive, listener: newListener(s.Law, 0)}
	c.stream = media.NewStream(seed, out.SendRTP)
	c.packetiser = media.NewPacketiser(c.stream, s.Law)
	c.playout = media.NewPlayout(s.Law, int(s.PlayoutDelay/dsp.SampleTime))
	c.events = media.NewEventSender(c.stream)
	c.control = media.NewControl(seed, c.stream, &c.reception, c.playout, out.SendRTCP)
	c.stats.Local = c.measure()
	s.Law.FillSilence(c.silence[:])
	return c
}

// Configure takes the result of each negotiation. Whatever it leaves as it was
// goes on undisturbed.
func (c *Channel) Configure(a sdp.Agreement) {
	before := c.agreed
	c.agreed, c.control.NoMetrics = a, !a.SendMetrics
	if c.session != nil && (!a.SPRT.OK || !a.SSE.OK) {
		c.session.abort(event.Deleted, "the new descriptors have no modem relay")
	}
	c.restartDue = c.restartDue || reliability(a) != reliability(before)
	if a.SSE.OK != before.SSE.OK || c.restartDue && c.mode == event.Audio {
		c.restartSignalling()
	}
}

func reliability(a sdp.Agreement) sse.Reliability {
	switch {
	case a.ExplicitAck:
		return sse.ExplicitAck
	case a.SSERed.OK:
		return sse.Redundancy
	}
	return sse.Repetition
}

func (c *Channel) restartSignalling() {
	c.signals, c.restartDue = nil, false
	if c.agreed.SSE.OK {
		// Annex C's three copies would lose one call in 500 at 10% loss, and its T2
		// is shorter than some satellite round trips.
		c.signals = sse.New(sse.Config{Reliability: reliability(c.agreed), Transmissions: 8, T2: 2 * time.Second})
	}
	c.enter(event.Audio)
}

// Process takes the octets heard on the line in a span of time and fills tx, of
// the same length, with those to send in it.
func (c *Channel) Process(tx, rx []byte) { Mix([]*Channel{c}, tx, rx, nil) }

// terminating reports whether the gateway's own modem is on the line.
func (c *Channel) terminating() bool { return c.session != nil && c.session.leg != nil }

// play is the first half of a block: it listens to the line, and sets c.received.
func (c *Channel) play(rx []byte) {
	tx := c.received[:len(rx)]
	if c.terminating() {
		c.session.process(tx, rx)
		return
	}
	c.playout.Read(tx)
	c.listen(rx)
	c.toLine(tx)
	c.receivedGain.apply(c.settings.Law, tx, tx)
}

// Observe is Process for a recorded call, whose modems cannot answer the
// gateway's: the channel discriminates and signals, but starts no modem. Played
// is what the line's modem was hearing meanwhile.
func (c *Channel) Observe(rx, played []byte) {
	c.observing = true
	for len(rx) > 0 {
		n := min(len(rx), maxBlock)
		c.playout.Read(c.scratch[:n])
		c.listener.played.add(played[:n])
		c.listen(rx[:n])
		if c.mode != event.Relay && c.agreed.Audio.OK {
			c.packetise(rx[:n])
		}
		c.timeSilence(played[:n])
		c.advance(n)
		rx, played = rx[n:], played[n:]
	}
}

func (c *Channel) listen(rx []byte) {
	for _, d := range c.listener.listen(rx) {
		c.hear(d)
	}
}

// toLine replaces the far end's audio where the procedure calls for it.
func (c *Channel) toLine(tx []byte) {
	c.farDigits.Play(c.now, c.playout, tx)
	switch {
	case c.farTone.generator != nil:
		var samples [maxBlock]float32
		c.farTone.generator.Generate(samples[:len(tx)])
		c.settings.Law.Encode(tx, samples[:len(tx)])
	case c.concealed:
		c.settings.Law.FillSilence(tx)
	}
	c.timeSilence(tx)
}

// advance moves the clock, runs the timers and sends what is due.
func (c *Channel) advance(samples int) {
	c.now += int64(samples)
	c.runTimers()
	c.events.Advance(c.now)
	if c.session != nil {
		c.session.advance() // which may give way to VBD
	}
	if c.session != nil && c.session.finished() {
		c.endSession()
	}
	c.pollSignalling()
	c.pollControl()
}

// HangUp says that the line has gone on hook. A relayed call's remaining data is
// still delivered, so Process must go on being called.
func (c *Channel) HangUp() {
	if c.session != nil {
		c.session.drop(event.OnHook)
	} else if c.mode != event.Audio {
		c.announce(sse.Audio, sse.ReasonCleardown, sse.CleardownOnHook.Info())
	}
}

// Close ends the connection, and tells the far gateway if it can.
func (c *Channel) Close() {
	if c.session != nil {
		c.session.drop(event.Deleted)
		c.endSession()
		c.pollSignalling()
	}
	if c.agreed.RemoteRTP.IsValid() {
		c.control.SendBye(c.now, c.measure())
	}
}

// Mode returns this end's mode.
func (c *Channel) Mode() event.Mode { return c.mode }

// Stats returns the counts so far.
func (c *Channel) Stats() Stats {
	s := c.stats
	s.Lost, s.Late = c.reception.Lost(), c.playout.Late
	s.Jitter = time.Duration(c.reception.Jitter()) * dsp.SampleTime
	s.Remote, s.HasRemote, s.FarReport = c.control.Far.Metrics, c.control.HasMetrics, c.control.Report
	if c.control.RoundTrip != 0 {
		s.RoundTrip = c.control.RoundTrip
	}
	if c.session != nil {
		transport := c.session.conn.Stats()
		s.Retransmissions += int(transport.Retransmissions)
		s.RoundTrip = transport.RoundTrip
	}
	return s
}

func (c *Channel) time() time.Duration { return time.Duration(c.now) * dsp.SampleTime }

func (c *Channel) report(e event.Event) {
	e.At = c.time()
	c.out.Report(e)
}

// LimitPlayout bounds the delay of what the channel receives, for voice and for
// VBD. Zero leaves that to the settings and the network.
func (c *Channel) LimitPlayout(delay time.Duration) {
	c.playout.LimitDelay(int(min(delay, time.Second) / dsp.SampleTime))
}
