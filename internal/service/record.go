package service

// A call's record, from the gateway's account of it.

import (
	"encoding/json"
	"math"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/gateway"
	"github.com/moipgw/moipgw/internal/plain"
	"github.com/moipgw/moipgw/internal/status"
)

func marshalRecord(r gateway.Record, domain string, ended time.Time) []byte {
	text, _ := json.Marshal(describeCall(r, domain, ended)) // every number is finite
	return plain.JSON(text)
}

func describeCall(r gateway.Record, domain string, ended time.Time) status.Call {
	c := status.Call{
		Version: status.CallVersion, Ended: stamp(ended), Duration: seconds(r.Duration),
		Endpoint: r.Endpoint + "@" + domain, Connection: connectionName(r.Connection), Call: r.Call, Remote: r.Remote,
		Modes: []status.Mode{{Mode: event.Audio.String()}}, Fax: r.Fax,
		Retrains: r.Retrains, Renegotiations: r.Renegotiations, Retransmissions: r.Retransmissions,
		PacketsSent: r.PacketsSent, PacketsReceived: r.PacketsReceived, PacketsLost: r.Lost, PacketsLate: r.Late,
		Jitter: r.Jitter.Milliseconds(), RoundTrip: r.RoundTrip.Milliseconds(),
		Cause: r.Cause, Failed: gateway.Failed(r.Cause), Detail: r.Detail,
	}
	for _, m := range r.Modes {
		c.Modes = append(c.Modes, status.Mode{At: seconds(m.At), Mode: m.Mode.String()})
	}
	for _, t := range r.Trainings {
		c.Rates = append(c.Rates, status.Rate{
			At: seconds(t.At), Modulation: t.Modulation.String(), Receive: t.RxRate, Transmit: t.TxRate, SNR: tenths(t.SNR),
		})
	}
	if r.Link != nil {
		c.ErrorControl, c.Compression = r.Link.ErrorControl(), r.Link.Compression().String()
	}
	if r.Modes == nil {
		c.MOS = opinion(r.Local)
	}
	return c
}

// opinion returns the estimated conversational quality, or zero.
func opinion(m callcontrol.Metrics) float64 {
	if m.MOSCQ == callcontrol.Unavailable {
		return 0
	}
	return float64(m.MOSCQ) / 10
}

// tenths gives zero for a ratio that is not finite, as that of a perfect line is not.
func tenths(x float64) float64 {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return 0
	}
	return math.Round(10*x) / 10
}

func stamp(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }
