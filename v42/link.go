// Package v42 is a modem's link layer: bits on the data pump's side, octets on
// the user's.
//
// A Link finds out what the far modem speaks (V.42, 7.2.1) and then carries the
// data by LAPM (V.42, clause 8), as start-stop characters (V.14), or as the raw
// bits of some other HDLC protocol. It negotiates compression and leaves the
// compressing to its user. It does no I/O, reads no clock, starts no goroutine
// and is not safe for concurrent use.
package v42

import "time"

// Mode says which protocols a link may use.
type Mode uint8

// The modes.
const (
	// ModeAuto tries LAPM and falls back to whatever the far modem sends.
	ModeAuto Mode = iota
	// ModeLAPM disconnects rather than fall back.
	ModeLAPM
	// ModeNone is V.14 at once.
	ModeNone
	// ModeSynchronous is Synchronous at once, for the other leg of a call in
	// which that was detected.
	ModeSynchronous
)

// Config is what a link is made from.
type Config struct {
	Originator bool
	Mode       Mode
	// SkipDetection says that the far modem is known to have LAPM, as V.8 can
	// tell. An originator then sends no ODP; an answerer still answers one.
	SkipDetection bool
	// DelayODP makes an originator send marks for so long first, in case FallBack
	// is called. It must leave the answerer part of its T400.
	DelayODP time.Duration
	// TxRate and RxRate, in bit/s, and RoundTrip, which is zero if unknown, set
	// the timers and the window.
	TxRate, RxRate int
	RoundTrip      time.Duration
	// Compression is what an originator offers and the most an answerer accepts.
	Compression Compression
	// HoldXID makes an originator wait for OfferXID, and an answerer for AnswerXID.
	HoldXID bool
}

type state uint8

const (
	detecting    state = iota // sending the ODP, or marks while listening for it
	answering                 // sending the ADP
	awaiting                  // sending flags until the far modem or OfferXID starts something
	negotiating               // XID command sent
	establishing              // SABME sent
	connected
	releasing // DISC sent
	disconnected
	startStop
	synchronous
)

// Queue sizes, in octets. They are powers of two.
const (
	txQueueSize = 1024
	rxQueueSize = 8192
)

// A Link is one end of a connection, from the pump's first data mode to the end
// of the call.
type Link struct {
	cfg      Config
	state    state
	protocol Protocol // zero until detected
	open     bool     // Established has been posted
	stats    Stats
	clock    clock
	events   []queuedEvent `cache:"cold"`

	tx, rx   ring     // the user's octets
	line     bitQueue // what the pump takes next
	deframer deframer

	detection
	lapm
	characters characterReceiver
	screen     screen
	breaks     breaks
	raw        *rawCarrier // only when synchronous
}

// New returns a link that starts with the next bit in each direction.
func New(cfg Config) *Link {
	cfg.Compression = cfg.Compression.normal()
	l := &Link{
		cfg:      cfg,
		events:   make([]queuedEvent, 0, maxEvents),
		tx:       newRing(txQueueSize),
		rx:       newRing(rxQueueSize),
		line:     newBitQueue(maxFrame),
		deframer: newDeframer(2*maxFrame + 2), // 8.5.5, Note
	}
	l.params = defaultParameters
	l.screen.restart()
	l.setRates(cfg.TxRate, cfg.RxRate)
	switch cfg.Mode {
	case ModeNone:
		l.beginStartStop()
	case ModeSynchronous:
		l.beginSynchronous()
	default:
		l.beginDetection()
	}
	return l
}

// TransmitBits returns the next n bits for the line, the first in the least
// significant place. n is from 1 to 32.
func (l *Link) TransmitBits(n int) uint32 {
	var bits uint32
	for got := 0; got < min(n, 32); {
		if l.line.len() == 0 {
			l.refill(min(n, 32) - got)
		}
		k := min(min(n, 32)-got, l.line.len())
		bits |= l.line.take(k) << got
		got += k
	}
	return bits
}

// refill queues the next frame, character or fill. The pump is waiting for want bits.
func (l *Link) refill(want int) {
	switch {
	case l.state == detecting || l.state == answering:
		l.sendPattern(want)
	case l.state == startStop:
		l.sendCharacter(want)
	case l.state == synchronous:
		l.sendRaw()
	case l.state == disconnected && l.protocol != LAPM:
		l.line.put(marks, want)
	default:
		l.sendFrame()
	}
}

