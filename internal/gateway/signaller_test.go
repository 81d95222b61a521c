package gateway

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	cc "github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/h248"
	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/internal/line"
)

var controlAddress, controllerAddress = netip.MustParseAddrPort("127.0.0.1:2427"), netip.MustParseAddrPort("127.0.0.1:2727")

func stoppedClock() time.Time { return time.Unix(1e9, 0) }

func TestAPanicInACommandRefusesItAndLeavesTheCallsUp(t *testing.T) {
	for _, c := range []struct {
		serve                     func(*bench) (interface{ Close() }, error)
		command, refusal, success string
	}{
		{
			func(b *bench) (interface{ Close() }, error) {
				return b.ServeNCS(controlAddress, ncs.Config{Domain: "gw"}, stoppedClock)
			},
			"CRCX # ds/ds1_1/1@gw MGCP 1.0\r\nC: 1\r\nM: inactive\r\n", "400 1 internal failure", "200 2",
		},
		{
			func(b *bench) (interface{ Close() }, error) {
				return b.ServeH248(controlAddress, h248.Config{Domain: "gw"}, stoppedClock)
			},
			"!/2 <mgc> T=#{C=${A=$}}", `P=1{ER=500{"internal failure"}}`, "A=rtp/",
		},
	} {
		b := newBench(t, fxs, fxs, Line{Name: "ds/ds1_1/1", Circuit: line.Circuit{Kind: line.Bearer}})
		for _, p := range b.phones {
			p.Notify(line.OffHook)
		}
		b.join(b.phones[0], b.phones[1], cc.Options{})
		var faults []Fault
		b.cfg.Fault = func(f Fault) { faults = append(faults, f) }
		b.cfg.Admit = func() error { panic("5551234") }
		control, err := c.serve(b)
		b.check(err)
		controller, err := b.Listen(controllerAddress)
		b.check(err)
		var reply string
		controller.Start(1500, func(_ netip.AddrPort, datagram []byte) { reply += string(datagram) })
		ask := func(transaction, want string) {
			t.Helper()
			reply = ""
			if controller.Send(controlAddress, []byte(strings.Replace(c.command, "#", transaction, 1))); !strings.Contains(reply, want) {
				t.Errorf("the reply is %q, want %q", reply, want)
			}
		}

		ask("1", c.refusal)
		ask("1", c.refusal) // from memory
		if len(faults) != 1 || faults[0].What != "a panic with a value of type string" || faults[0].Endpoint != "" {
			t.Errorf("the faults are %+v", faults)
		}
		b.cfg.Admit = nil
		ask("2", c.success)
		b.phones[0].hum(700)
		b.run(time.Second)
		same(t, "the call", b.phones[1].hears(700), "[700]")
		control.Close()
	}
}

// brokenTimers panics in so many calls of Advance, and in every Report.
type brokenTimers struct {
	protocol[ncs.Datagram]
	left int
}

func (*brokenTimers) Report(time.Time, cc.Event) []ncs.Datagram { panic("report") }

func (b *brokenTimers) Advance(now time.Time) []ncs.Datagram {
	if b.left--; b.left >= 0 {
		panic("advance")
	}
	return b.protocol.Advance(now)
}

func TestOnlyAControllerThatCannotGoOnEndsTheProgram(t *testing.T) {
	b, faults := newBench(t, fxs, fxs), 0
	b.cfg.Fault = func(Fault) { faults++ }
	n, err := b.ServeNCS(controlAddress, ncs.Config{Domain: "gw"}, stoppedClock)
	b.check(err)
	defer n.Close()
	broken := &brokenTimers{n.machine, 2}
	n.machine = broken
	b.phones[0].Notify(line.OffHook)
	n.Advance()
	same(t, "the faults", faults, 3)

	defer func() { same(t, "the panic", recover(), "advance") }()
	broken.left = 1000
	n.Advance()
}
