// Package media is the RTP side of a connection: G.711 packets with optional
// RFC 2198 redundancy, a playout buffer, RFC 2833 events, and RTCP.
//
// Time is the line's sample count. Nothing here does I/O or reads a clock.
package media

import (
	"github.com/pion/rtp"

	"github.com/moipgw/moipgw/dsp"
)

const (
	rtpHeaderSize = 12
	// MaxPacketSamples is the longest packet time, 60 ms.
	MaxPacketSamples = 480
	// MaxRedundancy is the most earlier payloads that a packet repeats.
	MaxRedundancy = 3
	// maxPacket keeps a packet within an Ethernet frame.
	maxPacket = 1400
)

// Stream numbers the packets of one RTP source. Audio, events and SSE share it
// (V.150.1, clause 21).
type Stream struct {
	header rtp.Header
	origin uint32
	send   func(packet []byte)
	buf    [maxPacket]byte `cache:"cold"`
	// packets and octets count what has been sent, for RTCP.
	packets, octets uint32
}

// NewStream returns a stream that passes each packet to send, which must not
// keep it. The seed gives its source identifier and first numbers.
func NewStream(seed uint64, send func(packet []byte)) *Stream {
	return &Stream{
		header: rtp.Header{Version: 2, SSRC: uint32(seed), SequenceNumber: uint16(seed >> 48)},
		origin: uint32(seed >> 24),
		send:   send,
	}
}

// Timestamp returns the RTP timestamp of a sample of the line.
func (s *Stream) Timestamp(sample int64) uint32 { return s.origin + uint32(sample) }

// Send sends one packet.
func (s *Stream) Send(payloadType uint8, marker bool, timestamp uint32, payload []byte) {
	s.finish(append(s.start(payloadType, marker, timestamp), payload...))
}

// SendRedundant sends the blocks as one RFC 2198 packet.
func (s *Stream) SendRedundant(payloadType uint8, marker bool, timestamp uint32, blocks []Block) {
	s.finish(AppendRedundant(s.start(payloadType, marker, timestamp), blocks))
}

func (s *Stream) start(payloadType uint8, marker bool, timestamp uint32) []byte {
	s.header.SequenceNumber++
	s.header.PayloadType, s.header.Marker, s.header.Timestamp = payloadType, marker, timestamp
	n, _ := s.header.MarshalTo(s.buf[:]) // fails only for want of room
	return s.buf[:n]
}

func (s *Stream) finish(packet []byte) {
	s.packets, s.octets = s.packets+1, s.octets+uint32(len(packet)-rtpHeaderSize)
	s.send(packet)
}

// Format is how line samples are put into packets.
type Format struct {
	Type    uint8
	Law     dsp.Law
	Samples int // in a packet
	// Redundancy is how many earlier payloads each packet repeats, inside a
	// payload of type RedundantType.
	Redundancy    int
	RedundantType uint8
}

// Packetiser cuts a line's samples into packets.
type Packetiser struct {
	stream *Stream
	law    dsp.Law
	end    int64 // the sample after the last one written
	// held is the packet being filled, after the samples already sent that
	// redundancy may repeat.
	held   []byte
	sent   int
	marker bool
	coded  [(MaxRedundancy + 1) * MaxPacketSamples]byte
}

// NewPacketiser returns a packetiser for a line of the given law.
func NewPacketiser(stream *Stream, law dsp.Law) *Packetiser {
	return &Packetiser{stream: stream, law: law, marker: true, held: make([]byte, 0, (MaxRedundancy+1)*MaxPacketSamples)}
}

// Write takes the line's octets from the given sample on, and sends each packet
// that they complete. A gap since the last call starts a new talkspurt.
func (p *Packetiser) Write(f Format, sample int64, octets []byte) {
	if sample != p.end {
		p.held, p.sent, p.marker = p.held[:0], 0, true
	}
	p.end = sample
	for len(octets) > 0 {
		n := max(0, min(len(octets), f.Samples-(len(p.held)-p.sent)))
		p.held, octets = append(p.held, octets[:n]...), octets[n:]
		p.end += int64(n)
		if len(p.held)-p.sent >= f.Samples {
			p.flush(f)
		}
	}
}

// Mute silences the samples that have not been sent yet.
func (p *Packetiser) Mute() { p.law.FillSilence(p.held[p.sent:]) }

func (p *Packetiser) flush(f Format) {
	size := len(p.held) - p.sent
	earlier := min(f.Redundancy, p.sent/size, (maxPacket-rtpHeaderSize)/(size+4)-1)
	coded := p.coded[:(earlier+1)*size]
	copy(coded, p.held[p.sent-earlier*size:])
	if p.law != f.Law {
		for i, c := range coded {
			coded[i] = Transcode(c, p.law, f.Law)
		}
	}
	timestamp := p.stream.Timestamp(p.end - int64(size))
	if f.Redundancy == 0 {
		p.stream.Send(f.Type, p.marker, timestamp, coded)
	} else {
		var blocks [MaxRedundancy + 1]Block
		for i := range earlier + 1 {
			blocks[i] = Block{Type: f.Type, Age: uint32((earlier - i) * size), Payload: coded[i*size:][:size]}
		}
		p.stream.SendRedundant(f.RedundantType, p.marker, timestamp, blocks[:earlier+1])
	}
	keep := min(len(p.held), MaxRedundancy*size)
	p.held = p.held[:copy(p.held, p.held[len(p.held)-keep:])]
	p.sent, p.marker = keep, false
}
