package capture

// This file is what is handed on. The JSON of Stream and Relay is replay's.

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/sse"
)

// A Call is both directions of a connection's media, with its signalling.
type Call struct {
	// Start and End are those of its media, from the capture's first packet.
	Start, End time.Duration
	// Sides has first the one that sent first. The second may have sent nothing.
	Sides  [2]Side
	Events []Event // in order of time
	// Omitted counts the events left out of the middle of a long call.
	Omitted int
	// Inviter is the side that sent a SIP INVITE, or Nobody.
	Inviter int
	// Refusal is the SIP response to a call that had no media.
	Refusal string
}

// A Side is what one end sent.
type Side struct {
	Stream *Stream // nil if it sent nothing
	// Descriptor is its latest, if the capture has it.
	Descriptor *sdp.Session
	Tones      []Tone
	States     []State

	audio  *spool
	origin time.Duration // of the audio
	laws   [128]*dsp.Law
	data   *spool
}

// A Tone is the start of a telephone event.
type Tone struct {
	At time.Duration
	media.Tone
}

// A State is a state signalling event.
type State struct {
	At time.Duration
	sse.Message
}

// A Stream is what befell one side's packets on their way to the capture.
type Stream struct {
	From netip.AddrPort `json:"from"`
	To   netip.AddrPort `json:"to"`
	SSRC string         `json:"ssrc,omitempty"`
	// Codecs is in the order of their first use, and Speech those of them that are not G.711.
	Codecs []string `json:"codecs,omitempty"`
	Speech []string `json:"-"`

	Packets int `json:"packets"` // of RTP, without duplicates
	Lost    int `json:"lost"`
	// Repaired counts the lost packets whose audio came by Redundancy (RFC 2198), and
	// Holes the runs of those whose audio never came.
	Repaired   int  `json:"repaired,omitempty"`
	Redundancy bool `json:"redundancy,omitempty"`
	Holes      int  `json:"holes,omitempty"`
	Duplicates int  `json:"duplicates"`
	Reordered  int  `json:"reordered"`

	// Jitter is the highest value of RFC 3550's estimate, and DelayVariation the widest
	// range of transit times in any second, both in milliseconds.
	Jitter         float64 `json:"jitter_ms"`
	DelayVariation float64 `json:"delay_variation_ms"`
	Delays         []Delay `json:"-"`
	// Drift is how much faster the sender's clock is than the capture's, if that is clear.
	Drift float64 `json:"drift_ppm,omitempty"`

	// Slips are breaks in the timestamps, and Pauses are spells without packets, where
	// none was lost.
	Slips        int `json:"slips"`
	Pauses       int `json:"pauses"`
	ComfortNoise int `json:"comfort_noise"`
	CodecChanges int `json:"codec_changes"`

	// Truncated counts the packets that the capture did not keep whole.
	Truncated int  `json:"truncated,omitempty"`
	Encrypted bool `json:"encrypted,omitempty"`

	Relay *Relay `json:"sprt,omitempty"`
}

// Relay is what one side sent by SPRT.
type Relay struct {
	Packets int `json:"packets"`
	// Repeats counts the messages seen again, and Missed those never seen.
	Repeats   int `json:"repeated"`
	Missed    int `json:"missed"`
	Malformed int `json:"malformed"`
	// Octets counts the user's data as it crossed, which may be compressed.
	Octets int64 `json:"octets"`

	// These are of the latest session, and nil if not sent.
	Connect                *v150.Connect   `json:"-"`
	Cleardown              *v150.Cleardown `json:"-"`
	ConnectAt, CleardownAt time.Duration   `json:"-"`
	Changes                []Change        `json:"-"`
}

func (r *reader) newCall(sides [2]*direction) *Call {
	c := &Call{Start: sides[0].first, End: sides[0].last, Inviter: Nobody}
	for i, d := range sides {
		if d == nil {
			continue
		}
		side := &c.Sides[i]
		side.Stream, c.End = new(Stream), max(c.End, d.last)
		if d.rtp != nil {
			d.rtp.conclude(side, r.options.Law)
			c.End = max(c.End, d.first+toTime(d.rtp.end))
		}
		if s := d.relay; s != nil {
			for channel := range s.channels {
				s.drain(&s.channels[channel])
			}
			s.stats.Changes, side.Stream.Relay, side.data = s.changes.Items(), &s.stats, &s.data
		}
		side.Stream.From, side.Stream.To = d.paths[0].from, d.paths[0].to
		if found := r.signalling.descriptors[side.Stream.From]; found != nil {
			side.Descriptor = found.session
		}
		for _, e := range d.events.Items() {
			e.Side = i
			c.Events = append(c.Events, e)
		}
		c.Omitted += d.events.Omitted()
	}
	r.addSignalling(c, sides)
	slices.SortStableFunc(c.Events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })
	return c
}

func (s *rtpStream) conclude(side *Side, given *dsp.Law) {
	s.settle(s.highest + 1)
	s.stats.Encrypted, s.stats.Delays, s.stats.Drift = s.tagged > s.stats.Packets/2, s.delays.Items, s.drift()
	s.stats.DelayVariation = max(s.stats.DelayVariation, milliseconds(s.second.Most-s.second.Least))
	for _, t := range s.types {
		name, law := s.describe(t), s.lawOf(t, given)
		if declared, _ := s.encoding(t); law == nil {
			s.stats.Speech = append(s.stats.Speech, name)
		} else if declared == "" {
			name = fmt.Sprintf("%s as %s", map[dsp.Law]string{dsp.ULaw: "PCMU", dsp.ALaw: "PCMA"}[*law], name)
		}
		s.stats.Codecs, side.laws[t] = append(s.stats.Codecs, name), law
	}
	if !s.stats.Encrypted {
		side.audio, side.origin = &s.audio, s.first
		s.readNotices(side)
	}
	*side.Stream = s.stats
}

