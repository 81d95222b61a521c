package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/relay"
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/v42"
)

// version1 must read the same in every release.
const version1 = `version = 1
domain = "gw1.example"
ncs = ":2427"
controllers = ["192.0.2.1", "2001:db8::/64"]
media_ports = "16384-16483"
sprt_port = "rtp"
law = "alaw"
max_rate = 14400
outage_limit = "2m"

[[line]]
address = "pcm::7001"

[[line]]
address = "pcm::7002"
law = "ulaw"
modulations = ["V.32 bis", "v21"]
max_rate = 0
error_control = "none"
compression = "none"
discrimination = "mixed"
transcompression = "prefer-double"
sse_reliability = "explicit"
vbd_redundancy = 0
playout_delay = "120ms"
`

func load(t *testing.T, text string) (Config, error) {
	t.Chdir(t.TempDir())
	const path = "gw.toml"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := Read(path)
	if err != nil {
		return Config{}, err
	}
	return f.Check()
}

func TestLinesInheritAndOverride(t *testing.T) {
	first := relay.DefaultSettings()
	first.Law, first.MaxRate, first.OutageLimit = dsp.ALaw, 14400, 2*time.Minute
	second := first
	second.Law, second.Modulations, second.MaxRate = dsp.ULaw, modems.SetOf(modems.V32bis, modems.V21), 0
	second.ErrorControl, second.Compression = v42.ModeNone, v42.Compression{}
	second.Discrimination, second.PreferDouble, second.ExplicitAck = sdp.Mixed, true, true
	second.VBDRedundancy, second.PlayoutDelay = 0, 120*time.Millisecond

	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(version1)
	for form, text := range map[string]string{
		"plain": version1, "BOM and CRLF": "\ufeff" + strings.ReplaceAll(version1, "\n", "\r\n"), "UTF-16": utf16,
		"CR": strings.ReplaceAll(version1, "\n", "\r"),
	} {
		c, err := load(t, text)
		if err != nil || len(c.Ports) != 2 || c.Ports[0].Relay != first || c.Ports[1].Relay != second {
			t.Fatalf("%s: lines are %+v, %v", form, c.Ports, err)
		}
		if !c.NCS.Addr().IsLoopback() || !c.MediaIP.IsLoopback() || c.HTTP.IsValid() || !c.SharedPort || c.LastPort != 16483 || len(c.Controllers) != 2 {
			t.Errorf("%s: got %+v", form, c)
		}
	}
}

func TestErrorsNameTheLineAndTheKey(t *testing.T) {
	for edit, want := range map[[2]string]string{
		{"version = 1", "\nversion = 2\nnew = 1"}:                                    "line 2: version: 2 is not",
		{"domain", "call_agent = 'ca@'\ndomain"}:                                     "line 2: call_agent:",
		{"domain", "call_agent = 'ca@[192.0.2.1]:2727'\ndomain"}:                     "line 2: call_agent: 192.0.2.1 cannot be reached",
		{"domain", "drain_limit = '-1s'\ndomain"}:                                    "line 2: drain_limit:",
		{"domain", "type_of_service = 46\ndomain"}:                                   "line 2: type_of_service: 46 is not",
		{"domain", "LOG_LEVEL = 'loud'\ndomain"}:                                     "line 2: log_level:",
		{"domain", "guard_tone = 1700\ndomain"}:                                      "line 2: guard_tone: 1700",
		{"domain", "span = [\n{address = 'ds1::1'},\n{address = 'ds3::2'}]\ndomain"}: "line 4: address: span",
		{"domain", "# caf\xe9\ndomain"}:                                              "line 2: this is not UTF-8",
		{"domain ", "domain\u00a0"}:                                                  `line 2: "domain\u00a0= \"gw1.example\"" has the invisible character U+00A0`,
		{"domain", "domian"}:                                                         `line 2: there is no key "domian"`,
		{"gw1.example", "gw 1"}:                                                      "line 2: domain:",
		{`"gw1.example"`, "gw1.example"}:                                             "line 2: domain: the value must be text",
		{`"gw1.example"`, "“gw1.example”"}:                                           "line 2: domain: the value must be text",
		{`, "2001:db8::/64"`, ",\n 7"}:                                               "line 5: controllers: the value must be a list",
		{"192.0.2.1", "agent.example"}:                                               "line 4: controllers:",
		{"16384-16483", "16384"}:                                                     "line 5: media_ports:",
		{`"alaw"`, `"g729"`}:                                                         "line 7: law:",
		{"14400", `"fast"`}:                                                          "line 8: max_rate: the value must be a whole number",
		{"14400", "14,400"}:                                                          "line 8: max_rate: the value must be a whole number",
		{"14400", "10"}:                                                              "line 8: max_rate: none of",
		{"14400", "14400\nmax_rate = 9600"}:                                          "line 9: max_rate:",
		{"14400", "14400\nmin_rate = 99000"}:                                         "line 9: min_rate:",
		{`"2m"`, `"2"`}:                                                              "line 9: outage_limit:",
		{"[[line]]\nadd", "[line\nadd"}:                                              "line 11:",
		{`address = "pcm::7002"`, ""}:                                                "line 14: address: a [[line]] needs one",
		{"pcm::7002", "7002"}:                                                        "line 15: address:",
		{"pcm::7002", "pcm:127.0.0.1:7001"}:                                          "line 15: address: 127.0.0.1:7001 already belongs to aaln/1",
		{`law = "ulaw"`, `http = "off"`}:                                             "line 16: http: this key belongs above",
		{`law = "ulaw"`, `tone_plan = "mars"`}:                                       "line 16: tone_plan:",
		{`law = "ulaw"`, `relay = "no"`}:                                             "line 16: relay: the value must be true or false",
		{`"v21"`, `"v17"`}:                                                           "line 17: modulations:",
		{`"mixed"`, `"both"`}:                                                        "line 21: discrimination:",
		{"ncy = 0", "ncy = 9"}:                                                       "line 24: vbd_redundancy:",
	} {
		if _, err := load(t, strings.Replace(version1, edit[0], edit[1], 1)); err == nil || !strings.HasPrefix(err.Error(), "gw.toml: "+want) {
			t.Errorf("%q gave %v, want %q", edit[1], err, want)
		}
	}
}