// ReceiveBits takes n bits from the line, the first in the least significant
// place. n is from 1 to 32.
func (l *Link) ReceiveBits(bits uint32, n int) {
	for n = min(n, 32); n > 0 && l.undecided; n-- {
		l.examine(bits & 1)
		bits >>= 1
	}
	switch {
	case n <= 0:
	case l.state == startStop:
		l.receiveCharacters(bits, n)
	case l.state == synchronous:
		l.receiveRaw(bits, n)
	case l.protocol == LAPM:
		l.receiveFrames(bits, n)
	}
}

// Suspend stops the timers for a retrain or rate renegotiation (7.10).
func (l *Link) Suspend() { l.clock.suspended = true }

// Resume carries on after Suspend, at the given rates (7.11).
func (l *Link) Resume(txRate, rxRate int) {
	l.clock.suspended, l.clock.following = false, false
	l.setRates(txRate, rxRate)
	l.deframer.hunt()
	l.retries = 0
	if l.clock.running(t401) {
		l.startT401()
	}
	if l.state == startStop {
		l.screen.pause(&l.rx, false)
		l.screen.restart()
		l.characters = characterReceiver{}
	}
}

// Writable returns how many octets Write would take. It is zero until the link
// is established, and while a Reset or a destructive break waits for NextEvent,
// since what the user wrote then would come from a stale compressor.
func (l *Link) Writable() int {
	if !l.carrying() || l.restartPending() {
		return 0
	}
	// A quarter of a second's worth keeps the line full and the delay short.
	return max(0, min(max(l.cfg.TxRate/32, 2*l.frameLimit(), txQueueSize/4), txQueueSize)-l.tx.len())
}

func (l *Link) carrying() bool {
	return l.state == connected || l.state == startStop || l.state == synchronous
}

// Write queues as much of p as there is room for, and returns how much.
func (l *Link) Write(p []byte) int {
	return l.tx.write(p[:min(len(p), l.Writable())])
}

// Read fills p with received octets and returns how many. It stops at each
// event until NextEvent has returned that event.
func (l *Link) Read(p []byte) int {
	if !l.open {
		return 0
	}
	n := l.rx.read(p[:min(len(p), l.readable())])
	l.stats.OctetsReceived += uint64(n)
	if l.state == connected {
		l.clearBusy()
	}
	return n
}

// Pending returns how many written octets are not yet sent or, in LAPM, not yet
// acknowledged.
func (l *Link) Pending() int { return l.tx.len() + l.inFlight }

// Disconnect releases the link (8.7), discarding what is Pending. A Disconnected
// event follows.
func (l *Link) Disconnect() {
	switch l.state {
	case releasing, disconnected:
	case connected, establishing:
		l.stopTraffic()
		l.command(releasing)
	default:
		l.terminate(LocalRequest)
	}
}

// terminate enters the disconnected state (8.4.9.2).
func (l *Link) terminate(cause Cause) {
	if l.state == startStop {
		l.screen.pause(&l.rx, false)
	}
	if !l.open {
		l.rx.discard()
	}
	l.stopTraffic()
	l.state, l.undecided = disconnected, false
	l.postInSequence(Event{Kind: Disconnected, Protocol: l.protocol, Cause: cause})
}

func (l *Link) stopTraffic() {
	l.tx.discard()
	l.resetVariables()
	l.breaks.count = 0
	l.owed.command = false
	l.clock.stopAll()
}

// Stats counts what a link has done.
type Stats struct {
	// OctetsSent and OctetsReceived count the user's data, each octet once.
	OctetsSent, OctetsReceived uint64
	// FramesSent and FramesReceived count LAPM frames of every type, and
	// BadFrames the invalid ones received (8.1.3).
	FramesSent, FramesReceived, BadFrames uint64
	// Retransmissions counts I frames sent again, and Timeouts expiries of T401.
	Retransmissions, Timeouts uint64
	// Overruns counts octets and breaks lost, without error control, because the
	// user did not take them.
	Overruns uint64
	// Screened counts characters withheld as junk, detection patterns or MNP.
	Screened uint64
}

// Stats returns the counts so far.
func (l *Link) Stats() Stats {
	s := l.stats
	s.Overruns += l.rx.overruns
	s.Screened = l.screen.dropped
	return s
}
