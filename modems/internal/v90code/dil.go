package v90code

// This file is the DIL descriptor that Ja repeats (Table 12), and the digital
// impairment learning sequence that it describes (8.4.1).

import "github.com/moipgw/moipgw/modems/internal/v34phy"

// A Pattern is SP or TP.
type Pattern struct {
	Len  int       // 1 to 128; 0 is sent as 1
	Bits [8]uint16 // the first in bit 0 of the first word
}

// Append adds a bit to a pattern of fewer than 128.
func (p *Pattern) Append(bit uint) {
	p.Bits[p.Len/16] |= uint16(bit&1) << (p.Len % 16)
	p.Len++
}

// At returns the bit for a segment's nth symbol.
func (p *Pattern) At(n int) uint {
	n %= max(p.Len, 1)
	return uint(p.Bits[n/16]>>(n%16)) & 1
}

func (p *Pattern) words() []uint16 { return p.Bits[:(max(p.Len, 1)+15)/16] }

// A DIL is the content of a DIL descriptor.
type DIL struct {
	SP, TP Pattern
	// By the Uchord of a segment's training symbol: its length in data frames less
	// one, and its reference symbol.
	H   [Uchords]uint8
	Ref [Uchords]Ucode
	// Training has each segment's training symbol. With none, no DIL is sent.
	Training []Ucode
}

// Frames returns a segment's length in data frames.
func (d *DIL) Frames(segment int) int { return int(d.H[d.Training[segment].Uchord()]) + 1 }

// Frame returns a segment's nth data frame.
func (d *DIL) Frame(segment, n int) (f Frame) {
	training := d.Training[segment]
	choice := [2]Ucode{d.Ref[training.Uchord()], training}
	for i := range f {
		at := n*Intervals + i
		f[i] = choice[d.TP.At(at)].Signed(d.SP.At(at))
	}
	return f
}

// Bits returns the descriptor.
func (d *DIL) Bits() v34phy.Bits { return framed(d.Words(), 1, 2) }

// Words returns its words before the CRC.
func (d *DIL) Words() []uint16 {
	words := []uint16{uint16(len(d.Training)), uint16(max(d.SP.Len, 1)-1) | uint16(max(d.TP.Len, 1)-1)<<8}
	words = append(append(words, d.SP.words()...), d.TP.words()...)
	return appendPairs(appendPairs(appendPairs(words, d.H[:]), d.Ref[:]), d.Training)
}

// appendPairs puts two seven-bit values in each word.
func appendPairs[T ~uint8](words []uint16, values []T) []uint16 {
	for i, v := range values {
		if i%2 == 0 {
			words = append(words, 0)
		}
		words[len(words)-1] |= uint16(v&0x7f) << (i % 2 * 8)
	}
	return words
}

// readPairs fills values and returns the words that are left.
func readPairs[T ~uint8](values []T, words []uint16) []uint16 {
	for i := range values {
		values[i] = T(words[i/2] >> (i % 2 * 8) & 0x7f)
	}
	return words[(len(values)+1)/2:]
}

func dilHeader(words []uint16) (segments int, sp, tp Pattern) {
	return int(words[0] & 0xff), Pattern{Len: int(words[1]&0x7f) + 1}, Pattern{Len: int(words[1]>>8&0x7f) + 1}
}

// DILLength is the length function of the descriptor.
func DILLength(words []uint16) int {
	const header = 2
	if len(words) < header {
		return header
	}
	segments, sp, tp := dilHeader(words)
	return header + len(sp.words()) + len(tp.words()) + Uchords + (segments+1)/2
}

// ReadDIL returns the descriptor in a Deframer's words.
func ReadDIL(words []uint16) (d DIL) {
	var segments int
	segments, d.SP, d.TP = dilHeader(words)
	d.Training = make([]Ucode, segments)
	words = words[2:]
	words = words[copy(d.SP.words(), words):]
	words = words[copy(d.TP.words(), words):]
	readPairs(d.Training, readPairs(d.Ref[:], readPairs(d.H[:], words)))
	return d
}