func TestAnErrorInAFlagNamesTheFlag(t *testing.T) {
	for want, flags := range map[string]File{
		"--law: ":        {Options: Options{Law: "g729"}},
		"--log-format: ": {LogFormat: "xml"},
		"--controller: ": {Controllers: []string{"x"}},
		"--line: ":       {Lines: []Line{{Address: "pcm::1"}, {Address: "2"}}},
		"--span: ":       {Spans: []Line{{Address: "ds1::7001"}}},
	} {
		f, _ := parse("gw.toml", []byte(version1))
		f.Override(flags)
		if _, err := f.Check(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSpansNameTheirTimeslots(t *testing.T) {
	spans := []Line{{Address: "ds1::1"}, {Address: "e1:dahdi:32-46,48-62"}, {Address: "ds1:dahdi:1-23"}}
	c, err := File{Lines: []Line{{Address: "dahdi:63"}}, Spans: spans}.Check()
	var got []string
	for _, p := range c.Ports {
		all := p.Endpoints(make([]line.Circuit, len(p.Address.Timeslots())))
		got = append(got, fmt.Sprintf("%d to %s in %v", len(all), all[len(all)-1].Name, all[0].Relay.Law))
	}
	want := []string{"1 to aaln/1 in ulaw", "24 to ds/ds1_1/24 in ulaw", "30 to ds/e1_1/31 in alaw", "23 to ds/ds1_2/23 in ulaw"}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err = (File{Lines: []Line{{Address: "dahdi:33"}}, Spans: spans}).Check(); err == nil {
		t.Error("a line and a span were given the same channel")
	}
}

func readText(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

const examplePath = "../../packaging/moipgw.toml"

// In the example, a line that begins "#key" shows a default, and "# key" another value.
func TestTheExampleShowsTheDefaults(t *testing.T) {
	example := readText(t, examplePath)
	want, _ := File{Lines: []Line{{Address: "pcm:127.0.0.1:7001"}}}.Check()
	want.RestartDelay = 10 * time.Minute
	got, err := load(t, regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(example, "$1"))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("its defaults are %+v, %v; want %+v", got, err, want)
	}
	examples := regexp.MustCompile(`(?m)^# (\w+ = |\[\[\w+\]\]$)`).ReplaceAllString(example, "$1")
	if got, err = load(t, examples); err != nil || len(got.Ports) < 4 {
		t.Errorf("its other values give %+v, %v", got, err)
	}
}

func TestEveryKeyIsInTheExampleAndTheManual(t *testing.T) {
	example, manual := readText(t, examplePath), ""
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range pages {
		manual += readText(t, page)
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[File]()) {
		key := field.Tag.Get("toml")
		if key != "" && !regexp.MustCompile(`(?m)^#? ?(`+key+` =|\[\[`+key+`\]\])`).MatchString(example) {
			t.Errorf("the example lacks %s", key)
		}
		if key != "" && !strings.Contains(manual, "`"+key+"`") && !strings.Contains(manual, "`[["+key+"]]`") {
			t.Errorf("the manual lacks %s", key)
		}
	}
}

func FuzzEveryErrorHasALine(f *testing.F) {
	for _, seed := range []string{version1, "line = [{address = 'fd:3', law = 1}]", "[line]\naddress = 'x'", "line.address = 'x'", "[[span]]\n[span.x]"} {
		f.Add([]byte(seed))
	}
	example, err := os.ReadFile(examplePath)
	if err != nil {
		f.Fatal(err)
	}
	// Between them these have every key, and none of the comments.
	for _, shown := range []string{`(?m)^#(\w)`, `(?m)^# (\w+ = |\[\[\w+\]\]$)`} {
		f.Add(regexp.MustCompile(`(?m)^(#.*)?\n`).ReplaceAll(regexp.MustCompile(shown).ReplaceAll(example, []byte("$1")), nil))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		file, err := parse("f", text)
		if err == nil {
			_, err = file.Check()
		}
		if err != nil && !strings.HasPrefix(err.Error(), "f: line ") && !strings.HasPrefix(err.Error(), "no line is") {
			t.Errorf("%q gave %v", text, err)
		}
	})
}
