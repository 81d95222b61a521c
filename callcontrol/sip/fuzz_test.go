package sip

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/moipgw/moipgw/callcontrol"
)

// A scene is where a fuzzed message arrives. Except in the first, it is a good one with
// the fuzzer's headers and body.
const (
	asItIs = iota
	opensACall
	withinACall
	answersOurInvite
	answersOurRegister
	fromAnAdapter // that has registered
	answersOurChallenge
	scenes
)

var (
	fuzzedMethods  = []string{"INVITE", "REGISTER", "OPTIONS", "BYE", "CANCEL", "ACK", "UPDATE", "INFO"}
	fuzzedStatuses = []int{200, 180, 183, 302, 401, 407, 422, 423, 486, 491, 503}
)

// staysOnTheWire reports whether each place that a message could have a request sent to is
// on the network in memory. A name would be looked up, and TCP would open a real socket.
func staysOnTheWire(parts []string) bool {
	m, err := sipgo.ParseMessage([]byte("OPTIONS sip:x SIP/2.0\r\n" + finish(parts)))
	if err != nil || m.Via() != nil || m.From() != nil || m.To() != nil {
		return false
	}
	places := recordedRoutes(m)
	for _, h := range m.GetHeaders("Contact") {
		contact, ok := h.(*sipgo.ContactHeader)
		if !ok {
			return false
		}
		places = append(places, contact.Address)
	}
	if contact := m.(*sipgo.Request).Contact(); contact != nil {
		places = append(places, contact.Address)
	}
	for _, uri := range places {
		a := addressOf(uri, udp)
		if ip, err := netip.ParseAddr(a.Host); err != nil || !ip.Is4() || !ip.IsLoopback() || a.Transport != udp {
			return false
		}
	}
	return true
}

// FuzzAnyDatagram leaves no line busy and no call kept, whatever a peer has sent.
func FuzzAnyDatagram(f *testing.F) {
	const challenge = `WWW-Authenticate: Digest realm="r", nonce="n", qop="auth", algorithm=SHA-256`
	for _, method := range fuzzedMethods {
		f.Add(uint8(asItIs), uint8(0), method+" sip:101@x SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.2.1;branch=z9hG4bK1\r\nFrom: <sip:1@x>;tag=1\r\nTo: <sip:101@x>\r\n"+
			"Call-ID: 1\r\nCSeq: 1 "+method+"\r\nContact: *\r\nSession-Expires: 90;refresher=uas\r\n\r\n", relayOffer)
	}
	f.Add(uint8(opensACall), uint8(0), "Record-Route: <sip:127.0.2.2;lr>\r\nP-Asserted-Identity: \"A\" <tel:+1>\r\nPrivacy: id\r\nRequire: timer\r\nMin-SE: 90", relayOffer)
	f.Add(uint8(withinACall), uint8(0), "Supported: timer\r\nSession-Expires: 90;refresher=uas\r\nAllow: UPDATE", plainOffer+"a=sendonly\r\n")
	f.Add(uint8(withinACall), uint8(3), `Reason: Q.850;cause=31;text="a"`, "")
	f.Add(uint8(answersOurInvite), uint8(0), "Record-Route: <sip:127.0.2.2>\r\nSession-Expires: 90;refresher=uac", relayOffer)
	f.Add(uint8(answersOurInvite), uint8(4), challenge, "")
	f.Add(uint8(answersOurInvite), uint8(6), "Min-SE: 4000", "")
	f.Add(uint8(answersOurRegister), uint8(0), "Contact: <sip:gw@127.0.1.1>;expires=60\r\nExpires: 30", "")
	f.Add(uint8(answersOurRegister), uint8(7), "Min-Expires: 7200\r\nRetry-After: 5", "")
	f.Add(uint8(fromAnAdapter), uint8(1), "Contact: <sip:ata@127.0.5.1:5064>;expires=60", "")
	f.Add(uint8(fromAnAdapter), uint8(0), "Expires: 60", plainOffer)
	f.Add(uint8(answersOurChallenge), uint8(1), `Authorization: Digest username="ata", realm="gw", nonce="NONCE", uri="sip:ata@`+ownAddress+
		`", response="0", algorithm=MD5, qop=auth, nc=00000001, cnonce="c"`, "")
	f.Fuzz(func(t *testing.T, scene, kind uint8, text, body string) {
		method, status := fuzzedMethods[int(kind)%len(fuzzedMethods)], fuzzedStatuses[int(kind)%len(fuzzedStatuses)]
		parts := []string{"Subject: which a folded line may continue", text}
		if body != "" {
			parts = append(parts, body)
		}
		if scene %= scenes; scene != asItIs && !staysOnTheWire(parts) {
			return
		}
		adapter := phone{circuit: &circuit{}}
		run(t, func(cfg *Config) {
			cfg.Peers[0].User, cfg.Peers[0].Password, cfg.Peers[0].Register = "gw", "sesame", scene == answersOurRegister
			cfg.Adapters = []Adapter{{User: "ata", Password: byPassword.Password, Circuit: adapter.circuit}}
			cfg.AdapterNetworks = []netip.Prefix{netip.MustParsePrefix("127.0.5.0/24")}
		}, func(r *rig) {
			adapter.party = r.party(byAddress.Address.String(), "ata")
			switch scene {
			case asItIs:
				r.far.write(text + body)
			case opensACall:
				r.far.begin(method, "101", parts...)
				r.hook(1, true)
			case withinACall:
				r.callIn(relayOffer)
				r.far.send(method, parts...)
			case answersOurInvite:
				r.dial("201")
				r.far.reply(r.far.asked("INVITE"), status, parts...)
			case answersOurRegister:
				r.far.reply(r.far.asked("REGISTER"), status, parts...)
			case fromAnAdapter:
				adapter.prove("REGISTER", "ata", "ata", string(byPassword.Password))
				adapter.hear(200)
				adapter.begin("REGISTER", "ata")
				asked, _ := challengeOf(adapter.hear(401))
				proof, _ := digest.Digest(asked.Challenge, digest.Options{Method: method, URI: adapter.uri, Username: "ata", Password: string(byPassword.Password)})
				adapter.begin(method, "ata", append([]string{"Authorization: " + proof.String()}, parts...)...)
				adapter.show(callcontrol.Connected)
			case answersOurChallenge:
				adapter.begin("REGISTER", "ata")
				asked, _ := challengeOf(adapter.hear(401))
				if parts[1] = strings.Replace(text, "NONCE", asked.Nonce, 1); staysOnTheWire(parts) {
					adapter.send(method, parts...)
				}
			}
			r.wait(2 * time.Minute)
			r.hook(1, false)
			r.Show(0, callcontrol.Progress{Stage: callcontrol.Silent})
			r.wait(time.Hour)
			if r.has(1, 0); len(r.calls) != 0 {
				r.Error("a call is kept")
			}
		})
	})
}
