package service

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/status"
)

// brokenTap panics with the packets that its endpoint sends, and so from deep in a channel.
type brokenTap struct{ far netip.AddrPort }

func (brokenTap) Audio(_, _ []byte, _ bool) {}

func (b brokenTap) Packet(_, to netip.AddrPort, _ []byte) {
	if to == b.far {
		panic("card 4111111111111111")
	}
}

func TestAPanicClearsOneCallAndLeavesItsSpanUp(t *testing.T) {
	var log bytes.Buffer
	file := spanFile()
	file.CallRecords = filepath.Join(t.TempDir(), "calls.jsonl")
	s := start(t, must(file.Check())(t), &log)
	span := s.modemSpan(2)
	span.carry(2000)

	s.ask("RQNT", timeslot(0), "X: 1\r\nN: ca@["+strings.Replace(s.conn.LocalAddr().String(), ":", "]:", 1)+"\r\n")
	s.gateway.Endpoints()[0].Attach(brokenTap{s.status(0).Remote})
	span.modems = span.modems[2:]
	span.first = 2
	for !s.status(0).OutOfService {
		span.step()
	}
	s.gateway.Endpoints()[0].Detach()
	s.awaitCommand(ncs.RestartMethod, "forced")
	if c := s.commands[0]; c.Verb != ncs.DeleteConnection || !strings.HasPrefix(c.Endpoint, timeslot(0)+"@") {
		t.Errorf("the controller was first told %+v", c)
	}
	if refusal := s.ask("CRCX", timeslot(0), "C: 2\r\nM: inactive\r\n"); refusal.Code != ncs.EndpointNotReady {
		t.Errorf("a call during the rest was given %v", refusal.Code)
	}

	span.carry(8000)
	if other := s.status(2); s.status(0).OutOfService || other.Retrains != 0 || s.faults.Load() == 0 {
		t.Errorf("the line is %+v, and its neighbour %+v", s.status(0), other)
	}
	s.awaitCommand(ncs.RestartMethod, "restart")
	if again := s.ask("CRCX", timeslot(0), "C: 2\r\nM: inactive\r\n"); !again.Code.Success() {
		t.Errorf("the next call was given %v", again.Code)
	}

	s.Hurry()
	s.stop()
	<-s.stopped
	var r status.Call
	records := must(os.ReadFile(file.CallRecords))(t)
	if err := json.NewDecoder(bytes.NewReader(records)).Decode(&r); err != nil || r.Cause != "fault" || !r.Failed || bytes.Count(records, []byte(`"fault"`)) != 1 {
		t.Errorf("the records are %s, %v", records, err)
	}
	said := log.String()
	if !strings.Contains(said, "level=ERROR msg=fault endpoint="+timeslot(0)) || !strings.Contains(said, "brokenTap.Packet") ||
		!strings.Contains(said, "relay.Mix") || strings.Contains(said+string(records), "41111111") {
		t.Errorf("the log must have the stack and none of the data:\n%s", said)
	}
}

func spanFile() config.File {
	return config.File{Domain: "gw.example", NCS: "127.0.0.1:0", RestartDelay: "1ms", Spans: []config.Line{{Address: "ds1:127.0.0.1:0"}}}
}
