package relay_test

// New descriptors in the middle of a relayed call.

import (
	"strings"
	"testing"
	"time"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/modems"
)

func TestOnlyDescriptorsWithoutRelayEndARelayedCall(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*sdp.Agreement)
		goesOn bool
	}{
		"explicit acknowledgement": {func(a *sdp.Agreement) { a.ExplicitAck = true }, true},
		"redundancy":               {func(a *sdp.Agreement) { a.SSERed = sdp.Payload{OK: true, Send: redPayload} }, true},
		"no SSE":                   {func(a *sdp.Agreement) { a.SSE.OK = false }, false},
		"no SPRT":                  {func(a *sdp.Agreement) { a.SPRT.OK = false }, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := meet(t, modems.Caller, lapm, 0, plainInit)
			s.until("linked", func() bool { return s.modem.Established.Protocol != 0 })
			test.change(&s.agreed)
			s.channel.Configure(s.agreed)
			s.run(10 * time.Second)
			if mode := s.channel.Mode(); (mode == event.Relay) != test.goesOn || s.modem.Down() == test.goesOn {
				t.Errorf("the mode is %v, and the modem is down: %v", mode, s.modem.Down())
			}
			if said := s.said(0, event.Cleared); !test.goesOn && !strings.Contains(said, "descriptors") {
				t.Errorf("the gateway gave the cause %q", said)
			}
		})
	}
}
