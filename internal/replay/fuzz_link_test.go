package replay

import (
	"bytes"
	"encoding/hex"
	"io"
	"slices"
	"testing"

	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/v42"
)

// A script of bits is steps of a form, whose top bit is the originator, a length, and that many octets.
const (
	asFrame = iota
	asCharacters
	asBits
	forms

	byOriginator = 0x80
)

func octetBits(octets []byte) (bits []uint32) {
	for _, octet := range octets {
		for i := range 8 {
			bits = append(bits, uint32(octet>>i&1))
		}
	}
	return bits
}

// frameBits returns an HDLC frame with a good 16-bit FCS.
func frameBits(content []byte) []uint32 {
	fcs := uint32(0xffff)
	for _, bit := range octetBits(content) {
		fcs = fcs>>1 ^ 0x8408*((fcs^bit)&1)
	}
	flag := octetBits([]byte{0x7e})
	bits, ones := slices.Clone(flag), uint32(0)
	for _, bit := range octetBits(append(slices.Clone(content), byte(^fcs), byte(^fcs>>8))) {
		bits = append(bits, bit)
		if ones = (ones + 1) * bit; ones == 5 {
			bits, ones = append(bits, 0), 0
		}
	}
	return append(bits, flag...)
}

func scriptedBits(form byte, content []byte) (bits []uint32) {
	switch form {
	case asFrame:
		return frameBits(content)
	case asCharacters:
		for i := range content {
			bits = append(append(append(bits, 0), octetBits(content[i:i+1])...), 1, 1, 1, 1, 1, 1, 1, 1, 1)
		}
		return bits
	}
	return octetBits(content)
}

// FuzzLink gives V.42's monitor, the decoders behind it and the reader of V.8 bis any
// well-checked frames, characters and bits. All that is counted must have been written.
func FuzzLink(f *testing.F) {
	step := func(form byte, content ...byte) []byte { return append([]byte{form, byte(len(content))}, content...) }
	const text = "the same words again, the same words again\n"
	for xid, params := range map[string]compress.Params{
		"82f0000f000356343201010302020800030120":                                 {Algorithm: compress.V42bis, Codewords: 2048, MaxString: 32},
		"82ff400356343441010042010343020800440208004501ff4601ff4702180048021800": {Algorithm: compress.V44, Codewords: 2048, MaxString: 255, History: 6144},
	} {
		offer, _ := hex.DecodeString("03af" + xid)
		encoder, _ := compress.NewEncoder(params)
		f.Add(slices.Concat(
			step(asCharacters|byOriginator, bytes.Repeat([]byte{0x11, 0x91}, 5)...), step(asCharacters, []byte("ECECECECEC")...),
			step(asFrame|byOriginator, offer...), step(asFrame, offer...), step(asFrame|byOriginator, 0x03, 0x7f), step(asFrame, 0x03, 0x73),
			step(asFrame|byOriginator, encoder.Flush(encoder.Encode([]byte{0x03, 0, 0}, []byte(text)))...),
			step(asFrame|byOriginator, 0x03, 4, 0, 'a'), step(asFrame, 0x03, 0x09, 6), step(asFrame, 0x01, 0x53),
		))
	}
	f.Add(slices.Concat(step(asBits, 0xff, 0xff), slices.Repeat(step(asCharacters, bytes.Repeat([]byte(text), 5)...), 2)))
	f.Add(step(asFrame, 0x12, 0x89, 0x80, 0x80, 0x81, 0x06, 0x30, 0xcf))
	f.Fuzz(func(t *testing.T, script []byte) {
		var data [2]bytes.Buffer
		l := newLinkReader(&analysis{options: Options{ShowData: true, Data: [2]io.Writer{&data[0], &data[1]}}, history: history{
			times: map[sent]int{}, interrupted: map[string]int{},
		}})
		frames := 0
		for len(script) >= 2 {
			form, content := script[0]&^byOriginator%forms, script[2:][:min(int(script[1]), len(script)-2)]
			var message []byte
			v8bis := v42.NewFrameReader(func(m []byte) { message, _ = slices.Clone(m), describeV8bis(m) })
			for chunk := range slices.Chunk(scriptedBits(form, content), 24) {
				var word uint32
				for i, bit := range chunk {
					word |= bit << i
				}
				l.monitor.ReceiveBits(script[0]&byOriginator != 0, word, len(chunk))
				v8bis.ReceiveBits(word, len(chunk))
			}
			if form == asFrame && !bytes.Equal(message, content) {
				t.Fatalf("the message %x was read as %x", content, message)
			}
			frames, script = frames+1+len(content), script[2+len(content):]
		}
		var found Link
		if link := l.finish(); link != nil {
			found = *link
		}
		if found.CallerOctets != int64(data[0].Len()) || found.AnswererOctets != int64(data[1].Len()) || found.Repeats > found.GoodFrames || found.GoodFrames > frames {
			t.Errorf("%d and %d octets were written, and the link is %+v", data[0].Len(), data[1].Len(), found)
		}
	})
}
