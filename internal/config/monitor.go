package config

import (
	"cmp"
	"fmt"
	"io/fs"
	"strings"
)

// maxSocketPath is the longest that Linux takes.
const maxSocketPath = 107

// MonitorFile is the part of a File about monitoring.
type MonitorFile struct {
	TapSocket string `toml:"tap_socket"`
	TapAccess string `toml:"tap_access"`
}

// Monitor is the part of a Config about monitoring.
type Monitor struct {
	TapSocket string // empty for no taps
	TapMode   fs.FileMode
}

func (f File) checkMonitor(c *Config) error {
	c.Monitor.TapMode = 0o600
	return cmp.Or(
		read("tap_socket", f.TapSocket, &c.Monitor.TapSocket, socketPath),
		read("tap_access", f.TapAccess, &c.Monitor.TapMode, oneOf[fs.FileMode]([]string{"owner", "group"}, 0o600, 0o660)),
	)
}

func socketPath(text string) (string, error) {
	switch {
	case strings.EqualFold(text, "off"):
		return "", nil
	case strings.HasPrefix(text, "@") || strings.ContainsRune(text, 0):
		return "", fmt.Errorf("%q is not a file's path, and an abstract socket has no permissions", text)
	case len(text) > maxSocketPath:
		return "", fmt.Errorf("a socket's path has at most %d bytes, and this has %d", maxSocketPath, len(text))
	}
	return text, nil
}

func (f *File) overrideMonitor(flags File) {
	if flags.TapSocket != "" {
		f.TapSocket, f.origins[place{key: "tap_socket"}] = flags.TapSocket, "--tap-socket"
	}
}

// CheckMonitoring reads only the keys that say where a running gateway can be watched.
// The rest of its settings, its lines among them, may have been flags.
func (f File) CheckMonitoring() (c Config, _ error) {
	err := cmp.Or(f.checkOutput(&c), f.checkMonitor(&c))
	return c, f.origins.explain(err)
}
