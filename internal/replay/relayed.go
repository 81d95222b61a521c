package replay

// This file follows a call that crossed a captured network by modem relay. Each
// gateway's messages tell of its own leg.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/replay/capture"
	"github.com/moipgw/moipgw/internal/v150"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/sse"
)

// longestRelayStep is the longest that a leg's training leaves the network idle, in seconds.
const longestRelayStep = 25.0

// leg returns nothing of a session that belongs to another call on the connection.
func (n *connection) leg(side modems.Role) (r capture.Relay) {
	if s := n.sides[side].Stream; s != nil && s.Relay != nil {
		r = *s.Relay
	}
	if !n.within(r.ConnectAt) {
		r.Connect = nil
	}
	if !n.within(r.CleardownAt) {
		r.Cleardown = nil
	}
	r.Changes = slices.DeleteFunc(slices.Clone(r.Changes), func(c capture.Change) bool { return !n.within(c.At) })
	return r
}

// askedForRelay returns when a side's gateway first did, or a negative time.
func (n *connection) askedForRelay(side modems.Role) time.Duration {
	if i := slices.IndexFunc(n.states[side], func(s capture.State) bool { return s.State == sse.ModemRelay }); i >= 0 {
		return n.states[side][i].At
	}
	return -1
}

func modulationOf(m v150.Modulation) string {
	if m == v150.Bell212 {
		return modems.Bell212A.String()
	} else if known, err := modems.ParseModulation(m.String()); err == nil {
		return known.String()
	}
	return ""
}

// end takes a gateway whose descriptor is not in the capture to pass on its modem's
// compression, as all do but those that transcompress both ways.
func (n *connection) end(side modems.Role, leg capture.Relay) (e relay.End) {
	if e.OnRamp = side == modems.Caller; leg.Connect != nil {
		e.Connect = *leg.Connect
	}
	if d := n.sides[side].Descriptor; d != nil {
		if answer, err := sdp.Negotiate(defaultGateway(), sdp.Options{}, d); err == nil {
			e.Declared = answer.Agreed.RemoteRelay
		}
	}
	return e
}

func linkOf(m *v150.Connect) (errorControl, compression string) {
	name := func(names []string, code uint8) string { return names[min(int(code), len(names)-1)] }
	return name([]string{"none", "lapm", "mnp"}, uint8(m.ErrorControl)), name([]string{"none", "v42bis", "v44", "MNP5"}, uint8(m.Compression))
}

func (n *connection) readRelay(c *Call) {
	legs := [2]capture.Relay{n.leg(modems.Caller), n.leg(modems.Answerer)}
	begun := max(n.askedForRelay(modems.Caller), n.askedForRelay(modems.Answerer))
	h := history{interrupted: map[string]int{}}
	for _, p := range c.Phases {
		if begun < 0 || p.At < seconds(begun) {
			h.enter(p.Name, p.At)
		}
	}
	if begun >= 0 {
		h.enter(phaseTraining, seconds(begun))
	}
	if first := cmp.Or(legs[modems.Caller].Connect, legs[modems.Answerer].Connect); first != nil {
		c.Modulation, c.Link = modulationOf(first.Modulation), new(Link)
		c.Link.ErrorControl, c.Link.Compression = linkOf(first)
		n.readData(c, legs)
	}
	if legs[0].Connect != nil && legs[1].Connect != nil {
		c.Rates = followLegs(&h, legs)
	}
	c.Phases, n.history = h.phases.Items(), h
}

// followLegs returns the rates of a call whose legs have both connected, and adds its phases.
func followLegs(h *history, legs [2]capture.Relay) []Rates {
	type change struct {
		capture.Change
		side int
	}
	var changes []change
	for side, leg := range legs {
		for _, c := range leg.Changes {
			if c.At > leg.ConnectAt {
				changes = append(changes, change{c, side})
			}
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.At, b.At) })
	start, now := seconds(max(legs[0].ConnectAt, legs[1].ConnectAt)), [2]int{int(legs[0].Connect.ReceiveRate), int(legs[1].Connect.ReceiveRate)}
	rates := []Rates{{start, now[0], now[1]}}
	h.enter(PhaseData, start)
	var down [2]bool
	for _, c := range changes {
		at := max(seconds(c.At), start)
		switch down[c.side] = c.Kind != v150.PhysicalUp; c.Kind {
		case v150.Retrain:
			h.enter(phaseTraining, at)
		case v150.RateRenegotiation:
			h.enter(phaseRenegotiation, at)
		case v150.PhysicalUp:
			now[c.side] = int(c.ReceiveRate)
			if rates = append(rates, Rates{at, now[0], now[1]}); !down[1-c.side] {
				h.enter(PhaseData, at)
			}
		}
	}
	return rates
}

