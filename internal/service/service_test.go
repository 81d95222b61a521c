package service

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/status"
	"github.com/moipgw/moipgw/internal/terminal"
	"github.com/moipgw/moipgw/modems"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func twoLines(t *testing.T) config.Config {
	lines := []config.Line{{Address: "pcm:127.0.0.1:0"}, {Address: "pcm:127.0.0.1:0"}}
	return must(config.File{Domain: "gw.example", NCS: "127.0.0.1:0", HTTP: "127.0.0.1:0", Lines: lines}.Check())(t)
}

// awaitPackets holds the lines' clock until each has the other's packets, which
// keeps the machine's speed out of the test.
func awaitPackets(s *Service) {
	a, b := s.gateway.Endpoints()[0], s.gateway.Endpoints()[1]
	for a.Status().PacketsSent != b.Status().PacketsReceived || b.Status().PacketsSent != a.Status().PacketsReceived {
		time.Sleep(50 * time.Microsecond)
	}
}

func TestACallBetweenTwoLinesOverRealSockets(t *testing.T) {
	const secret = "card 4111111111111111 "
	var log bytes.Buffer
	cfg := twoLines(t)
	cfg.LogLevel, cfg.CallRecords = slog.LevelDebug, filepath.Join(t.TempDir(), "calls.jsonl")
	s := start(t, cfg, &log)

	text := strings.Repeat(secret, 200)
	var ends [2]*terminal.Terminal
	var lines [2]net.Conn
	var received [2][]byte
	for side := range ends {
		cfg := terminal.Config{Input: endless{strings.NewReader(text)}, Report: func(event.Event) {}}
		cfg.Modem.Role, cfg.Modem.Modulations = modems.Role(side), modems.SetOf(modems.V32bis)
		ends[side] = terminal.New(cfg)
		lines[side] = s.pickUp(side)
	}

	c := s.controller
	offer := c.command("CRCX", 1, "M: recvonly\r\n")
	answer := c.command("CRCX", 2, "M: sendrecv\r\n\r\n"+offer.Descriptor)
	id, _ := offer.Get(ncs.ConnectionID)
	modify := "I: " + id + "\r\nM: sendrecv\r\n\r\n" + answer.Descriptor
	c.command("MDCX", 1, modify)

	var blocks [2][2][line.MaxBlock]byte
	for tick := 0; min(len(received[0]), len(received[1])) < len(text); tick++ {
		for side, end := range ends {
			tx, rx := blocks[side][0][:], blocks[side][1][:]
			end.Process(tx, rx)
			must(lines[side].Write(tx))(t)
			must(io.ReadFull(lines[side], rx))(t)
			received[side] = append(received[side], tx[:end.Read(tx)]...)
			if end.Down() {
				t.Fatalf("the %v lost the call: %v", modems.Role(side), end.Cause())
			}
		}
		if awaitPackets(s.Service); tick%10 == 0 {
			c.command("MDCX", 1, modify) // a controller works beside the lines throughout
		}
	}
	if string(received[0]) != text || string(received[1]) != text {
		t.Error("the data is not intact")
	}
	checkStatus(t, "http://"+s.HTTP.Addr().String())
	counts, _ := c.command("DLCX", 1, "I: "+id+"\r\n").Get(ncs.ConnectionParameters)
	if stats, err := ncs.ParseStatistics(counts); err != nil || stats.OctetsSent < uint64(len(text)) || stats.OctetsReceived < uint64(len(text)) {
		t.Errorf("DLCX gave %q, %v", counts, err)
	}

	_ = lines[1].Close()
	s.stop()
	<-s.stopped
	checkRecords(t, must(os.ReadFile(cfg.CallRecords))(t), id)
	if said := log.String(); !strings.Contains(said, "msg=relaying endpoint=aaln/2") || strings.Contains(said, secret[:12]) {
		t.Errorf("the log must tell of the relay and never of the data:\n%s", said)
	}
}

func checkRecords(t *testing.T, file []byte, id string) {
	rows := bytes.Split(bytes.TrimSuffix(file, []byte("\n")), []byte("\n"))
	for i, row := range rows {
		var r status.Call
		if err := json.Unmarshal(row, &r); err != nil || len(rows) != 2 || r.Version != 1 || len(r.Modes) < 2 || len(r.Rates) != 1 {
			t.Fatalf("the records are %s, %v", file, err)
		}
		if r.Modes[1].Mode != "relay" || r.Rates[0].Modulation != "v32bis" || r.Rates[0].Receive != 14400 || r.ErrorControl != "lapm" ||
			i == 0 && (r.Connection != id || r.Endpoint != "aaln/1@gw.example" || r.Cause != "deleted") {
			t.Errorf("record %d is %s", i, row)
		}
	}
}

// endless has nothing more, rather than an end.
type endless struct{ io.Reader }

func (e endless) Read(p []byte) (int, error) {
	n, _ := e.Reader.Read(p)
	return n, nil
}

func checkStatus(t *testing.T, url string) {
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: time.Minute}
	response := must(client.Get(url + "/status.json"))(t)
	defer response.Body.Close()
	var status struct {
		Lines []struct {
			OffHook     bool `json:"off_hook"`
			Connections []struct{ Mode string }
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&status); err != nil || len(status.Lines) != 2 ||
		!status.Lines[1].OffHook || status.Lines[1].Connections[0].Mode != "relay" {
		t.Errorf("status is %+v, %v", status, err)
	}
}

func TestOpenBindsEverySocketOrNone(t *testing.T) {
	taken := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer taken.Close()
	cfg := twoLines(t)
	cfg.Ports[1].Address.HostPort = taken.Addr().String()
	if _, err := Open(t.Context(), cfg, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), "aaln/2") {
		t.Errorf("a line on a port in use gave %v", err)
	}
}

func TestOpenNeedsToWriteTheRecords(t *testing.T) {
	cfg := twoLines(t)
	cfg.CallRecords = filepath.Join(t.TempDir(), "no", "calls.jsonl")
	if _, err := Open(t.Context(), cfg, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), cfg.CallRecords) {
		t.Errorf("a file that cannot be made gave %v", err)
	}
}
