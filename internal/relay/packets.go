package relay

// RTP in and out: which payload type is which, and the SSE machine's packets.

import (
	"fmt"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/media"
	"github.com/moipgw/moipgw/sse"
)

// Receive takes an RTP, RTCP or SPRT packet from the far gateway, and keeps no reference to it.
func (c *Channel) Receive(packet []byte) {
	// RTP's version sets the first bit, where SPRT has a zero (V.150.1, B.2.2).
	if len(packet) > 0 && packet[0]&0x80 == 0 {
		c.receiveSPRT(packet)
		return
	}
	if media.IsRTCP(packet) {
		c.receiveRTCP(packet)
		return
	}
	p := &c.packet
	if err := p.Unmarshal(packet); err != nil || p.Version != 2 {
		c.stats.Malformed++
		return
	}
	if c.flow == callcontrol.NetworkLoop { // a reflector of packets (J.162, 6.3)
		c.reception.Count(p.SSRC, p.SequenceNumber)
		c.out.SendRTP(packet)
		return
	}
	c.blocks = append(c.blocks[:0], media.Block{Type: p.PayloadType, Payload: p.Payload})
	if is(c.agreed.VBDRed, p.PayloadType) || is(c.agreed.SSERed, p.PayloadType) {
		var err error
		if c.blocks, err = media.ParseRedundant(c.blocks[:0], p.Payload); err != nil {
			c.stats.Malformed++
			return
		}
	}
	if !c.expects(c.blocks[len(c.blocks)-1].Type) {
		c.stats.Unexpected++
		return
	}
	if c.reception.Count(p.SSRC, p.SequenceNumber) {
		c.playout.Reset()
		c.farTone.tone = 0 // a new source has timestamps of its own
	}
	for i, b := range c.blocks {
		c.receiveBlock(b, i == len(c.blocks)-1)
	}
}

func is(p sdp.Payload, payloadType uint8) bool { return p.OK && p.Receive == payloadType }

func (c *Channel) expects(payloadType uint8) bool {
	_, _, g711 := c.g711(payloadType)
	return g711 || is(c.agreed.SSE, payloadType) || is(c.agreed.TelephoneEvent, payloadType)
}

// g711 returns the law of an audio or VBD payload type, and whether it is for VBD alone.
func (c *Channel) g711(payloadType uint8) (law dsp.Law, vbd, ok bool) {
	a := &c.agreed
	for i, p := range [...]sdp.Payload{a.Audio, a.OtherAudio, a.VBD, a.OtherVBD} {
		if is(p, payloadType) {
			return lawOf(p.Codec), i >= 2, true
		}
	}
	return 0, false, false
}

func (c *Channel) receiveBlock(b media.Block, primary bool) {
	timestamp := c.packet.Timestamp - b.Age
	law, vbd, g711 := c.g711(b.Type)
	switch {
	case is(c.agreed.SSE, b.Type):
		c.receiveSSE(timestamp, b.Payload)
	case is(c.agreed.TelephoneEvent, b.Type):
		if e, err := media.ParseEvent(b.Payload); err != nil {
			c.stats.Malformed++
		} else if e.Tone.IsAnswerTone() {
			c.receiveTone(timestamp, e)
		} else if e.Tone.IsDigit() && c.mode != event.Relay {
			c.farDigits.Put(c.now, timestamp, e)
		}
	case !g711 || !c.admitAudio(vbd):
		c.stats.Unexpected++
	case primary:
		c.reception.Time(timestamp, c.now, len(b.Payload))
		if !c.playout.Put(timestamp, law, b.Payload) {
			c.reception.Discard()
		}
	default:
		c.playout.Repair(timestamp, law, b.Payload)
	}
}

// admitAudio reports whether a G.711 payload suits the mode.
func (c *Channel) admitAudio(vbd bool) bool {
	if c.signals == nil {
		// Without SSE, the payload type itself moves the call to VBD (V.152, clause 10).
		if vbd && !c.farVBD {
			c.enter(event.VBD)
		}
		c.farVBD = vbd
		return true
	}
	suits := c.mode == event.VBD || c.mode == event.Audio && !vbd // 20.4
	// A peer in modem relay may keep sending audio, which is no sign of disagreement.
	c.signals.ObserveMedia(c.time(), suits || c.mode == event.Relay)
	return suits
}

func (c *Channel) receiveSPRT(packet []byte) {
	switch {
	case c.session == nil:
		c.stats.Unexpected++
	case c.session.receive(packet) != nil:
		c.stats.Malformed++
	}
}

// format returns how the line is sent in the present mode.
func (c *Channel) format() media.Format {
	a := &c.agreed
	if c.mode != event.VBD || !a.VBD.OK {
		return media.Format{Type: a.Audio.Send, Law: lawOf(a.Audio.Codec), Samples: int(a.PacketTime / dsp.SampleTime)}
	}
	f := media.Format{Type: a.VBD.Send, Law: lawOf(a.VBD.Codec), Samples: int(a.VBDPacketTime / dsp.SampleTime)}
	if a.VBDRed.OK {
		f.Redundancy, f.RedundantType = a.VBDRedundancy, a.VBDRed.Send
	}
	return f
}

func (c *Channel) receiveSSE(timestamp uint32, payload []byte) {
	settled := c.signals.Local() == c.signals.Remote()
	m, fresh, err := c.signals.Receive(c.packet.SequenceNumber, timestamp, payload)
	switch {
	case err != nil:
		c.stats.Malformed++
	case fresh:
		c.report(event.Event{Kind: event.SSEReceived, Mode: modeOf(m.State), Detail: describeSSE(m)})
		c.follow(m, settled)
	}
}

// describeSSE leaves out a menu's modulations, which are reported as it is heard.
func describeSSE(m sse.Message) string {
	if m.Reason == sse.ReasonCM || m.Reason == sse.ReasonJM {
		return fmt.Sprintf("%v (%v)", m.State, m.Reason)
	}
	return m.String()
}

// pollSignalling sends the SSE packets that are due, and follows a recovery.
func (c *Channel) pollSignalling() {
	if c.signals == nil {
		return
	}
	now := c.stream.Timestamp(c.now)
	for {
		p := c.signals.Poll(c.time(), now, c.scratch[:])
		if p.Length == 0 {
			break
		}
		payload, payloadType := c.scratch[:p.Length], c.agreed.SSE.Send
		if age := now - p.Timestamp; p.Redundant && c.agreed.SSERed.OK && age <= media.MaxBlockAge {
			// The descriptors pair SSE with itself (C.4.2).
			c.blocks = append(c.blocks[:0], media.Block{Type: payloadType, Age: age, Payload: payload}, media.Block{Type: payloadType, Payload: payload})
			c.stream.SendRedundant(c.agreed.SSERed.Send, false, now, c.blocks)
		} else {
			c.stream.Send(payloadType, false, p.Timestamp, payload)
		}
	}
	switch {
	case c.signals.Failed():
		c.abandonSession("the far gateway does not answer SSE")
		c.restartSignalling()
	case c.restartDue && c.mode == event.Audio && c.signals.Remote() == sse.Audio:
		c.restartSignalling()
	case c.signals.Local() == sse.Audio && c.mode != event.Audio:
		c.abandonSession("the gateways disagreed on the mode")
		c.enter(event.Audio)
	}
}
