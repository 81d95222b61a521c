package relay

// This file is for one who reads a relayed call from its packets.

import (
	"github.com/moipgw/moipgw/callcontrol/sdp"
	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/v150"
)

// An End is what a gateway declared in its descriptor, and said in its CONNECT.
type End struct {
	Declared sdp.Relay
	Connect  v150.Connect
	OnRamp   bool // it has the calling modem
}

// NetworkForm returns the compression of the data that one gateway sends to another
// (V.150.1, clause 13), and reports false for one that we lack.
func NetworkForm(from, to End) (_ compress.Params, ok bool) {
	form := networkForm(party{from.Declared, linkDescribed(from.Connect)}, party{to.Declared, linkDescribed(to.Connect)}, from.OnRamp)
	return form, form.Algorithm != unreadable
}
