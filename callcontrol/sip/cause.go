package sip

// Why a call ends or is refused, as Q.850 and SIP say it.

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

// cause is why a call ends: a cause of Q.850, and the status for an INVITE that
// is still unanswered (RFC 3398, 8.2.6.1).
type cause struct {
	q850, status int
	text         string
}

const userBusy = 17

var (
	normal      = cause{16, 480, "normal call clearing"}
	busy        = cause{userBusy, 486, "user busy"}
	full        = cause{userBusy, 503, "all lines are busy"}
	noAnswer    = cause{19, 480, "no answer"}
	unallocated = cause{1, 404, "no such number"}
	incomplete  = cause{28, 484, "the number is incomplete"}
	outOfOrder  = cause{27, 480, "the line is out of service"}
	noLine      = cause{27, 503, "no line is in service"}
	unreachable = cause{31, 480, "the call could not be made"}
	unavailable = cause{41, 503, "the gateway is taking no calls"}
	stopping    = cause{41, 503, "the gateway is stopping"}
	faulted     = cause{41, 500, "the gateway has had a fault"}
	lost        = cause{41, 480, "the far end has lost the call"}
	noMedia     = cause{88, 488, "no common media"}
	timedOut    = cause{102, 480, "a timer has expired"}
)

// header is the Reason of RFC 3326.
func (c cause) header() sipgo.Header {
	return sipgo.NewHeader("Reason", fmt.Sprintf("Q.850;cause=%d;text=%q", c.q850, c.text))
}

// causeOf reads a BYE, a CANCEL or a refusal. The far end's own words are left out,
// since they may hold the number.
func causeOf(m sipgo.Message, what string) (c cause) {
	for _, reason := range items(m, "Reason") {
		if protocol, rest, _ := strings.Cut(reason, ";"); protocol == "q.850" {
			_, value, _ := strings.Cut(rest, "cause=")
			value, _, _ = strings.Cut(value, ";")
			c.q850, _ = strconv.Atoi(value)
		}
	}
	if res, ok := m.(*sipgo.Response); ok {
		if c.status, what = res.StatusCode, fmt.Sprint(what, " with ", res.StatusCode); res.Source() == "" {
			what = res.Reason
		}
	}
	if c.text = what; c.q850 != 0 {
		c.text += fmt.Sprintf(", cause %d", c.q850)
	}
	return c
}

func (c cause) isBusy() bool {
	return c.q850 == userBusy || c.status == sipgo.StatusBusyHere || c.status == sipgo.StatusGlobalBusyEverywhere
}

// refuseOffer answers a request whose descriptor could not be taken.
func refuseOffer(req *sipgo.Request, err error) *sipgo.Response {
	switch fault := callcontrol.FaultOf(err); {
	case errors.Is(err, errBodyType):
		return reply(req, sipgo.StatusUnsupportedMediaType, sipgo.NewHeader("Accept", sdpType))
	case errors.Is(err, sdp.ErrMalformed):
		return reply(req, sipgo.StatusBadRequest, warning(399, err))
	case fault == callcontrol.ErrNoCommonCodec:
		return reply(req, sipgo.StatusNotAcceptableHere, warning(305, err))
	case fault == callcontrol.ErrUnsupportedDescriptor:
		return reply(req, sipgo.StatusNotAcceptableHere, warning(301, err))
	}
	return reply(req, sipgo.StatusServiceUnavailable, unavailable.header())
}

// warning has a code of RFC 3261, 20.43.
func warning(code int, err error) sipgo.Header {
	return sipgo.NewHeader("Warning", fmt.Sprintf(`%d gateway "%s"`, code, displayable(err.Error())))
}

// refusalCause is causeOf for a response.
func refusalCause(res *sipgo.Response) cause {
	c := causeOf(res, "refused")
	if c.status == sipgo.StatusUnauthorized || c.status == sipgo.StatusProxyAuthRequired {
		c.text += ": the user or the password is wrong or missing"
	}
	return c
}
