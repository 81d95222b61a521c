package sip

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/moipgw/moipgw/callcontrol"
)

func TestALineDialsAPeer(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.hook(1, true)
		r.has(1, 0, callcontrol.DialTone)
		r.dial("234")
		invite := r.far.asked("INVITE sip:234@127.0.2.1 ", "From: <sip:101@", "udpsprt", "v150fw")
		r.far.reply(invite, 180)
		r.has(1, callcontrol.ReceiveOnly, callcontrol.RingbackTone)
		r.far.reply(invite, 183, relayOffer)
		r.happen(1, callcontrol.Event{Kind: callcontrol.MediaStart, Connection: r.line(1).Connections[0].ID})
		r.far.reply(invite, 180)
		if r.has(1, callcontrol.ReceiveOnly); r.line(1).Agreed.RemoteRTP.Port() != 4000 {
			r.Error("early media was not taken")
		}
		for range 2 { // the second is a repeat
			r.far.reply(invite, 200, relayOffer)
			r.far.asked("ACK", "CSeq: 1 ACK", "tag=201")
		}
		r.has(1, callcontrol.SendReceive)
		r.far.send("BYE", "Reason: SIP;cause=200, Q.850 ;cause=31;text=\"234\"")
		r.far.hear(200)
		r.has(1, 0, callcontrol.ReorderTone)
		if said := fmt.Sprint(r.log); !strings.Contains(said, "cause 31") || strings.Contains(said, "234") {
			r.Errorf("the log must have the cause and not the number: %s", said)
		}
	})
}

func TestWhatACallerHearsOfAFailure(t *testing.T) {
	for _, c := range []struct {
		status int
		header string
		tone   callcontrol.SignalKind
	}{
		{486, "X: y", callcontrol.BusyTone}, {503, "Reason: Q.850;cause=17", callcontrol.BusyTone},
		{404, "X: y", callcontrol.ReorderTone}, {302, "X: y", callcontrol.ReorderTone},
		{401, `WWW-Authenticate: Digest realm="r", nonce="n"`, callcontrol.ReorderTone},
	} {
		run(t, nil, func(r *rig) {
			r.dial("201")
			r.far.reply(r.far.asked("INVITE"), c.status, c.header)
			r.far.asked("ACK")
			r.has(1, 0, c.tone)
			r.hook(1, false)
			r.has(1, 0)
		})
	}
	for _, digits := range []string{"", "2", "9", "201"} { // the last is never answered
		run(t, nil, func(r *rig) {
			r.dial(digits)
			r.wait(transactionLimit)
			r.has(1, 0, callcontrol.ReorderTone)
		})
	}
}

func TestHangingUpCancels(t *testing.T) {
	for _, final := range []int{487, 200, 0} {
		run(t, nil, func(r *rig) {
			r.dial("201")
			invite := r.far.asked("INVITE")
			r.hook(1, false)
			r.far.quiet() // until there is a provisional response
			r.far.reply(invite, 100)
			r.far.reply(r.far.asked("CANCEL", invite.Via().Value(), "CSeq: 1 CANCEL", "cause=16"), 200)
			if final != 0 {
				r.far.reply(invite, final, plainOffer)
				r.far.asked("ACK")
			}
			if final == 200 { // the answer crossed the CANCEL
				r.far.reply(r.far.asked("BYE"), 200)
			}
			r.wait(transactionLimit)
			if r.has(1, 0); len(r.calls) != 0 {
				r.Errorf("after %d the call is still kept", final)
			}
		})
	}
}

func TestASecondAnswerToAForkedCallIsEnded(t *testing.T) {
	run(t, nil, func(r *rig) {
		invite := r.callOut(relayOffer)
		other := r.party("127.0.2.1:5062", "other")
		other.reply(invite, 200, plainOffer)
		other.asked("ACK", "tag=other")
		other.reply(other.asked("BYE", "tag=other"), 200)
		r.far.send("OPTIONS")
		if r.far.hear(200); !r.line(1).Agreed.SPRT.OK {
			r.Error("the first call was disturbed")
		}
	})
}