// readData expands what each gateway passed on from its modem.
func (n *connection) readData(c *Call, legs [2]capture.Relay) {
	l := newLinkReader(n.analysis)
	l.forms = new([2]compress.Params)
	for role, leg := range legs {
		from := modems.Role(role)
		form, readable := relay.NetworkForm(n.end(from, leg), n.end(from.Other(), legs[from.Other()]))
		if l.forms[from] = form; !readable || leg.Connect == nil {
			l.at = seconds(max(legs[0].ConnectAt, legs[1].ConnectAt))
			if leg.Octets > 0 {
				l.lose(from, "its compression is unknown, or is one that is not read here")
			}
			continue
		}
		err := n.sides[role].Data(func(at time.Duration, data []byte) {
			switch l.at = seconds(at); {
			case at < leg.ConnectAt-time.Duration(longestStep)*time.Second || at >= n.to:
			case len(data) == 0:
				l.lose(from, "the capture missed a packet that was not sent again")
			default:
				l.expand(from, data)
			}
		})
		n.err = cmp.Or(n.err, err)
	}
	l.flush()
	c.Link.CallerOctets, c.Link.AnswererOctets, c.Link.Incomplete = l.directions[0].octets, l.directions[1].octets, l.incomplete
}

func (n *connection) relayVerdict(c *Call) Verdict {
	legs := [2]capture.Relay{n.leg(modems.Caller), n.leg(modems.Answerer)}
	ending := n.relayEnding(legs)
	if legs[0].Connect != nil && legs[1].Connect != nil {
		renegotiations := n.interrupted[phaseRenegotiation]
		if n.phase.Name == phaseRenegotiation && ending != "" {
			renegotiations-- // a cleardown begins as one
		}
		return Verdict{Connected, sentences("Connected by modem relay.", describeLegs(legs), interruptions(n.interrupted[phaseTraining], renegotiations)), ending}
	}
	if legs[0].Octets+legs[1].Octets > 0 {
		return Verdict{Connected, sentences("Connected by modem relay, though the capture does not show how both legs trained.", describeLegs(legs)), ending}
	}
	const failed = "No connection: modem relay began, but "
	for _, side := range []modems.Role{modems.Caller, modems.Answerer} {
		switch other := side.Other(); {
		case n.sides[side].Stream == nil:
			return Verdict{NotFollowed, fmt.Sprintf("Modem relay began, but only the %s's packets are in the capture.", other),
				sentences("Either a firewall or NAT stops the others, or the capture missed them.", ending)}
		case n.askedForRelay(side) < 0 && n.askedForRelay(other) >= 0 && legs[side].Packets == 0:
			return Verdict{Failed, fmt.Sprintf(failed+"the %s's gateway never answered the SSE.", side), "Check that it has V.150.1 turned on, and that both descriptors declare v150fw."}
		case legs[side].Packets == 0 && (legs[other].Repeats > 0 || ending != "") && (n.askedForRelay(other) >= 0 || legs[other].Packets > 0):
			return Verdict{Failed, fmt.Sprintf(failed+"no SPRT came from the %s's gateway.", side), sentences("Check that a firewall or NAT lets its SPRT port through.", ending)}
		}
	}
	missing := "neither leg connected."
	for side, leg := range legs {
		if leg.Connect != nil {
			missing = fmt.Sprintf("the %s's leg never connected.", modems.Role(side).Other())
		}
	}
	if ending == "" && c.End()-n.phase.At < longestRelayStep && !slices.ContainsFunc(c.Events, isRelease) {
		return Verdict{Outcome: CutShort, Summary: sentences("The capture ends while the legs of a relayed call are training.", describeLegs(legs))}
	}
	return Verdict{Failed, sentences(failed+missing, describeLegs(legs)), sentences(ending, "Record that gateway's line to see why its modem did not train.")}
}

func isRelease(e Event) bool { return e.Event == "SIP BYE" || e.Event == "MGCP DLCX" }

func describeLegs(legs [2]capture.Relay) string {
	var all []string
	for side, leg := range legs {
		m := leg.Connect
		if m == nil {
			continue
		}
		sends, receives := m.ReceiveRate, m.TransmitRate
		for _, c := range leg.Changes {
			if c.Kind == v150.PhysicalUp && c.At > leg.ConnectAt {
				sends, receives = c.ReceiveRate, c.TransmitRate
			}
		}
		all = append(all, fmt.Sprintf("The %s sends at %d bit/s and receives at %d in %v%s.", modems.Role(side), sends, receives, m.Modulation, describeLink(linkOf(m))))
	}
	return strings.Join(all, " ")
}

// endedAt returns the time of the first CLEARDOWN, if that is before the given end.
func (n *connection) endedAt(end float64) float64 {
	for role := range n.sides {
		if leg := n.leg(modems.Role(role)); leg.Cleardown != nil {
			end = min(end, seconds(leg.CleardownAt))
		}
	}
	return end
}

// relayEnding tells of the first CLEARDOWN, or else of the first return to audio.
func (n *connection) relayEnding(legs [2]capture.Relay) (text string) {
	first := n.to
	for side, leg := range legs {
		if leg.Cleardown != nil && leg.CleardownAt < first {
			first = leg.CleardownAt
			text = fmt.Sprintf("The %s's gateway cleared down at %.1f s (%v).", modems.Role(side), first.Seconds(), leg.Cleardown.Cause)
		}
	}
	for side, states := range n.states {
		for _, s := range states {
			if s.State == sse.Audio && s.At > n.askedForRelay(modems.Role(side)) && s.At < first {
				first = s.At
				text = fmt.Sprintf("The %s's gateway went back to %v at %.1f s.", modems.Role(side), s.Message, first.Seconds())
			}
		}
	}
	return text
}
