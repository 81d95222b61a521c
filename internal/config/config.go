// Package config reads the settings that an operator gives, as flags or in a file.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"time"

	"github.com/moipgw/moipgw/callcontrol/ncs"
)

// File is a configuration as it is written. An empty value is the default.
type File struct {
	Version       int      `toml:"version"`
	Domain        string   `toml:"domain"`
	NCS           string   `toml:"ncs"`
	Controllers   []string `toml:"controllers"`
	CallAgent     string   `toml:"call_agent"`
	RestartDelay  string   `toml:"restart_delay"`
	DrainLimit    string   `toml:"drain_limit"`
	LoadLimit     string   `toml:"load_limit"`
	MediaIP       string   `toml:"media_ip"`
	MediaPorts    string   `toml:"media_ports"`
	SPRTPort      string   `toml:"sprt_port"`
	TypeOfService int      `toml:"type_of_service"`
	HTTP          string   `toml:"http"`
	LogFormat     string   `toml:"log_format"`
	LogLevel      string   `toml:"log_level"`
	CallRecords   string   `toml:"call_records"`
	H248File
	SIPFile
	AudioFile
	MonitorFile
	// Options holds for every line and span that does not say otherwise.
	Options
	Lines []Line `toml:"line"`
	Spans []Line `toml:"span"`

	origins origins
}

// Config is a configuration that has been checked.
type Config struct {
	Domain              string
	NCS                 netip.AddrPort
	Controllers         []netip.Prefix
	CallAgent           ncs.Entity    // zero for none
	RestartDelay        time.Duration // zero for the protocol's default
	DrainLimit          time.Duration
	LoadLimit           float64 // the share of the cores that the lines may take, or zero for no limit
	MediaIP             netip.Addr
	FirstPort, LastPort uint16
	SharedPort          bool
	TypeOfService       uint8
	HTTP                netip.AddrPort // zero for none
	LogJSON             bool
	LogLevel            slog.Level
	CallRecords         string // a file, or empty for the log
	H248                H248
	SIP                 SIP
	Audio               Audio
	Monitor             Monitor
	// Ports has the lines, and then the spans.
	Ports []Port
}

// Check reads every value. Its error names the first key that is wrong, with its
// line in the file or else its flag.
func (f File) Check() (Config, error) {
	loopback := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	c := Config{Domain: "localhost", NCS: netip.AddrPortFrom(loopback, ncs.GatewayPort), MediaIP: loopback, DrainLimit: time.Minute}
	err := cmp.Or(f.checkControl(&c), f.checkLoad(&c), f.checkMedia(&c), f.checkOutput(&c), f.checkPorts(&c),
		f.checkH248(&c), f.checkSIP(&c), f.checkAudio(&c), f.checkMonitor(&c), c.checkEndpoints())
	return c, f.origins.explain(err)
}

func (c *Config) checkEndpoints() error {
	if len(c.Ports)+c.Audio.Endpoints == 0 {
		return errors.New("no line is configured: give --line or --span, or a [[line]] or [[span]] in the file")
	}
	return nil
}

func (f File) checkControl(c *Config) error {
	for _, text := range f.Controllers {
		prefix, err := controller(strings.TrimSpace(text))
		if err != nil {
			return keyed("controllers", err)
		}
		c.Controllers = append(c.Controllers, prefix)
	}
	return cmp.Or(
		read("domain", f.Domain, &c.Domain, domain),
		read("ncs", f.NCS, &c.NCS, listenAddress),
		read("call_agent", f.CallAgent, &c.CallAgent, c.callAgent),
		read("restart_delay", f.RestartDelay, &c.RestartDelay, between(time.Millisecond, time.Hour)),
		read("drain_limit", f.DrainLimit, &c.DrainLimit, between(0, 24*time.Hour)),
	)
}

func (f File) checkMedia(c *Config) error {
	// The last two bits are those of congestion notification (RFC 3168).
	if c.TypeOfService = uint8(f.TypeOfService); f.TypeOfService&^0xfc != 0 {
		return keyed("type_of_service", fmt.Errorf("%d is not four times a DSCP, such as 184 for EF", f.TypeOfService))
	}
	var ports [2]uint16
	err := cmp.Or(
		read("media_ip", f.MediaIP, &c.MediaIP, mediaAddress),
		read("media_ports", f.MediaPorts, &ports, portRange),
		read("sprt_port", f.SPRTPort, &c.SharedPort, oneOf([]string{"own", "rtp"}, false, true)),
	)
	c.FirstPort, c.LastPort = ports[0], ports[1]
	return err
}

func (f File) checkOutput(c *Config) error {
	c.CallRecords = f.CallRecords
	levels := oneOf([]string{"debug", "info", "warn", "error"}, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError)
	return cmp.Or(
		read("http", f.HTTP, &c.HTTP, optionalListenAddress),
		read("log_format", f.LogFormat, &c.LogJSON, oneOf([]string{"text", "json"}, false, true)),
		read("log_level", f.LogLevel, &c.LogLevel, levels),
	)
}
