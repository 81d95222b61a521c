package sip

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
)

func TestACallComesInRingsAndIsAnswered(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.far.begin("INVITE", "+1-01", relayOffer)
		ringing := r.far.hear(180, "!m=audio")
		r.has(1, callcontrol.Inactive, callcontrol.Ringing, callcontrol.CallerID)
		for _, s := range r.line(1).signals {
			if s.Kind == callcontrol.CallerID && (s.Caller.Number != "201" || s.Caller.Name != "Far End") {
				r.Errorf("the caller is %+v", s.Caller)
			}
		}
		r.hook(1, true)
		if ok := r.far.hear(200, "udpsprt 120", "v150fw"); tag(ok.To().Params) != tag(ringing.To().Params) || !r.line(1).Agreed.SPRT.OK {
			r.Errorf("the answer has another tag, or no relay:\n%v", ok)
		}
		r.has(1, callcontrol.SendReceive)
		r.wait(600 * time.Millisecond)
		r.far.hear(200) // again, for want of an ACK
		r.far.send("ACK")
		r.wait(time.Hour)
		r.hook(1, false)
		r.far.reply(r.far.asked("BYE sip:201@"+farAddress, "Q.850;cause=16"), 200)
		if r.has(1, 0); len(r.calls) != 0 {
			r.Error("the call is still kept")
		}
	})
}

func TestACancelledCallStopsRinging(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.far.begin("INVITE", "101", plainOffer)
		ours := "tag=" + tag(r.far.hear(180).To().Params)
		r.far.send("CANCEL")
		r.far.hear(200, "CANCEL", ours)
		r.far.hear(487, ours)
		r.has(1, 0)
		r.callIn(plainOffer)
	})
}

func TestAnUnansweredCallIsKeptAliveAndThenGivenUp(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.far.begin("INVITE", "101", plainOffer)
		r.wait(ringLimit - time.Second)
		if n := r.far.skip(); n != 3 {
			r.Errorf("%d provisional responses came in 3 minutes", n)
		}
		r.wait(time.Second)
		if r.has(1, 0); !strings.Contains(fmt.Sprint(r.wire.out), "cause=19") {
			r.Errorf("the responses are %v", r.wire.out)
		}
	})
}

func TestAnAnswerThatIsNeverAcknowledgedEndsTheCall(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.far.begin("INVITE", "101", plainOffer)
		r.hook(1, true)
		r.wait(transactionLimit - time.Millisecond)
		r.far.skip()
		r.wait(time.Millisecond)
		r.far.asked("BYE", "cause=102")
		r.has(1, 0, callcontrol.ReorderTone)
	})
}

func TestByeWaitsForTheAck(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.far.begin("INVITE", "101", plainOffer)
		r.far.hear(180)
		r.hook(1, true)
		r.hook(1, false)
		r.far.hear(200)
		r.far.quiet()
		r.far.send("ACK")
		r.far.asked("BYE")
	})
}

func TestAnInviteWithNoOfferIsGivenOne(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.far.begin("INVITE", "101")
		r.far.hear(180)
		r.hook(1, true)
		r.far.hear(200, "udpsprt")
		if r.far.send("ACK", relayOffer); !r.line(1).Agreed.SPRT.OK {
			r.Error("the answer in the ACK was not taken")
		}
		r.far.begin("INVITE", "102")
		r.hook(2, true)
		r.far.hear(180)
		r.far.hear(200)
		r.far.send("ACK")
		r.far.asked("BYE", "cause=88")
	})
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		user   string
		parts  []string
		status int
		text   string
	}{
		"an unknown number":   {"999", []string{plainOffer}, 404, "cause=1;"},
		"a short number":      {"10", []string{plainOffer}, 484, "cause=28"},
		"a peer's number":     {"202", []string{plainOffer}, 404, ""},
		"an unknown name":     {"aaln/3", []string{plainOffer}, 404, ""},
		"no G.711":            {"101", []string{strings.Replace(plainOffer, "AVP 0", "AVP 18", 1)}, 488, "Warning: 305"},
		"only SRTP":           {"101", []string{strings.Replace(plainOffer, "AVP", "SAVP", 1)}, 488, ""},
		"a multicast address": {"101", []string{strings.ReplaceAll(plainOffer, "127.0.2.1", "224.0.0.9")}, 488, "Warning: 301"},
		"a broken descriptor": {"101", []string{"v=0\r\nm=audio\r\n"}, 400, "Warning: 399"},
		"another body":        {"101", []string{"Content-Type: text/plain", plainOffer}, 415, "Accept: application/sdp"},
		"an extension":        {"101", []string{"Require: 100rel, timer", plainOffer}, 420, "Unsupported: 100rel\r"},
		"a short timer":       {"101", []string{"k: timer", "x: 30", plainOffer}, 422, "Min-SE: 90"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, nil, func(r *rig) {
				r.far.begin("INVITE", c.user, c.parts...)
				r.far.hear(c.status, c.text)
				r.has(1, 0)
				r.callIn(plainOffer)
			})
		})
	}
}