func TestRequestsFollowTheRecordedRoute(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.dial("201")
		r.far.reply(r.far.asked("INVITE"), 200, "Record-Route: <sip:127.0.3.2;lr>, <sip:127.0.3.1;lr>", plainOffer)
		proxy := r.party("127.0.3.1:5060", "")
		proxy.asked("ACK sip:201@"+farAddress, "Route: <sip:127.0.3.1;lr>\r\nRoute: <sip:127.0.3.2;lr>")
		r.hook(1, false)
		if proxy.reply(proxy.asked("BYE"), 200); len(r.calls) != 0 {
			r.Error("the response of a proxy that is no peer was not taken")
		}
	})
	run(t, nil, func(r *rig) {
		r.callIn("Record-Route: <sip:127.0.3.1>", plainOffer)
		r.hook(1, false)
		r.party("127.0.3.1:5060", "").asked("BYE sip:127.0.3.1 ", "Route: <sip:201@") // a strict router
	})
}

func TestAPeerThatRefusesSPRTGetsVBD(t *testing.T) {
	// What it could do is no agreement, since we have not said where our SPRT is.
	answer, _, _ := strings.Cut(relayOffer, "m=audio 4002")
	answer += "a=sqn:0\r\na=cdsc: 1 audio udpsprt 120\r\na=cpar: a=sprtmap:120 v150mr/8000\r\n"
	run(t, nil, func(r *rig) {
		r.dial("201")
		r.far.reply(r.far.asked("INVITE", "udpsprt"), 488)
		r.far.asked("ACK")
		r.far.reply(r.far.asked("INVITE", "!udpsprt", "vbd=yes", "CSeq: 2"), 200, answer)
		r.far.asked("ACK")
		if r.has(1, callcontrol.SendReceive); r.line(1).Agreed.SPRT.OK {
			r.Error("relay was agreed")
		}
	})
}

func TestTwoOfOurLinesCallEachOther(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.dial("102")
		r.has(1, callcontrol.ReceiveOnly, callcontrol.RingbackTone)
		r.hook(2, true)
		r.has(1, callcontrol.SendReceive)
		r.has(2, callcontrol.SendReceive)
		r.hook(1, false)
		r.has(2, 0, callcontrol.ReorderTone)
		r.dial("101")
		r.has(1, 0, callcontrol.BusyTone)
	})
}

func TestTheEndsOfAHotlineJoinInAnyOrder(t *testing.T) {
	hotline := func(c *Config) { c.Lines[0].Hotline = Destination{"far", "aaln/1"} }
	for _, farWins := range []bool{true, false} {
		run(t, hotline, func(r *rig) {
			r.hook(1, true)
			ours := r.far.asked("INVITE sip:aaln/1@")
			r.far.id, r.far.uri, r.far.from, r.far.to = map[bool]string{true: "z", false: "0"}[farWins], "sip:101@x", "<sip:far@x>;tag=1", "<sip:101@x>"
			if r.far.send("INVITE", relayOffer); farWins {
				r.far.hear(200)
				r.far.reply(ours, 486)
			} else {
				r.far.hear(486)
				r.far.reply(ours, 200, relayOffer)
			}
			r.has(1, callcontrol.SendReceive)
		})
	}
	run(t, hotline, func(r *rig) {
		r.hook(1, true)
		r.wait(time.Minute) // the far gateway is down
		r.far.skip()
		r.far.begin("INVITE", "101", relayOffer)
		r.far.hear(200)
		r.has(1, callcontrol.SendReceive)
	})
}

func withAccount(register bool) func(*Config) {
	return func(c *Config) {
		p := &c.Peers[0]
		p.User, p.Password, p.Domain, p.Register = "account", "sesame", "provider.invalid", register
	}
}

func (r *rig) checkCredentials(req *sipgo.Request, header, algorithm string) {
	r.Helper()
	given, err := digest.ParseCredentials(req.GetHeader(header).Value())
	if err != nil {
		r.Fatal(err)
	}
	right, _ := digest.Digest(&digest.Challenge{Realm: "r", Nonce: "n", Algorithm: algorithm, QOP: []string{"auth"}},
		digest.Options{Method: string(req.Method), URI: req.Recipient.String(), Username: "account", Password: "sesame", Cnonce: given.Cnonce, Count: given.Nc})
	if given.Response != right.Response {
		r.Errorf("the credentials are wrong:\n%v", req)
	}
}