// addSignalling takes the messages of the dialogs that declared the call's addresses.
func (r *reader) addSignalling(c *Call, sides [2]*direction) {
	var addresses []netip.AddrPort
	for _, d := range sides {
		for i := 0; d != nil && i < len(d.paths); i++ {
			addresses = append(addresses, d.paths[i].from, d.paths[i].to)
		}
	}
	var dialogs []*dialog
	for _, d := range r.signalling.dialogs {
		if slices.ContainsFunc(d.media, func(at netip.AddrPort) bool { return slices.Contains(addresses, at) }) {
			dialogs = append(dialogs, d)
		}
	}
	slices.SortFunc(dialogs, func(a, b *dialog) int { return cmp.Compare(a.key, b.key) })
	for _, d := range dialogs {
		// Ports are used again, so a dialog may be another call's, and an endpoint's
		// later messages the next call's.
		if len(d.messages) == 0 || d.messages[0].at > c.End || (d.refusal != "" || d.released) && d.last < c.Start {
			continue
		}
		d.hadMedia = true
		for _, m := range d.messages {
			if d.answered || m.at > c.Start-idleLimit && m.at < c.End+handOver {
				c.addMessage(m, sides[0].paths[0])
			}
		}
	}
}

// addMessage lays a message to the side whose host sent it, or else is not receiving it.
func (c *Call) addMessage(m message, first path) {
	e := Event{At: m.at, Side: Nobody, Name: m.name, Detail: m.detail}
	hosts := first.hosts()
	if hosts[0] != hosts[1] && strings.HasPrefix(m.name, "SIP") { // the others are with a controller
		if from := slices.Index(hosts[:], m.path.from.Addr()); from >= 0 {
			e.Side = from
		} else if to := slices.Index(hosts[:], m.path.to.Addr()); to >= 0 {
			e.Side = 1 - to
		}
	}
	if c.Inviter == Nobody && m.name == "SIP INVITE" {
		c.Inviter = e.Side
	}
	c.Events = append(c.Events, e)
}

func refusedCall(d *dialog) *Call {
	c := &Call{Start: d.messages[0].at, End: max(d.messages[0].at, d.last), Inviter: Nobody, Refusal: d.refusal}
	for _, m := range d.messages {
		c.addMessage(m, d.messages[0].path)
	}
	return c
}

// Audio is a call's G.711 at 8 kHz, from its Start, with a channel for each side.
// What did not come is silence.
type Audio struct {
	call   *Call
	at     int64
	buffer []byte
}

// Audio returns a reader of the call's audio.
func (c *Call) Audio() *Audio { return &Audio{call: c} }

// Law returns the law that keeps the call's audio best: mu-law, unless some is A-law.
func (c *Call) Law() dsp.Law {
	for _, law := range slices.Concat(c.Sides[0].laws[:], c.Sides[1].laws[:]) {
		if law != nil && *law == dsp.ALaw {
			return dsp.ALaw
		}
	}
	return dsp.ULaw
}

// Samples returns the length of the call's audio.
func (c *Call) Samples() int64 { return toSamples(c.End - c.Start) }

// Channels returns 2.
func (*Audio) Channels() int { return 2 }

// Read is as recording.Reader's.
func (a *Audio) Read(dst [2][]float32) (int, error) {
	n := int(min(int64(len(dst[0])), int64(len(dst[1])), a.call.Samples()-a.at))
	if n <= 0 {
		return 0, io.EOF
	}
	a.buffer = slices.Grow(a.buffer[:0], 2*n)[:2*n]
	for i := range a.call.Sides {
		side := &a.call.Sides[i]
		if clear(dst[i][:n]); side.audio == nil {
			continue
		}
		if err := side.audio.readAt(a.buffer, 2*(a.at-toSamples(side.origin-a.call.Start))); err != nil {
			return 0, err
		}
		for j := range n {
			if mark := a.buffer[2*j]; mark != 0 && side.laws[mark&^present] != nil {
				dst[i][j] = side.laws[mark&^present].Linear(a.buffer[2*j+1])
			}
		}
	}
	a.at += int64(n)
	return n, nil
}

// Data gives a function, in order, each piece of the data that a side relayed. An
// empty piece stands for what the capture missed.
func (s *Side) Data(each func(at time.Duration, data []byte)) error {
	if s.data == nil || s.data.file == nil {
		return nil
	}
	in := bufio.NewReader(io.NewSectionReader(s.data.file, 0, s.data.size))
	var data []byte
	for {
		var head [recordHeader]byte
		if _, err := io.ReadFull(in, head[:]); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		size := int(binary.BigEndian.Uint32(head[8:]))
		data = slices.Grow(data[:0], size)[:size]
		if _, err := io.ReadFull(in, data); err != nil {
			return err
		}
		each(time.Duration(binary.BigEndian.Uint64(head[:])), data)
	}
}