func TestAFullOrDrainingGatewaySays503(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.callIn(plainOffer)
		other := r.party("127.0.2.1:5062", "202")
		other.begin("INVITE", "101", plainOffer)
		other.hear(486, "cause=17")
		other.begin("INVITE", "100", plainOffer)
		other.hear(180)
		r.has(2, callcontrol.Inactive, callcontrol.Ringing, callcontrol.CallerID)
		third := r.party("127.0.2.1:5064", "203")
		for _, number := range []string{"100", "101"} {
			third.begin("INVITE", number, plainOffer)
			third.hear(503, "cause=17", "!Retry-After")
		}
		third.begin("OPTIONS", "")
		third.hear(200, "m=audio 0 udpsprt", "m=audio 0 RTP/AVP", "Allow: INVITE", "Supported: timer")

		other.send("CANCEL")
		r.Drain()
		third.begin("INVITE", "102", plainOffer)
		third.hear(503, "cause=41")
		third.begin("OPTIONS", "")
		third.hear(503)
		r.far.send("INVITE", plainOffer) // a call that is up goes on
		r.far.hear(200)
		r.far.send("ACK")
		r.Shutdown()
		r.far.asked("BYE", "cause=41")
		if n := r.Counters(); n.Unavailable != 3 || n.Incoming != 6 || n.Answered != 1 {
			r.Errorf("the counts are %+v", n)
		}
	})
	run(t, func(c *Config) { c.Admit = func() error { return errors.New("no") } }, func(r *rig) {
		r.far.begin("INVITE", "101", plainOffer)
		r.far.hear(503)
	})
}

func TestALineOfAnotherControllerIsLeftAlone(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.line(1).Connections = []callcontrol.Connection{{ID: 1, Mode: callcontrol.ReceiveOnly}}
		r.far.begin("INVITE", "101", plainOffer)
		r.far.hear(486)
		r.hook(1, true)
		r.has(1, callcontrol.ReceiveOnly)
	})
}

func TestAnAlarmEndsACallAndRefusesOthers(t *testing.T) {
	run(t, nil, func(r *rig) {
		r.callIn(plainOffer)
		r.happen(1, callcontrol.Event{Kind: callcontrol.OutOfService})
		r.far.reply(r.far.asked("BYE", "cause=27"), 200)
		r.far.begin("INVITE", "101", plainOffer)
		r.far.hear(480)
		r.happen(2, callcontrol.Event{Kind: callcontrol.OutOfService})
		r.far.begin("INVITE", "101", plainOffer)
		r.far.hear(503, "cause=27")
	})
}

func TestAnUnknownSourceCanRouteNothing(t *testing.T) {
	run(t, nil, func(r *rig) {
		for _, address := range []string{"127.9.9.9:5060", "127.0.1.1:5070"} {
			stranger := r.party(address, "201")
			for _, method := range []string{"INVITE", "REGISTER", "OPTIONS"} {
				stranger.begin(method, "101", plainOffer)
				stranger.expect("SIP/2.0 403", "!m=audio")
			}
			r.wait(time.Minute)
			stranger.quiet() // nothing is repeated to an address that may be forged
		}
		if r.has(1, 0); r.Counters().Forbidden != 6 || len(r.log) != 2 || r.transport.Pool(udp).Get("127.9.9.9:5060") != nil {
			r.Errorf("the counts are %+v, and the log %v", r.Counters(), r.log)
		}
	})
}

func TestWithNothingConfiguredLoopbackGetsTheFirstFreeLine(t *testing.T) {
	run(t, func(c *Config) { c.Peers, c.Route = nil, nil }, func(r *rig) {
		r.hook(1, true)
		r.has(1, 0) // it waits, with no dial tone
		r.far.begin("INVITE", "aaln/2", plainOffer)
		r.far.hear(180)
		r.far.begin("INVITE", "anyone", plainOffer)
		r.far.hear(200)
		r.has(1, callcontrol.SendReceive)
	})
}

func TestAnExchangeLineIsGivenTheNumber(t *testing.T) {
	run(t, func(c *Config) { c.Lines[0].Exchange = true }, func(r *rig) {
		r.far.begin("INVITE", "101", plainOffer)
		r.far.hear(183, "m=audio")
		r.hook(1, true)
		r.wait(exchangeDelay)
		var dialled []byte
		for range 3 {
			r.has(1, callcontrol.SendOnly, callcontrol.DTMF)
			var done callcontrol.Event
			for id, s := range r.line(1).signals {
				dialled, done = append(dialled, s.Digit), callcontrol.Event{Kind: callcontrol.SignalDone, Signal: id}
			}
			r.happen(1, done)
		}
		r.far.hear(200)
		if r.has(1, callcontrol.SendReceive); string(dialled) != "101" {
			r.Errorf("%q was dialled", dialled)
		}
	})
}

