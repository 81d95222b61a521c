package sprt

// The channels of Table B.1 and the buffer sizes of Table B.2.

import "fmt"

// Channel is a transport channel (Table B.1).
type Channel uint8

// The four transport channels.
const (
	Unsequenced Channel = iota // TC0: unreliable and unsequenced, for acknowledgements
	Reliable                   // TC1: reliable and sequenced, for data
	Expedited                  // TC2: as TC1 but sent ahead of it, for control
	Sequenced                  // TC3: unreliable and sequenced

	channels = 4
)

// String returns "TC0" to "TC3".
func (ch Channel) String() string { return fmt.Sprintf("TC%d", uint8(ch)) }

func (ch Channel) reliable() bool { return ch == Reliable || ch == Expedited }

const (
	// MaxPayload is the longest message on any channel (Table B.2). A buffer of
	// this size is enough for Read.
	MaxPayload = 256
	// MaxPacket is the longest packet. Poll needs a buffer of this size.
	MaxPacket = headerSize + maxAcks*ackSize + MaxPayload
)

// Table B.2. Each default is the least value of its range.
var defaultPayload = [channels]int{140, 132, 132, 140}

const (
	defaultWindow1, maxWindow1 = 32, 96
	defaultWindow2, maxWindow2 = 8, 32
)

// Config holds what call set-up negotiated (E.2.2.1). Both ends must use the
// same sizes (B.2.3.1). A size that is zero, or otherwise outside its range in
// Table B.2, stands for the default, which is the least of the range.
type Config struct {
	SendType    uint8 // payload type of the packets sent, 0 to 127
	ReceiveType uint8 // payload type of the packets accepted, 0 to 127

	Payload [4]int // longest message by Channel: 140 to 256 on TC0 and TC3, 132 to 256 on TC1 and TC2
	Window1 int    // window of TC1 in packets: 32 to 96
	Window2 int    // window of TC2 in packets: 8 to 32
}

// withDefaults returns the configuration that New would use.
func (c Config) withDefaults() Config {
	for ch, least := range defaultPayload {
		c.Payload[ch] = inRange(c.Payload[ch], least, MaxPayload)
	}
	c.Window1 = inRange(c.Window1, defaultWindow1, maxWindow1)
	c.Window2 = inRange(c.Window2, defaultWindow2, maxWindow2)
	return c
}

func inRange(v, least, most int) int {
	if v < least || v > most {
		return least
	}
	return v
}
