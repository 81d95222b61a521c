package relay

// Transcompression (V.150.1, clauses 13 and 22.2). The scenario fixes the form in
// which each direction crosses the IP network; a gateway converts wherever that
// differs from its leg's.

import (
	"errors"
	"fmt"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/link"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/v42"
)

// scenario applies Table 1, and also returns how this gateway runs.
func (s *session) scenario() (v150.Scenario, v150.Transcompression) {
	return scenarioOf(s.c.agreed.LocalRelay, s.c.agreed.RemoteRelay)
}

func scenarioOf(local, remote sdp.Relay) (v150.Scenario, v150.Transcompression) {
	capability := func(r sdp.Relay) v150.Capability {
		return v150.Capability{Type: v150.Transcompression(r.Transcompression), PreferDouble: r.PreferDouble}
	}
	return v150.SelectScenario(capability(local), capability(remote))
}

// declared returns a gateway's transcompression capability (GnT, 22.2.1).
func declared(r sdp.Relay) v42.Compression {
	c := v42.Compression{V42bis: v42.V42bis{Directions: v42.Both, Codewords: r.V42bis.Codewords, MaxString: r.V42bis.MaxString}}
	if r.V44 {
		c.V44 = v42.V44{Directions: v42.Both, Tx: v42.V44Direction(r.V44Transmit), Rx: v42.V44Direction(r.V44Receive)}
	}
	return c
}

// posture returns the most compression to negotiate with our modem (GxP, 22.2.3).
// Unless this gateway converts both directions, the far one must be able to read
// what our modem sends, and to write what it receives.
func (s *session) posture() v42.Compression {
	own := s.c.settings.Compression
	scenario, local := s.scenario()
	// Only in MR1 can the modems change V.44's parameters between themselves (22.2).
	own.V44.ParameterMode = scenario == v150.MR1
	if scenario == v150.MR1 || local == v150.DoubleTranscompression {
		return own
	}
	return common(own, declared(s.c.agreed.RemoteRelay))
}

// common is 22.2.1's MIN: unlike a negotiation, it keeps both algorithms.
func common(a, b v42.Compression) v42.Compression {
	return v42.Compression{
		V42bis: v42.Negotiate(v42.Compression{V42bis: a.V42bis}, b).V42bis,
		V44:    v42.Negotiate(v42.Compression{V44: a.V44}, b).V44,
	}
}

// networkForms returns the compression of what we send to the far gateway, and of
// what it sends us.
func (s *session) networkForms() (sent, received compress.Params, _ error) {
	own, far := s.leg.Established, linkDescribed(s.far.connect)
	scenario, local := s.scenario()
	farConverts := scenario == v150.MR2 || scenario == v150.MR4 && local == v150.NoTranscompression
	if !farConverts && (far.Rx.Algorithm == unreadable || far.Tx.Algorithm == unreadable && scenario != v150.MR3) {
		return sent, received, fmt.Errorf("the far leg's compression is %v, which this gateway lacks", s.far.connect.Compression)
	}
	ours, theirs, onRamp := party{s.c.agreed.LocalRelay, own}, party{s.c.agreed.RemoteRelay, far}, s.role == modems.Answerer
	return networkForm(ours, theirs, onRamp), networkForm(theirs, ours, !onRamp), nil
}

// party is one of the two gateways: what it declared, and its leg's link.
type party struct {
	declared sdp.Relay
	link     event.Link
}

// networkForm returns the compression of the data that one gateway sends to the other.
func networkForm(from, to party, fromOnRamp bool) compress.Params {
	switch scenario, sender := scenarioOf(from.declared, to.declared); {
	case scenario == v150.MR2 && from.link.Protocol == v42.LAPM && to.link.Protocol == v42.LAPM: // 22.2.4.1
		return link.Describe(v42.LAPM, v42.Negotiate(declared(from.declared), declared(to.declared).Reverse())).Tx
	case scenario == v150.MR2:
		// Data without error control may go on a channel that loses it (12.3.1).
		return compress.Params{}
	case sender == v150.DoubleTranscompression, scenario == v150.MR1 && fromOnRamp:
		// In MR1 the legs should agree. If they do not, the on-ramp gateway converts
		// where 22.2.2.2.3 would have it end the call.
		return to.link.Tx
	}
	return from.link.Rx // as in MR3's Figure 8
}

