package sip

import (
	"testing"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
)

func TestAPanicEndsOneCallAndNoOther(t *testing.T) {
	breakLine := func(r *rig, name string) { r.with("aaln/1", func(*endpoint) { r.broken = name }) }
	for name, suffer := range map[string]func(*rig){
		"an INVITE": func(r *rig) {
			breakLine(r, "aaln/1")
			r.far.begin("INVITE", "101", relayOffer)
			r.far.hear(500)
			r.has(1, 0)
		},
		"a re-INVITE": func(r *rig) {
			r.callIn(relayOffer)
			breakLine(r, "aaln/1")
			r.far.send("INVITE", plainOffer)
			for range 2 { // in either order
				if m := r.far.next(); m.CSeq().MethodName == "BYE" {
					r.far.reply(m.(*sipgo.Request), 200)
				} else if status := m.(*sipgo.Response).StatusCode; status != 500 {
					r.Errorf("it was given %d", status)
				}
			}
			r.has(1, 0, callcontrol.ReorderTone)
		},
		"a response": func(r *rig) {
			r.dial("201")
			invite := r.far.asked("INVITE")
			breakLine(r, "aaln/1")
			r.far.reply(invite, 200, relayOffer)
			r.far.asked("ACK")
			r.far.reply(r.far.asked("BYE", "cause=41"), 200)
			r.has(1, 0, callcontrol.ReorderTone)
		},
		"a line's event": func(r *rig) {
			r.far.begin("INVITE", "101", relayOffer)
			r.far.hear(180)
			breakLine(r, "aaln/1")
			r.hook(1, true)
			r.far.hear(500)
			r.has(1, 0, callcontrol.ReorderTone)
		},
		"a call's first offer": func(r *rig) {
			breakLine(r, "aaln/1")
			r.dial("201")
			r.far.quiet()
			r.has(1, 0, callcontrol.ReorderTone)
		},
	} {
		var panics int
		contain := func(c *Config) {
			c.Contain = func(work func()) bool {
				defer func() {
					if recover() != nil {
						panics++
					}
				}()
				work()
				return true
			}
		}
		t.Run(name, func(t *testing.T) {
			run(t, contain, func(r *rig) {
				other := r.party("127.0.2.1:5062", "202")
				other.begin("INVITE", "102", relayOffer)
				other.hear(180)
				r.hook(2, true)
				other.hear(200)
				other.send("ACK")

				suffer(r)
				r.wait(2 * transactionLimit)
				r.far.skip()
				if r.has(2, callcontrol.SendReceive); panics != 1 || len(r.calls) != 1 {
					t.Errorf("there were %d panics, and %d calls are kept", panics, len(r.calls))
				}
				breakLine(r, "")
				r.hook(1, false)
				r.callIn(relayOffer)
				r.has(1, callcontrol.SendReceive)
			})
		})
	}
}
