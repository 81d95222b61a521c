package bench

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/moipgw/moipgw/internal/line"
)

// The speeds depend on the machine, but memory and allocation do not.
func TestEveryChannelIsSmallAndAllocatesNothing(t *testing.T) {
	for _, b := range All() {
		t.Run(b.Name, func(t *testing.T) {
			r, err := b.Run(Options{Span: 2 * time.Second, Runs: 2, Corpus: corpus(t)})
			switch {
			case err != nil:
				t.Fatal(err)
			case r.Codec != nil:
				if r.Encode <= 0 || r.Decode <= 0 || r.Ratio < 2.2 {
					t.Errorf("%+v", *r.Codec)
				}
			case r.TimesRealTime <= 0 || r.KiB > 256 || r.Allocations != 0:
				t.Errorf("%+v, want at most 256 KiB and no allocation", *r.Line)
			}
		})
	}
}

func corpus(t testing.TB) []byte {
	text, err := os.ReadFile("../../compress/testdata/text.txt")
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// counter sends how many samples it has heard.
type counter struct{ n byte }

func (c *counter) Process(tx, _ []byte) {
	for i := range tx {
		c.n++
		tx[i] = c.n
	}
}

func TestAnEndThatDoesOtherWorkIsNotTimed(t *testing.T) {
	var tape Tape
	sent, original := make([]byte, line.Tick), new(counter)
	o := Options{Span: time.Second, Channels: 3, Turn: 15 * time.Millisecond}
	if err := tape.Record(o, func() { original.Process(sent, nil); tape.Add(sent, sent) }, func() bool { return original.n > 5*line.Tick }); err != nil {
		t.Fatal(err)
	}
	for first := range byte(2) {
		_, err := tape.Measure(o, func() (line.Processor, error) { return &counter{first}, nil })
		if (err == nil) != (first == 0) {
			t.Errorf("an end that counts from %d gave %v", first, err)
		}
	}
}

func TestSelect(t *testing.T) {
	for name, want := range map[string]int{"relay/v34": 1, "audio": 1, "compress": 2, "compress/": 2} {
		if chosen, err := Select(name); len(chosen) != want {
			t.Errorf("%q chose %d benchmarks (%v), want %d", name, len(chosen), err, want)
		}
	}
	if _, err := Select("relay/v3"); err == nil || !strings.Contains(err.Error(), "relay/v34") {
		t.Errorf("an unknown name gave %v, want the list of names", err)
	}
}

// BenchmarkProfile is for -cpuprofile. The span's samples have the tag phase=timed.
func BenchmarkProfile(b *testing.B) {
	for _, benchmark := range All() {
		b.Run(strings.ReplaceAll(benchmark.Name, "/", "-"), func(b *testing.B) {
			r, err := benchmark.Run(Options{Runs: b.N, Span: 100 * time.Second})
			if err != nil {
				b.Fatal(err)
			}
			if r.Line != nil {
				b.ReportMetric(r.TimesRealTime, "x-real-time")
			}
		})
	}
}