func TestACallAnswersAProxyAndAServer(t *testing.T) {
	run(t, withAccount(false), func(r *rig) {
		r.dial("201")
		r.far.reply(r.far.asked("INVITE sip:201@provider.invalid", "From: <sip:account@provider.invalid>"), 407,
			`Proxy-Authenticate: Digest realm="r", nonce="n", algorithm=OTHER`, `Proxy-Authenticate: Digest realm="r", nonce="n", algorithm=SHA-256, qop="auth"`)
		r.far.asked("ACK")
		r.far.reply(r.far.asked("INVITE"), 401, `WWW-Authenticate: Digest realm="r", nonce="n", qop="auth,auth-int"`)
		r.far.asked("ACK")
		invite := r.far.asked("INVITE", "CSeq: 3", "!sesame")
		r.checkCredentials(invite, "Proxy-Authorization", "SHA-256")
		r.checkCredentials(invite, "Authorization", "")
		r.far.reply(invite, 200, plainOffer)
		r.far.asked("ACK", "CSeq: 3", "Proxy-Authorization")
	})
}

func TestRegistrationIsKeptUpAndEnded(t *testing.T) {
	const challenge = `WWW-Authenticate: Digest realm="r", nonce="n", qop="auth"`
	run(t, withAccount(true), func(r *rig) {
		r.far.reply(r.far.asked("REGISTER sip:provider.invalid ", "To: <sip:account@provider.invalid>", "Expires: 300"), 423, "Min-Expires: 600")
		r.far.reply(r.far.asked("REGISTER", "Expires: 600"), 401, challenge)
		second := r.far.asked("REGISTER")
		r.checkCredentials(second, "Authorization", "")
		r.far.reply(second, 200, "Contact: <sip:account@127.0.1.1>;expires=100, <sip:account@127.0.7.7>;expires=3000")
		r.wait(49 * time.Second)
		if r.far.quiet(); r.Counters().Registrations != 1 {
			r.Error("it is not registered")
		}
		r.wait(time.Second)

		// A password that is refused is tried once in each round.
		for _, wait := range []time.Duration{firstRetry, 2 * firstRetry} {
			r.far.reply(r.far.asked("REGISTER", second.CallID().Value()), 401, challenge)
			r.far.reply(r.far.asked("REGISTER"), 401, challenge)
			r.wait(wait - time.Millisecond)
			r.far.quiet()
			r.wait(time.Millisecond)
		}
		r.far.reply(r.far.asked("REGISTER"), 200)
		r.Drain()
		r.wait(0)
		r.far.asked("REGISTER", "Expires: 0")
		if said := fmt.Sprintf("%v %+v %#v", r.log, r.cfg.Peers, r.cfg.Peers); !strings.Contains(said, "password is wrong") || strings.Contains(said, "sesame") {
			r.Errorf("the log must tell of the failure, and nothing may show the password: %s", said)
		}
	})
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]Address{
		"192.0.2.1": {udp, "192.0.2.1", 5060}, " SIP:Far.Example:5080;Transport=TCP": {tcp, "far.example", 5080},
		"sips:[2001:db8::1]": {secure, "2001:db8::1", 5061}, "far:5070;transport=tls": {secure, "far", 5070},
		"": {}, "far:x": {}, "far:70000": {}, "far;transport=ws": {}, "192.0.2": {}, "192.0.2.0/24": {}, "sip:me:sesame@far": {},
	} {
		if got, err := ParseAddress(text); got != want || (err == nil) != (want != Address{}) || strings.Contains(fmt.Sprint(err), "sesame") {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestAFarEndThatVanishesWhileItRingsIsGivenUp(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.dial("201")
		invite := r.far.asked("INVITE")
		for range 10 {
			r.far.reply(invite, 180)
			r.wait(provisionalPeriod)
		}
		r.has(1, callcontrol.ReceiveOnly, callcontrol.RingbackTone)
		r.wait(ringLimit + transactionLimit - provisionalPeriod)
		r.far.asked("CANCEL", "cause=19")
		r.wait(transactionLimit)
		if r.has(1, 0, callcontrol.ReorderTone); len(r.calls) != 0 {
			r.Error("the call is still kept")
		}
	})
}

