package gateway

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	cc "github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/udp"
)

// brokenSocket indexes a table with an octet of what it is given.
type brokenSocket struct{ udp.Socket }

func (brokenSocket) Send(_ netip.AddrPort, datagram []byte) { _ = []byte{}[datagram[0]] }

// faultBench has a call between its first two phones, of which the first's sockets are broken.
func faultBench(t *testing.T) (b *bench, id cc.ConnectionID, faults *[]Fault) {
	b, faults = offHookBench(t, 4), new([]Fault)
	b.cfg.Fault = func(f Fault) { *faults = append(*faults, f) }
	id = b.join(b.phones[0], b.phones[1], cc.Options{})[0]
	b.run(100 * ms)
	c := b.phones[0].connections.load()[0]
	c.rtp, c.rtcp = brokenSocket{c.rtp}, brokenSocket{c.rtcp}
	return b, id, faults
}

func TestAFaultRestsItsLineAndNoOther(t *testing.T) {
	b, id, faults := faultBench(t)
	broken := b.phones[0]
	b.join(b.phones[2], b.phones[3], cc.Options{})
	b.phones[1].hum(500)
	b.phones[2].hum(700)
	b.run(time.Second)
	b.want("out", cc.OutOfService, cc.InService)
	same(t, "the broken line", broken.hears(500), "[]")
	same(t, "its neighbour", b.phones[3].hears(700), "[700]")
	// The second is that of the channel's farewell.
	if f := *faults; len(f) != 2 || f[0].What != "runtime error: index out of range" || !strings.Contains(strings.Join(f[0].Stack[:3], " "), "brokenSocket.Send") {
		t.Fatalf("the faults are %+v", f)
	}
	broken.Notify(line.OnHook)
	broken.Notify(line.OffHook)
	b.run(faultRest)
	b.want("in", cc.OutOfService, cc.InService)

	// A controller that has left the connection there can still use the line.
	b.join(broken, b.phones[2], cc.Options{})
	b.run(time.Second)
	same(t, "the next call", broken.hears(500, 700), "[700]")
	broken.delete(id)
	same(t, "the cause", b.records[0].Cause, CauseFault)
	same(t, "the faults", len(*faults), 2)
}

func TestAFaultWhileClosingIsContained(t *testing.T) {
	b, id, faults := faultBench(t)
	before := len(b.sockets)
	b.phones[0].delete(id)
	same(t, "the cause", b.records[0].Cause, CauseFault)
	same(t, "the faults", len(*faults), 1)
	same(t, "the sockets released", before-len(b.sockets), 3)
}

func TestAFaultsRestOutlastsAnAlarm(t *testing.T) {
	b, _, _ := faultBench(t)
	b.run(time.Second)
	b.want("out", cc.OutOfService, cc.InService)
	b.phones[0].Notify(line.Alarm)
	b.phones[0].Notify(line.AlarmCleared)
	b.want("", cc.OutOfService, cc.InService)
	b.run(faultRest)
	b.want("in", cc.OutOfService, cc.InService)
}

func TestAnAlarmOutlastsAFaultsRest(t *testing.T) {
	b, _, _ := faultBench(t)
	b.run(time.Second)
	b.phones[0].Notify(line.Alarm)
	b.run(2 * faultRest)
	b.want("", cc.InService)
	b.phones[0].Notify(line.AlarmCleared)
	b.want("in", cc.InService)
}
