package config

import (
	"fmt"
	"strconv"
	"strings"
)

// The load past which new calls are refused.

// defaultLoadLimit leaves the rest of the cores' time for what the lines' own figure
// omits: the sockets' reception, the spans' streams and the controllers.
const defaultLoadLimit = 0.5

func (f File) checkLoad(c *Config) error {
	c.LoadLimit = defaultLoadLimit
	return read("load_limit", f.LoadLimit, &c.LoadLimit, share)
}

func share(text string) (float64, error) {
	if strings.EqualFold(text, "off") {
		return 0, nil
	}
	number, marked := strings.CutSuffix(text, "%")
	percent, err := strconv.Atoi(strings.TrimSpace(number))
	if !marked || err != nil || percent < 1 || percent > 100 {
		return 0, fmt.Errorf("%q is neither off nor a whole percentage from 1%% to 100%%", text)
	}
	return float64(percent) / 100, nil
}