// describeCompression fills in CONNECT's negotiated compression parameters (Table 25).
func describeCompression(m *v150.Connect, l event.Link) {
	tx, rx := l.Tx, l.Rx
	if tx.Algorithm != compress.None {
		m.Directions |= v150.TransmitOnly
	}
	if rx.Algorithm != compress.None {
		m.Directions |= v150.ReceiveOnly
	}
	// A direction that is off still needs values in range.
	switch m.Directions {
	case v150.TransmitOnly:
		rx = tx
	case v150.ReceiveOnly:
		tx = rx
	}
	m.TransmitDictionary, m.TransmitMaxString = uint16(tx.Codewords), uint8(tx.MaxString)
	switch l.Compression() {
	case compress.V42bis:
		m.Compression = v150.V42bis
	case compress.V44:
		m.Compression = v150.V44
		m.ReceiveDictionary, m.ReceiveMaxString = uint16(rx.Codewords), uint8(rx.MaxString)
		m.TransmitHistory, m.ReceiveHistory = uint16(tx.History), uint16(rx.History)
	}
}

// unreadable stands for MNP 5 or a reserved compression, which no codec accepts.
const unreadable compress.Algorithm = 0xff

// linkDescribed reads the far leg's link from its CONNECT. Any error control is
// as good as LAPM to the other leg.
func linkDescribed(m v150.Connect) event.Link {
	l := event.Link{Protocol: v42.LAPM}
	if m.ErrorControl == v150.NoErrorControl {
		l.Protocol = v42.V14
	}
	tx := compress.Params{Algorithm: unreadable, Codewords: int(m.TransmitDictionary), MaxString: int(m.TransmitMaxString)}
	rx := tx
	switch m.Compression {
	case v150.NoCompression:
		return l
	case v150.V42bis:
		tx.Algorithm, rx.Algorithm = compress.V42bis, compress.V42bis
	case v150.V44:
		tx.Algorithm, tx.History = compress.V44, int(m.TransmitHistory)
		rx = compress.Params{
			Algorithm: compress.V44, Codewords: int(m.ReceiveDictionary),
			MaxString: int(m.ReceiveMaxString), History: int(m.ReceiveHistory),
		}
	}
	if m.Directions&v150.TransmitOnly != 0 {
		l.Tx = tx
	}
	if m.Directions&v150.ReceiveOnly != 0 {
		l.Rx = rx
	}
	return l
}

// compressionOf returns the negotiation that gives a link its codecs.
func compressionOf(l event.Link) (c v42.Compression) {
	for i, p := range [...]compress.Params{l.Tx, l.Rx} {
		direction, v44 := [...]v42.Directions{v42.Transmit, v42.Receive}[i], [...]*v42.V44Direction{&c.V44.Tx, &c.V44.Rx}[i]
		switch p.Algorithm {
		case compress.V42bis:
			c.V42bis = v42.V42bis{Directions: c.V42bis.Directions | direction, Codewords: p.Codewords, MaxString: p.MaxString}
		case compress.V44:
			c.V44.Directions |= direction
			*v44 = v42.V44Direction{Codewords: p.Codewords, MaxString: p.MaxString, History: p.History}
		}
	}
	return c
}

// linkReset follows a modem that has established its link anew (V.42, 8.4.9), which
// restarts its compression and drops what it had not acknowledged. The far gateway
// cannot be told, so the call goes on only if it need not be.
func (s *session) linkReset(lost int) {
	t, own := s.transfer, s.leg.Established
	// A compressed stream that crosses as it is has its other codec far away.
	stranded := func(leg, network compress.Params, used bool) bool {
		return used && leg == network && leg.Algorithm != compress.None
	}
	switch {
	case t == nil: // nothing has been written, and the event comes only if nothing is unread
	case lost > 0 || own.Tx.Algorithm != compress.None && t.down.Holding():
		s.abandoned = true
		s.hangUp(event.LinkFailed, "the modem reset the link and lost data")
	case stranded(own.Rx, t.sent, t.usedUp) || stranded(own.Tx, t.received, t.usedDown):
		s.abandoned = true
		s.hangUp(event.LinkFailed, "the modem reset the link, and the far end's compression cannot follow")
	default:
		s.resetting = true
	}
}

// restartAfterReset is for when all that the modem sent before a reset has gone.
func (t *transfer) restartAfterReset() {
	var upErr, downErr error
	own := t.s.leg.Established
	if own.Rx != t.sent {
		upErr = t.up.RestartDecoder(own.Rx)
	}
	if own.Tx != t.received && own.Tx.Algorithm != compress.None {
		downErr = t.down.RestartEncoder(own.Tx)
	}
	if err := errors.Join(upErr, downErr); err != nil {
		t.s.hangUp(event.CompressionFailed, err.Error())
	}
	t.s.resetting = false
}