func TestWhatVendorsOffer(t *testing.T) {
	const head = "c=IN IP4 127.0.2.1\nm=audio 4000 RTP/AVP 18 0 118\na=rtpmap:0 PCMU/8000/1\na=rtpmap:118 v150fw/8000\n"
	const latent = head + "a=sqn:0\na=cdsc: 3 audio udsprt 119\na=cpar: a=sprtmap:119 V150MR/8000\n"
	for name, c := range map[string]struct {
		parts []string
		relay bool
		texts []string
	}{
		"SPRT on its own line": {[]string{relayOffer}, true, []string{"m=audio 6002 udpsprt 120", "!cdsc"}},
		"a latent capability, misspelt, with no o=, s=, t= or fmtp": {
			[]string{latent}, true, []string{"audio udpsprt 119", "m=audio 6000 RTP/AVP 0 ", "!m=audio 6002"},
		},
		"split and wild parameters": {
			[]string{latent + "a=cpar:a=fmtp:119 mr=1;mg=0\na=cpar:a=fmtp:119 CDCselect=1\na=cpar:a=sprtparm:$ 9999 $\na=cpar:a=vndpar:2 9 2 15\n"}, true, nil,
		},
		"bare CRs, trailing spaces and a blank line": {[]string{strings.ReplaceAll(latent, "\n", "  \r") + "\r\n"}, true, nil},
		"no V.150.1":       {[]string{plainOffer}, false, []string{"RTP/AVP 0\r", "!sprt"}},
		"V.152 alone":      {[]string{strings.Replace(plainOffer, "AVP 0", "AVP 0 98", 1) + "a=rtpmap:98 PCMU/8000\r\na=gpmd:98 vbd=yes\r\n"}, false, []string{"gpmd:98 vbd=yes"}},
		"video and T.38":   {[]string{relayOffer + "m=video 5000 RTP/AVP 31\r\nm=image 5002 udptl t38\r\n"}, true, []string{"m=video 0", "m=image 0"}},
		"ISUP beside them": {[]string{"Content-Type: multipart/mixed;boundary=b", "--b\r\nContent-Type: application/ISUP\r\n\r\n\x01\x00\r\n--b\r\nContent-Type: application/sdp\r\n\r\n" + relayOffer + "\r\n--b--\r\n"}, true, nil},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(c *Config) { c.Lines[0].Answers = true }, func(r *rig) {
				r.hook(1, true)
				r.far.begin("INVITE", "101", c.parts...)
				if r.far.hear(200, c.texts...); r.line(1).Agreed.SPRT.OK != c.relay {
					r.Errorf("the agreement is %+v", r.line(1).Agreed)
				}
			})
		})
	}
}

func TestMessagesInAnyFormAreRead(t *testing.T) {
	const invite = "INVITE tel:101;phone-context=x SIP/2.0\nv: SIP/2.0/UDP 127.0.2.1:5060;branch=z9hG4bK1  \nF: <sip:anonymous@x>;TAG=1\n" +
		"t: <sip:101@x>\nCALL-ID: 1\ncseq: 1 INVITE\nm:\n <sip:201@127.0.2.1>\nc: Application/SDP\n\n"
	for _, ending := range []string{"\r\n", "\n", "\r"} {
		run(t, nil, func(r *rig) {
			r.far.write("\r\n\r\n")
			r.far.write("INVITE nonsense")
			r.far.write(strings.ReplaceAll(invite, "\n", ending) + relayOffer)
			r.far.hear(180)
			r.far.write("OPTIONS sip:x SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.2.1:5060;branch=z9hG4bK2\r\nCSeq: 1 OPTIONS\r\n\r\n")
			r.far.expect("SIP/2.0 400")
		})
	}
}

func TestTheDataInHandCrossesBeforeACallEnds(t *testing.T) {
	var holding bool
	var farGone []bool
	hold := func(c *Config) {
		c.Delivering = func(_ string, _ callcontrol.ConnectionID, gone bool) bool {
			farGone = slices.Compact(append(farGone, gone))
			return holding
		}
	}
	for _, weHangUp := range []bool{true, false} {
		run(t, hold, func(r *rig) {
			holding, farGone = true, nil
			if r.callIn(relayOffer); weHangUp {
				r.hook(1, false)
			} else {
				r.far.send("BYE")
				r.far.hear(200)
			}
			r.wait(time.Minute)
			r.far.quiet()
			r.has(1, callcontrol.SendReceive)
			r.locked(func() { holding = false })
			if r.wait(deliveryPoll); weHangUp {
				r.far.asked("BYE")
			}
			if len(r.line(1).Connections) != 0 || !slices.Equal(farGone, []bool{!weHangUp}) {
				r.Errorf("the connections are %v, and the gateway was told %v", r.line(1).Connections, farGone)
			}
		})
	}
}
