package sdp

// This file reads descriptors. It takes what vendors send as they meant it, and
// fails only when it cannot tell where the media is to go: an attribute that
// cannot be read counts as absent.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Limits on a descriptor. An answer repeats each m= line of the offer, so the
// last two also bound what we send.
const (
	maxSize    = 16384
	maxFormats = 128
	maxMedia   = 8
	maxToken   = 32
)

// Parse reads a descriptor. If text holds alternatives, each opening with its
// own v= line, it reads the first.
func Parse(text string) (*Session, error) {
	if len(text) > maxSize {
		return nil, fmt.Errorf("%w: longer than %d octets", ErrMalformed, maxSize)
	}
	lines := splitLines(text)
	if len(lines) == 0 {
		return nil, fmt.Errorf("%w: no line of the form x=value", ErrMalformed)
	}
	s := &Session{}
	var top Media // holds what precedes the first m= line
	current := &top
	for _, l := range lines {
		if l.kind == 'v' && len(s.Media) > 0 {
			break
		}
		var err error
		switch l.kind {
		case 'o':
			s.Origin = parseOrigin(l.value)
		case 'c':
			current.Address, err = parseConnection(l.value)
		case 'b':
			current.readBandwidth(l.value)
		case 'a':
			current.readAttribute(l.value)
		case 'm':
			current, err = s.addMedia(l.value)
			if err == nil {
				current.PacketTime, current.MaxPacketTime = top.PacketTime, top.MaxPacketTime
			}
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %c=%.40q: %w", ErrMalformed, l.kind, l.value, err)
		}
	}
	s.Address, s.Latent, s.Attributes = top.Address, readable(top.Latent), top.Attributes
	for i := range s.Media {
		s.Media[i].Latent = readable(s.Media[i].Latent)
	}
	return s, nil
}

// readable leaves out the capabilities that only kept a place.
func readable(latent []Media) (list []Media) {
	for _, m := range latent {
		if len(m.Formats) > 0 {
			list = append(list, m)
		}
	}
	return list
}

type line struct {
	kind  byte
	value string
}

// splitLines takes any line ending. Text that is no line of its own continues
// an fmtp attribute, as where the examples of V.150.1 Annex E fold one.
func splitLines(text string) (lines []line) {
	foldable := false
	for raw := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' || r == 0 }) {
		kind, value, found := cutTrimmed(raw, "=")
		if kind = strings.ToLower(kind); found && len(kind) == 1 && 'a' <= kind[0] && kind[0] <= 'z' {
			lines = append(lines, line{kind[0], value})
			foldable = kind == "a" && strings.Contains(strings.ToLower(value), "fmtp")
		} else if foldable {
			lines[len(lines)-1].value += strings.TrimSpace(raw)
		}
	}
	return lines
}

// parseOrigin counts from the end, because some user names hold a space.
func parseOrigin(value string) (o Origin) {
	if f := strings.Fields(value); len(f) >= 5 {
		f = f[len(f)-5:]
		o.ID, _ = strconv.ParseUint(f[0], 10, 64) // J.162, 7.4.2.2: of no account on receipt
		o.Version, _ = strconv.ParseUint(f[1], 10, 64)
		o.Address = f[4]
	}
	return o
}

func parseConnection(value string) (string, error) {
	f := strings.Fields(value)
	if len(f) != 3 || !strings.EqualFold(f[0], "IN") {
		return "", errors.New("want IN, an address type and an address")
	}
	address, _, _ := strings.Cut(f[2], "/")
	return address, nil
}

func (s *Session) addMedia(value string) (*Media, error) {
	if len(s.Media) == maxMedia {
		return nil, fmt.Errorf("more than %d streams", maxMedia)
	}
	f := strings.Fields(value)
	if len(f) < 3 {
		return nil, errors.New("want a media type, a port and a protocol")
	}
	first, _, _ := strings.Cut(f[1], "/")
	port, ok := number(first, 0, 65535)
	if !ok {
		return nil, errors.New("the port is not a number from 0 to 65535")
	}
	m, err := newMedia(f[0], f[2], f[3:])
	if err != nil {
		return nil, err
	}
	m.Port = uint16(port)
	s.Media = append(s.Media, m)
	return &s.Media[len(s.Media)-1], nil
}

func newMedia(kind, protocol string, formats []string) (Media, error) {
	m := Media{Type: strings.ToLower(kind), Protocol: protocol}
	tooLong := func(token string) bool { return len(token) > maxToken }
	if tooLong(m.Type) || tooLong(protocol) || slices.ContainsFunc(formats, tooLong) {
		return m, fmt.Errorf("a word is longer than %d octets", maxToken)
	}
	if len(formats) > maxFormats {
		return m, fmt.Errorf("more than %d formats", maxFormats)
	}
	switch strings.ToLower(protocol) {
	case "rtp/avp":
		m.Protocol = protocolRTP
	case protocolSPRT, "udsprt": // the misspelling is in vendors' manuals
		m.Protocol = protocolSPRT
	}
	for _, token := range formats {
		m.Formats = append(m.Formats, newFormat(token))
	}
	return m, nil
}

