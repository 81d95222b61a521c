package service

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/gateway"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/status"
	"github.com/moipgw/moipgw/internal/voice"
)

// causes returns that of each record in a JSON log, all of whose lines must be JSON.
func causes(t *testing.T, log *bytes.Buffer) (all []string) {
	for row := range bytes.Lines(log.Bytes()) {
		var entry struct{ Record *status.Call }
		if err := json.Unmarshal(row, &entry); err != nil {
			t.Fatalf("%v in %s", err, row)
		}
		if entry.Record != nil {
			all = append(all, entry.Record.Cause)
		}
	}
	return all
}

// keepMoving is a line's clock, until either side closes the stream.
func keepMoving(c net.Conn) {
	for block := bytes.Repeat([]byte{0xff}, line.Tick); ; time.Sleep(time.Millisecond) {
		_, _ = c.Write(block)
		if _, err := io.ReadFull(c, block); err != nil {
			return
		}
	}
}

// A drain that waited for the wrong thing would take an hour, and so fail the test.
func TestDrainWaitsOnlyForACallThatIsUp(t *testing.T) {
	for name, c := range map[string]struct {
		cause string
		end   func(s *running, stream net.Conn)
	}{
		"deleted":   {"deleted", func(s *running, _ net.Conn) { s.command("DLCX", 1, "") }},
		"on hook":   {"on-hook", func(_ *running, stream net.Conn) { _ = stream.Close() }},
		"stalled":   {"shutdown", func(_ *running, stream net.Conn) { _ = stream.SetWriteDeadline(time.Unix(1, 0)) }},
		"hurried":   {"shutdown", func(s *running, _ net.Conn) { s.Hurry() }},
		"timed out": {"shutdown", nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var log bytes.Buffer
			cfg := twoLines(t)
			cfg.LogJSON, cfg.LogLevel, cfg.DrainLimit = true, slog.LevelError, time.Hour
			if c.end == nil {
				cfg.DrainLimit = time.Millisecond
			}
			s := start(t, cfg, &log)
			stream := s.pickUp(0)
			var clock sync.WaitGroup
			clock.Go(func() { keepMoving(stream) })
			s.command("CRCX", 1, "M: recvonly\r\n")
			s.command("CRCX", 2, "M: recvonly\r\n") // which is on hook throughout
			if s.stop(); c.end != nil {
				await(func() bool { return s.admit() != nil })
				checkRefusing(t, s)
				c.end(s, stream)
			}
			<-s.stopped
			clock.Wait()
			if got := strings.Join(causes(t, &log), " "); got != c.cause+" shutdown" {
				t.Errorf("the causes are %q", got)
			}
		})
	}
}

func checkRefusing(t *testing.T, s *running) {
	if m := s.ask("CRCX", "aaln/2", "C: 2\r\nM: recvonly\r\n"); m.Code != 501 {
		t.Errorf("a new call gave %+v", m)
	}
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response := must(client.Get("http://" + s.HTTP.Addr().String() + "/healthz"))(t)
	if _ = response.Body.Close(); response.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("the health check gave %s", response.Status)
	}
}

func TestTheCallAgentIsToldOfADrain(t *testing.T) {
	agent := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))(t)
	cfg := twoLines(t)
	cfg.CallAgent, cfg.RestartDelay = must(ncs.ParseEntity(agent.LocalAddr().String()))(t), time.Millisecond
	s := start(t, cfg, io.Discard)
	_ = s.conn.Close()
	s.conn = peer{agent, s.NCS.Addr()}
	s.awaitCommand("RM", "restart")
	s.pickUp(0)
	s.command("CRCX", 1, "M: recvonly\r\n")
	s.stop()
	s.awaitCommand("RM", "graceful")
	s.awaitCommand("RM", "forced")
}

// peer is a listening socket that writes to one address.
type peer struct {
	*net.UDPConn
	to netip.AddrPort
}

func (p peer) Write(b []byte) (int, error) { return p.WriteToUDPAddrPort(b, p.to) }

func TestOnlyControllersAreObeyed(t *testing.T) {
	cfg := twoLines(t)
	cfg.Controllers = []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}
	s := start(t, cfg, io.Discard)
	must(io.WriteString(s.conn, "CRCX 1 aaln/1@gw.example MGCP 1.0 NCS 1.0\r\nC: 1\r\nM: recvonly\r\n"))(t)
	await(func() bool { return s.NCS.Counters().Unauthorised == 1 })
	if status := s.gateway.Endpoints()[0].Status(); status.Connections != nil {
		t.Errorf("a stranger made %+v", status.Connections)
	}
}

