package bench

// One channel of a gateway, from its line's octets to its sockets' packets. The
// kernel's share of sending and receiving those is not counted.

import (
	"bytes"
	"time"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/internal/testbed"
	"github.com/moipgw/moipgw/testvectors"
)

const (
	// networkDelay is the least each way.
	networkDelay = 40 * time.Millisecond
	// Packets arrive only between the longest blocks, so that a call is the same in
	// blocks of any size.
	arrivalStep = line.MaxBlock * dsp.SampleTime
)

// timed is the side whose gateway is measured: the caller's, whose modem answers.
const timed = 0

// A call is two gateways at their default settings, and all the packets between them.
type call struct {
	tape    Tape
	packets [2][]testbed.Packet // by the side that they go to; At is when they arrive
	// connection is the latest of the timed gateway's modem.
	connection event.Event
	gateways   [2]*channel
	wires      [2]*wires
}

// A channel is a gateway's endpoint, with the packets that it is to receive.
type channel struct {
	bed      *testbed.Testbed
	endpoint line.Processor
	packets  *[]testbed.Packet
	next     int
	now      time.Duration
}

func (c *channel) Process(tx, rx []byte) {
	for ; c.next < len(*c.packets) && (*c.packets)[c.next].At <= c.now; c.next++ {
		p := &(*c.packets)[c.next]
		c.bed.Inject(p.From, p.To, p.Data)
	}
	c.endpoint.Process(tx, rx)
	c.now += time.Duration(len(rx)) * dsp.SampleTime
}

// connect returns two connected gateways, whose media goes no further than keep.
func (c *call) connect(keep func(testbed.Packet), report func(int, event.Event)) (channels [2]*channel, _ error) {
	cfg := testbed.Config{Seed: 1, Report: report, Tap: func(p testbed.Packet) bool {
		if p.Side >= 0 && keep != nil {
			keep(p)
		}
		return p.Side < 0
	}}
	for side := range cfg.Sides {
		cfg.Sides[side].Gateway = relay.DefaultSettings()
	}
	bed, err := testbed.New(cfg)
	if err != nil {
		return channels, err
	}
	for side := range channels {
		channels[side] = &channel{bed: bed, endpoint: bed.Endpoint(side), packets: &c.packets[side]}
	}
	return channels, nil
}

func newCall(l testvectors.LineConfig) (c *call, err error) {
	c = new(call)
	for side := range c.wires {
		l.Seed = uint64(side)
		c.wires[side] = newWires(testvectors.NewLine(l))
	}
	c.gateways, err = c.connect(func(p testbed.Packet) {
		if sender := c.gateways[p.Side]; sender != nil {
			p.At, p.Data = (sender.now + networkDelay + arrivalStep - 1).Truncate(arrivalStep), bytes.Clone(p.Data)
			c.packets[1-p.Side] = append(c.packets[1-p.Side], p)
		}
	}, func(side int, e event.Event) {
		if side == timed && e.Kind == event.Trained {
			c.connection = e
		}
	})
	return c, err
}

// advance moves the call by a block, with the given equipment on its lines.
func (c *call) advance(ends [2]line.Processor) {
	c.wires[timed].advance(ends[timed], c.gateways[timed], &c.tape)
	c.wires[1-timed].advance(ends[1-timed], c.gateways[1-timed], nil)
}

func (c *call) mode() event.Mode { return c.gateways[timed].bed.Endpoint(timed).Status().Mode }

// measure times the recorded channel. A testbed comes with a second gateway and a
// network, so the memory is what the call adds to one, and half of what it began with.
func (c *call) measure(o Options) (*Line, error) {
	newChannel := func() (line.Processor, error) {
		channels, err := c.connect(nil, nil)
		return channels[timed], err
	}
	l, err := c.tape.Measure(o, newChannel)
	if err != nil {
		return nil, err
	}
	idle, err := new(Tape).Measure(Options{Runs: 1}, newChannel)
	if err != nil {
		return nil, err
	}
	l.KiB -= idle.KiB / 2
	l.TransmitRate, l.ReceiveRate = c.connection.Connection.TxRate, c.connection.Connection.RxRate
	return l, nil
}
