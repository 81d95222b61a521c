package capture

// This file reads telephone events (RFC 2833) and state signalling events (V.150.1
// Annex C). Their payloads are alike, so where no descriptor names a payload type,
// all of its packets are looked at before it is decided which they are.

import (
	"bytes"
	"fmt"
	"time"

	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/internal/replay/bounded"
	"github.com/moipgw/moipgw/internal/voice"
	"github.com/moipgw/moipgw/sse"
)

const (
	eventEncoding, sseEncoding = "TELEPHONE-EVENT", "V150FW"
	// A notice is of noticeSize, unless an SSE has an extension.
	noticeSize, longestNotice = 4, 9
	// recentNotices is how many may have their packets interleaved.
	recentNotices = 4
	// lastReason is the highest that V.150.1 and its amendments define.
	lastReason = 39
)

// otherEvents are those of RFC 4733 and 4734 that a modem's call may have.
var otherEvents = map[media.Tone]string{16: "flash", 36: "CNG", 49: "calling tone", 52: "2225 Hz", 53: "CI", 54: "V.21 flags"}

// A notice is all the packets of one event.
type notice struct {
	at          time.Duration
	timestamp   uint32
	payloadType uint8
	payload     []byte // the greatest, and so the latest
}

type noticeStream struct {
	notices bounded.List[*notice]
	recent  []*notice
	// isEvent marks the payload types that have shown themselves not to be SSE.
	isEvent [128]bool
}

func (s *noticeStream) takeNotice(at time.Duration, timestamp uint32, payloadType uint8, payload []byte) {
	if len(payload) < noticeSize {
		return
	}
	if m, err := sse.Parse(payload, false); err != nil || m.State == sse.Indeterminate || m.Reason > lastReason {
		s.isEvent[payloadType] = true
	}
	for _, n := range s.recent {
		if n.timestamp != timestamp || n.payloadType != payloadType || n.payload[0] != payload[0] {
			continue
		}
		if order := bytes.Compare(payload[2:noticeSize], n.payload[2:noticeSize]); order != 0 {
			s.isEvent[payloadType] = true // only a duration changes
			if order > 0 {
				n.payload = bytes.Clone(payload)
			}
		}
		return
	}
	n := &notice{at, timestamp, payloadType, bytes.Clone(payload)}
	s.notices.Add(n)
	s.recent = append(s.recent[max(len(s.recent)-recentNotices+1, 0):], n)
}

// fromSSE returns how far a time is from what may be an SSE, or afterSSE if that is less.
func (s *noticeStream) fromSSE(at time.Duration) time.Duration {
	least := afterSSE
	for _, n := range s.recent {
		if !s.isEvent[n.payloadType] {
			least = min(least, (at - n.at).Abs())
		}
	}
	return least
}

// readNotices makes events of them, and fills in what they tell of the side.
func (s *rtpStream) readNotices(side *Side) {
	for _, n := range s.notices.Items() {
		if name, _ := s.encoding(n.payloadType); name == eventEncoding || name != sseEncoding && s.isEvent[n.payloadType] {
			e, _ := media.ParseEvent(n.payload) // its length has been checked
			s.note(n.at, "RFC 2833", fmt.Sprintf("%s for %v", nameTone(e.Tone), span(int64(e.Duration))))
			side.Tones = append(side.Tones, Tone{n.at, e.Tone})
		} else if m, err := sse.Parse(n.payload, false); err == nil {
			s.note(n.at, "SSE", m.String())
			side.States = append(side.States, State{n.at, m})
		}
	}
}

func nameTone(t media.Tone) string {
	if t.IsDigit() {
		return "digit " + voice.Digit(t).String()
	} else if name := otherEvents[t]; name != "" {
		return name
	}
	return t.String()
}
