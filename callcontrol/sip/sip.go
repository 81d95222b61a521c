// Package sip is a gateway's SIP user agent (RFC 3261), which has two sides.
//
// Towards the network it controls endpoints through [callcontrol.Lines]: it gives
// dial tone, routes digits, rings, and offers and answers V.150.1 in calls with
// its peers. Towards analogue telephone adapters it is the line itself: an
// adapter's call is an endpoint's hook, for whichever controller has that endpoint.
//
//	adapter ─ call ─ Circuit ─ endpoint ─ callcontrol.Lines ─ line ─ call ─ peer
//
// Messages, transactions and transports are those of emiago/sipgo, which has
// goroutines and timers of its own. All that is above them is under one lock.
// Importing this package lifts sipgo's limit on a datagram's size and silences
// its log, which would quote credentials.
package sip

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

// Config is what an Agent is made from. None of its functions may block or call the
// Agent's methods.
type Config struct {
	// UDP is needed, and TCP, if it is given, has the same address. SecureTCP takes
	// connections for TLS. The Agent closes all three.
	UDP            net.PacketConn
	TCP, SecureTCP net.Listener
	// TLS has the gateway's certificate, and the authorities for its peers'.
	TLS *tls.Config
	// Realm is that of the challenges to adapters.
	Realm string

	// Peers may call the Lines. If there is neither a peer nor an adapter, loopback may.
	Peers []Peer
	Lines []Line
	// Route looks up digits, and returns zero if they lead nowhere, or nowhere
	// until there are more. If it is nil, any call goes to the first free line.
	Route func(digits string) (to Destination, more bool)
	// SessionTime is the interval that is asked of peers (RFC 4028). If it is zero,
	// a session has a timer only when the peer asks.
	SessionTime time.Duration

	Adapters []Adapter
	// AdapterNetworks is where adapters with a password may be.
	AdapterNetworks []netip.Prefix

	// The rest is optional. Admit refuses a new call by returning an error.
	Admit func() error
	// Delivering reports whether a connection still holds a modem's data, for which
	// its end is put off. FarGone says that the far end has left the call.
	Delivering func(endpoint string, id callcontrol.ConnectionID, farGone bool) bool
	Report     func(Event)
	// Contain runs a piece of the Agent's work, and returns false if it has recovered
	// from a panic in it. The Agent then ends the call concerned, and no other.
	Contain func(work func()) (finished bool)
}

// Password is a secret, which prints as none.
type Password string

// Format implements fmt.Formatter.
func (Password) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte("(hidden)")) }

// Peer is a far gateway, a proxy or a provider.
type Peer struct {
	Name string
	// Address is where it is called. It may call from that host, and from Sources.
	Address Address
	Sources []netip.Prefix
	// Domain, unless it is empty, stands in URIs for the address, which is then a proxy's.
	Domain string
	// User and Password answer its challenges, and Register registers User with it.
	User     string
	Password Password
	Register bool
}

// Line is an endpoint whose calls the Agent makes.
type Line struct {
	Endpoint string
	// Number is given as the caller's, unless the peer has a User.
	Number string
	// Hotline, unless it is zero, is called as soon as the line goes off hook.
	Hotline Destination
	// Answers says that it makes no calls. It may wait off hook, and then answers at once.
	Answers bool
	// Exchange says that it is an FXO line, which is seized and given the called number.
	Exchange bool
}

// Destination is a user at a peer. With no Peer, User is one of the gateway's own
// Lines, or the first that is free of those that fit a name ending in *.
type Destination struct {
	Peer, User string
}

// Adapter is an analogue telephone adapter's port.
type Adapter struct {
	User string
	// It is known by its Password, or by its Address, or by both. One with no Address
	// registers, and one with no port in it is called on 5060.
	Password Password
	Address  netip.AddrPort
	// Endpoint names it in Events.
	Endpoint string
	Circuit  Circuit
}

// Circuit is the gateway's end of an adapter's audio. Its methods do not wait.
type Circuit interface {
	// Negotiate takes the adapter's descriptor, or nil to make an offer, and returns
	// ours. The first of a call begins a stream at the local address.
	Negotiate(local netip.Addr, remote *sdp.Session, mode callcontrol.Mode) (*sdp.Session, error)
	// Set gives the state of the line. The stream ends when that is not InCall.
	Set(CircuitState)
}

// CircuitState is an adapter's line as its signalling has it.
type CircuitState struct {
	// InService says that the adapter is in a call, or can be rung.
	InService bool
	// InCall lasts from a call's first descriptor to its end, OffHook from the
	// adapter's INVITE or its answer, and Answered from the answer of either side.
	InCall, OffHook, Answered bool
	// Digits is what the adapter has dialled in its INVITE.
	Digits string
}

// Event is something for the log. It never holds a password or a number.
type Event struct {
	Warning bool
	What    string
	// The rest may be empty. Party is a peer's name or an address.
	Endpoint, Party, Detail string
}

// Counters says what an Agent has done, and has now.
type Counters struct {
	// Calls with peers: those offered each way, those that were answered, and those
	// refused with 503.
	Incoming, Outgoing, Answered, Unavailable uint64
	// Forbidden counts the requests of unknown sources, and wrong passwords.
	Forbidden uint64
	// Registrations is ours with peers, and Adapters those that can be rung.
	Registrations, Adapters int
}