func TestACallThatWasGivenUpIsNotMadeAgainForAChallenge(t *testing.T) {
	run(t, withAccount(false), func(r *rig) {
		r.dial("201")
		r.hook(1, false)
		r.far.reply(r.far.asked("INVITE"), 407, `Proxy-Authenticate: Digest realm="r", nonce="n"`)
		r.far.asked("ACK")
		if r.far.quiet(); len(r.calls) != 0 {
			r.Error("the call is still kept")
		}
	})
}

func TestAChallengeIsReadHoweverItIsSpaced(t *testing.T) {
	for rest, want := range map[string]string{`qop="auth-int, auth"`: "qop=auth,", "\tqop=\"Auth\"": "qop=auth,", `qop=""`: "!qop"} {
		run(t, withAccount(true), func(r *rig) {
			r.far.reply(r.far.asked("REGISTER"), 401, `WWW-Authenticate: Digest realm="r",nonce="n",`+rest)
			r.far.asked("REGISTER", "Authorization", want)
		})
	}
}

func TestANetworkThatIsDownIsLoggedWithoutTheNumber(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.wire.fault = &net.OpError{Op: "write", Net: "udp", Err: syscall.ENETUNREACH}
		r.dial("234")
		r.has(1, 0, callcontrol.ReorderTone)
		if said := fmt.Sprint(r.log); !strings.Contains(said, "unreachable") || strings.Contains(said, "234") {
			r.Errorf("the log must have the cause and not the number: %s", said)
		}
	})
}

func TestTLSKeepsToThePeersName(t *testing.T) {
	named := Address{secure, "far.invalid", 5061}
	d := dialog{flow: flow{remote: named}, origin: netip.MustParseAddr("127.0.2.1"), target: Address{secure, "127.0.2.1", 5061}.uri("201")}
	if got := d.way().remote; got != named {
		t.Errorf("a new connection would go to %v, which the certificate need not name", got)
	}
}

func TestAProviderMayCallFromWhereWeAreRegistered(t *testing.T) {
	run(t, withAccount(true), func(r *rig) {
		r.far.reply(r.far.asked("REGISTER"), 200)
		r.locked(func() { r.peers[0].addresses = []netip.Addr{netip.MustParseAddr("127.0.2.2")} }) // as its name now gives
		r.callIn(plainOffer)
	})
}

func TestAHotlineRingsForAsLongAsItsCallerIsThere(t *testing.T) {
	hotline := func(c *Config) { c.Lines[0].Hotline = Destination{"far", "aaln/1"} }
	// probe returns the one request among the 180s that come in the time.
	probe := func(r *rig, d time.Duration) (req *sipgo.Request) {
		r.wait(d)
		for m := r.far.next(); m != nil; m = r.far.next() {
			if asked, ok := m.(*sipgo.Request); ok && req == nil && asked.Method == sipgo.OPTIONS {
				req = asked
			}
		}
		return req
	}
	const killed = 0
	for _, status := range []int{200, 405, 481, 408, killed} {
		run(t, hotline, func(r *rig) {
			r.far.begin("INVITE", "101", relayOffer)
			r.far.reply(probe(r, ringLimit), 200)
			for range 10 {
				r.far.reply(probe(r, provisionalPeriod), 200)
			}
			if req := probe(r, provisionalPeriod); status != killed {
				r.far.reply(req, status)
			}
			if r.wait(transactionLimit); status == 200 || status == 405 {
				r.has(1, callcontrol.Inactive, callcontrol.Ringing, callcontrol.CallerID)
				r.hook(1, true)
				r.far.hear(200)
			} else {
				r.has(1, 0)
			}
		})
	}
	run(t, hotline, func(r *rig) { // as the caller, we answer such a probe
		r.hook(1, true)
		invite := r.far.asked("INVITE")
		r.far.reply(invite, 180)
		r.far.send("OPTIONS")
		r.far.hear(200)
		r.far.reply(invite, 200, relayOffer)
		r.has(1, callcontrol.SendReceive)
	})
}