func newFormat(token string) Format {
	if n, ok := number(token, 0, maxPayloadType); ok {
		return Format{PayloadType: uint8(n)}
	}
	return Format{Token: token}
}

func (m *Media) readBandwidth(value string) {
	if modifier, rate, _ := cutTrimmed(value, ":"); strings.EqualFold(modifier, "AS") {
		m.Bandwidth, _ = number(rate, 1, 1<<30)
	}
}

// readAttribute handles the attributes of RFC 3407, and leaves the rest to readPlainAttribute.
func (m *Media) readAttribute(text string) {
	name, value, _ := cutTrimmed(text, ":")
	switch strings.ToLower(name) {
	case "sqn": // numbers the capability set, and is written anew
	case "cdsc":
		// An unreadable capability keeps its place, so that its cpar lines do
		// not attach to the one before.
		var latent Media
		if f := strings.Fields(value); len(f) > 3 {
			if read, err := newMedia(f[1], f[2], f[3:]); err == nil {
				latent = read
			}
		}
		m.Latent = append(m.Latent, latent)
	case "cpar":
		if kind, inner, _ := cutTrimmed(value, "="); len(m.Latent) > 0 && strings.EqualFold(kind, "a") {
			m.Latent[len(m.Latent)-1].readPlainAttribute(inner)
		}
	default:
		m.readPlainAttribute(text)
	}
}

func (m *Media) readPlainAttribute(text string) {
	name, value, _ := cutTrimmed(text, ":")
	switch strings.ToLower(name) {
	case "":
	case "rtpmap", "sprtmap":
		m.forFormat(value, (*Format).readEncoding)
	case "fmtp":
		m.forFormat(value, func(f *Format, rest string) { f.Parameters = append(f.Parameters, rest) })
	case "gpmd":
		m.forFormat(value, (*Format).readDescriptor)
	case "ptime":
		m.PacketTime = milliseconds(value)
	case "maxptime":
		m.MaxPacketTime = milliseconds(value)
	case "mptime":
		m.forEachTime(value, func(f *Format, t time.Duration) { f.PacketTime = t })
	case "maxmptime":
		m.forEachTime(value, func(f *Format, t time.Duration) { f.MaxPacketTime = t })
	default:
		m.Attributes = append(m.Attributes, Attribute{name, value})
	}
}

// forFormat applies an attribute to the format that its first word names.
// Failing that the format may be a latent one, whose a=cpar was left off.
func (m *Media) forFormat(value string, apply func(f *Format, rest string)) {
	words := strings.Fields(value)
	if len(words) < 2 {
		return
	}
	named := newFormat(words[0])
	for i := range m.Formats {
		if f := &m.Formats[i]; f.PayloadType == named.PayloadType && f.Token == named.Token {
			apply(f, strings.Join(words[1:], " "))
			return
		}
	}
	if len(m.Latent) > 0 {
		m.Latent[len(m.Latent)-1].forFormat(value, apply)
	}
}

func (m *Media) forEachTime(value string, apply func(*Format, time.Duration)) {
	for i, word := range strings.Fields(value) {
		if i < len(m.Formats) {
			apply(&m.Formats[i], milliseconds(word))
		}
	}
}

func (f *Format) readEncoding(value string) {
	encoding, rest, _ := cutTrimmed(value, "/")
	rate, channels, _ := cutTrimmed(rest, "/")
	if encoding == "" {
		return
	}
	f.Encoding = encoding
	f.ClockRate, _ = number(rate, 1, 1<<30)
	if f.Channels, _ = number(channels, 1, 255); f.Channels != 0 {
		f.ClockRate = cmp.Or(f.ClockRate, clockRate) // without which they could not be written
	}
}

func (f *Format) readDescriptor(value string) {
	for name, setting := range parameters(value) {
		if name == "vbd" {
			f.VBD = isYes(setting)
		}
	}
}

// milliseconds reads a packet time, dropping any fraction. It is zero for "-".
func milliseconds(text string) time.Duration {
	whole, _, _ := strings.Cut(text, ".")
	n, _ := number(whole, 1, 65535)
	return time.Duration(n) * time.Millisecond
}

// number reads a decimal. It returns zero and false for one outside the range.
func number(text string, least, most int) (int, bool) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return 0, false
	}
	return n, true
}

func cutTrimmed(text, separator string) (before, after string, found bool) {
	before, after, found = strings.Cut(text, separator)
	return strings.TrimSpace(before), strings.TrimSpace(after), found
}
