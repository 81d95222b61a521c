// Package v34lend is how the V.90 modems reach into V.34, which their phase 2 may
// select (V.90 9.2.1.1.8). Package v34 sets these when it is imported. It cannot
// export them, as their arguments are internal.
package v34lend

import (
	"github.com/moipgw/moipgw/modems"
	"github.com/moipgw/moipgw/modems/internal/phase2"
)

// Info1 returns the INFO1 that V.34 would send in cfg.Role.
var Info1 func(cfg modems.Config, h *phase2.Handshake) phase2.Frame

// Resume returns a *v34.Pump at the start of phase 3, which has given the call back
// once the handshake is no longer Done.
var Resume func(cfg modems.Config, h *phase2.Handshake, port modems.Port) modems.Pump