func TestDigitsReachTheCallAgentFromASpanAndNeverTheLog(t *testing.T) {
	const card, slots, slot = "4111", 24, 7
	var log bytes.Buffer
	file := config.File{Domain: "gw.example", NCS: ":0", LogLevel: "debug", Spans: []config.Line{{Address: "ds1::0"}}}
	s := start(t, must(file.Check())(t), &log)
	stream := s.pickUp(0)
	if m := s.ask("CRCX", "ds/ds1_1/7", "C: A\r\nM: recvonly\r\nX: 1\r\nR: [0-9](D)\r\nD: xxxx\r\n"); !m.Code.Success() {
		t.Fatalf("CRCX gave %+v", m)
	}
	for _, key := range []byte(card) {
		digit, _ := voice.ParseDigit(key)
		var p voice.Player
		p.Start(digit.Tone(-10, 60*time.Millisecond, 60*time.Millisecond))
		for x := make([]float32, line.Tick); p.Generate(x); {
			frames := bytes.Repeat([]byte{dsp.ULaw.Silence()}, slots*len(x))
			for i, v := range x {
				frames[i*slots+slot-1] = dsp.ULaw.Octet(v)
			}
			must(stream.Write(frames))(t)
			must(io.ReadFull(stream, frames))(t)
		}
	}
	s.awaitCommand("O", "4,1,1,1")
	s.Hurry()
	s.stop()
	<-s.stopped
	for row := range strings.Lines(log.String()) {
		_, said, _ := strings.Cut(row, "msg=")
		if word, _, _ := strings.Cut(strings.TrimSpace(said), " "); !strings.Contains("serving line draining call stopped", word) {
			t.Errorf("the log has %s", row)
		}
	}
}

// stuckLog takes nothing until it is freed.
type stuckLog struct {
	freed chan struct{}
	bytes.Buffer
}

func (l *stuckLog) Write(p []byte) (int, error) {
	<-l.freed
	return l.Buffer.Write(p)
}

func TestAStuckLogLosesEventsAndNoRecord(t *testing.T) {
	cfg, log := twoLines(t), &stuckLog{freed: make(chan struct{})}
	cfg.LogJSON = true
	s := start(t, cfg, log)
	for range 2 * cap(s.journal.entries) {
		s.journal.report("aaln/1", 1, event.Event{Kind: event.Retraining})
	}
	s.command("CRCX", 1, "M: recvonly\r\n")
	records := 1
	for ; len(s.ledger.waiting) <= maxBacklog; records++ { // one more than the writer may yet take
		s.ledger.add(marshalRecord(gateway.Record{}, "gw", time.Unix(0, 0)))
	}
	if _, err := s.gateway.Create(callcontrol.CreateRequest{Endpoint: "aaln/2", Mode: callcontrol.Inactive}); callcontrol.FaultOf(err) != callcontrol.ErrNoResources {
		t.Errorf("a call that could not be recorded gave %v", err)
	}
	s.command("DLCX", 1, "")
	close(log.freed)
	s.stop()
	<-s.stopped
	if got := len(causes(t, &log.Buffer)); got != records || !strings.Contains(log.String(), "events_dropped") {
		t.Errorf("the log has %d of %d records, or does not own to its losses", got, records)
	}
}

func TestRecordsFollowRotationAndFallBackOnTheLog(t *testing.T) {
	var log bytes.Buffer
	path := filepath.Join(t.TempDir(), "calls.jsonl")
	write := func(meanwhile func() error) {
		l := must(newLedger(path, NewLog(config.Config{LogJSON: true}, &log), 1))(t)
		must(0, meanwhile())(t)
		l.add([]byte(`{"cause":"x"}`))
		l.close()
		l.run()
	}
	write(func() error { return os.Rename(path, path+".1") })
	write(func() error { return nil })
	if got := string(must(os.ReadFile(path))(t)); got != strings.Repeat(`{"cause":"x"}`+"\n", 2) || log.Len() != 0 {
		t.Errorf("the file has %q and the log %q", got, &log)
	}
	write(func() error { return os.RemoveAll(filepath.Dir(path)) })
	if got := causes(t, &log); len(got) != 1 {
		t.Errorf("the log has %s", &log)
	}
}
