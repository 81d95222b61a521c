package service

// The log. It is written from a goroutine of its own, so that a slow reader of it
// can make neither a line late nor a drain.

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/event"
	"github.com/moipgw/moipgw/internal/plain"
	"github.com/moipgw/moipgw/internal/status"
)

// entriesPerLine lets every line start a call at once.
const entriesPerLine, leastEntries = 16, 1024

// NewLog returns a log in the configured format and at its level.
func NewLog(cfg config.Config, w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	if cfg.LogJSON {
		return slog.New(slog.NewJSONHandler(plain.JSONWriter{Writer: w}, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

type journal struct {
	log     *slog.Logger
	entries chan entry
	// dropped counts entries until the log has owned to them, and lost for good.
	dropped, lost atomic.Uint64
}

// entry is a message, or else an event that is put into words off the line's goroutine.
type entry struct {
	time       time.Time
	level      slog.Level
	message    string
	attrs      []slog.Attr
	endpoint   string
	connection callcontrol.ConnectionID
	event      event.Event
}

func newJournal(log *slog.Logger, lines int) *journal {
	return &journal{log: log, entries: make(chan entry, leastEntries+entriesPerLine*lines)}
}

func (j *journal) add(e entry) {
	if !j.log.Enabled(context.Background(), e.level) {
		return
	}
	e.time = time.Now()
	select {
	case j.entries <- e:
	default:
		j.dropped.Add(1)
		j.lost.Add(1)
	}
}

func (j *journal) say(message string, attrs ...slog.Attr) {
	j.add(entry{message: message, attrs: attrs})
}

func (j *journal) report(endpoint string, connection callcontrol.ConnectionID, e event.Event) {
	level := slog.LevelDebug
	if e.Notable() {
		level = slog.LevelInfo
	}
	j.add(entry{level: level, endpoint: endpoint, connection: connection, event: e})
}

// watchAlarms takes nothing else from the controllers' events, which include digits.
func (j *journal) watchAlarms(e callcontrol.Event) {
	switch e.Kind {
	case callcontrol.OutOfService:
		j.add(entry{level: slog.LevelWarn, message: "out of service", endpoint: e.Endpoint})
	case callcontrol.InService:
		j.add(entry{level: slog.LevelWarn, message: "in service", endpoint: e.Endpoint})
	}
}

func (j *journal) run() {
	for e := range j.entries {
		_ = j.log.Handler().Handle(context.Background(), e.record()) // there is nowhere to say that it failed
		if n := j.dropped.Swap(0); n > 0 {
			j.log.Warn("the log fell behind", "events_dropped", n)
		}
	}
}

func (e entry) record() slog.Record {
	r := slog.NewRecord(e.time, e.level, e.message, 0)
	if e.endpoint != "" {
		r.AddAttrs(slog.String("endpoint", e.endpoint))
	}
	if e.connection != 0 {
		r.AddAttrs(slog.String("connection", connectionName(e.connection)), slog.Float64("at_s", seconds(e.event.At)))
	}
	if e.message == "" {
		r.Message = e.event.Kind.String()
		r.AddAttrs(slog.String("detail", e.event.Description()))
	}
	r.AddAttrs(e.attrs...)
	return r
}

func (j *journal) close() { close(j.entries) }

// connectionName is the identifier as NCS gives it.
func connectionName(id callcontrol.ConnectionID) string { return fmt.Sprintf("%X", uint64(id)) }

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

func (s *Service) logCounters() []status.Counter {
	return []status.Counter{
		{Name: "events_dropped", Help: "Entries lost because the log fell behind.", Value: s.journal.lost.Load()},
		{Name: "records_waiting", Help: "Call records that are yet to be written.", Value: uint64(len(s.ledger.waiting)), Gauge: true},
	}
}
