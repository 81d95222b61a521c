package sip

// The tests run in simulated time, on a network in memory, against parties that
// write their messages as text.

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/sdp"
)

const (
	ownAddress, farAddress = "127.0.1.1:5060", "127.0.2.1:5060"

	plainOffer = "v=0\r\no=- 1 1 IN IP4 127.0.2.1\r\ns=-\r\nc=IN IP4 127.0.2.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n"
	relayOffer = "v=0\r\no=- 1 1 IN IP4 127.0.2.1\r\ns=-\r\nc=IN IP4 127.0.2.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0 118\r\n" +
		"a=rtpmap:118 v150fw/8000\r\nm=audio 4002 udpsprt 120\r\na=sprtmap:120 v150mr/8000\r\n"
)

type datagram struct {
	address netip.AddrPort
	text    string
}

// wire is the Agent's socket. What it sends waits in order for the test to read.
type wire struct {
	net.PacketConn
	in     chan datagram
	closed chan struct{}
	mu     sync.Mutex
	out    []datagram
	fault  error // of each write, while it is set
}

func (w *wire) LocalAddr() net.Addr {
	return net.UDPAddrFromAddrPort(netip.MustParseAddrPort(ownAddress))
}
func (w *wire) Close() error { close(w.closed); return nil }

func (w *wire) ReadFrom(b []byte) (int, net.Addr, error) {
	select {
	case d := <-w.in:
		return copy(b, d.text), net.UDPAddrFromAddrPort(d.address), nil
	case <-w.closed:
		return 0, nil, net.ErrClosed
	}
}

func (w *wire) WriteTo(b []byte, to net.Addr) (int, error) {
	d := datagram{addrPort(to), string(b)}
	if d.address.String() == ownAddress {
		w.in <- d
		return len(b), nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.fault != nil {
		return 0, w.fault
	}
	w.out = append(w.out, d)
	return len(b), nil
}

// endpoints is a gateway with no media, whose lines have one connection each.
type endpoints struct {
	mu     sync.Mutex
	lines  []*endpoint
	report func(callcontrol.Event)
	serial uint64
	// broken is the line whose connections can be neither made nor changed without a panic.
	broken string
}

type endpoint struct {
	callcontrol.Endpoint
	sdp.Negotiation
	signals map[callcontrol.SignalID]callcontrol.Signal
}

var canRelay = sdp.Capabilities{
	Codecs: []sdp.Codec{sdp.PCMU, sdp.PCMA}, PacketTimes: []time.Duration{20 * time.Millisecond}, VBD: true,
	Events: sdp.Set{}.With(0, 15).With(32, 35), Relay: &sdp.Relay{Modulations: sdp.SetOf(1, 3)},
}

func (g *endpoints) with(name string, do func(*endpoint)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.serial++
	do(find(g.lines, func(e *endpoint) bool { return e.Name == name }))
}

func (g *endpoints) check(e *endpoint) {
	if e.Name == g.broken {
		panic("broken")
	}
}

func (g *endpoints) List(r callcontrol.ListRequest) (result callcontrol.ListResult, _ error) {
	g.with(r.Endpoint, func(e *endpoint) { result.Endpoints = []callcontrol.Endpoint{e.Endpoint} })
	return result, nil
}

func (g *endpoints) Create(r callcontrol.CreateRequest) (result callcontrol.CreateResult, err error) {
	g.with(r.Endpoint, func(e *endpoint) {
		g.check(e)
		local := sdp.Local{Capabilities: canRelay, SessionID: g.serial, RTP: netip.MustParseAddrPort("127.0.1.1:6000"), SPRTPort: 6002}
		if e.Negotiation, err = sdp.Negotiate(local, r.Options.Media, r.Remote); err == nil {
			result = callcontrol.CreateResult{Connection: callcontrol.ConnectionID(g.serial), Local: e.Local}
			e.Connections = append(e.Connections, callcontrol.Connection{ID: result.Connection, Call: r.Call, Mode: r.Mode})
		}
	})
	return result, err
}

func (g *endpoints) Modify(r callcontrol.ModifyRequest) (result callcontrol.ModifyResult, err error) {
	g.with(r.Endpoint, func(e *endpoint) {
		g.check(e)
		var next sdp.Negotiation
		if next, err = e.Renegotiate(r.Options.Media, r.Remote); err == nil {
			e.Negotiation, e.Connections[0].Mode, result.Local = next, r.Mode, next.Local
		}
	})
	return result, err
}

func (g *endpoints) Delete(r callcontrol.DeleteRequest) (result callcontrol.DeleteResult, _ error) {
	g.with(r.Endpoint, func(e *endpoint) { e.Connections = nil })
	return result, nil
}

func (g *endpoints) Play(r callcontrol.PlayRequest) (result callcontrol.PlayResult, _ error) {
	g.with(r.Endpoint, func(e *endpoint) {
		result.Signal = callcontrol.SignalID(g.serial)
		e.signals[result.Signal] = r.Signal
	})
	return result, nil
}

func (g *endpoints) Stop(r callcontrol.StopRequest) error {
	g.with(r.Endpoint, func(e *endpoint) { delete(e.signals, r.Signal) })
	return nil
}

func (g *endpoints) Subscribe(report func(callcontrol.Event)) func() {
	g.report = report
	return func() {}
}

// rig is an Agent with the lines aaln/1 and aaln/2, numbered 101 and 102, and a
// peer that has 2xx.
type rig struct {
	*testing.T
	*Agent
	endpoints
	wire *wire
	log  []Event
	far  *party
}

func table(digits string) (to Destination, more bool) {
	switch {
	case len(digits) < 3:
		return to, digits[0] == '1' || digits[0] == '2'
	case digits == "100":
		return Destination{User: "aaln/*"}, false
	case digits == "101" || digits == "102":
		return Destination{User: "aaln/" + digits[2:]}, false
	case digits[0] == '2':
		return Destination{Peer: "far", User: digits}, false
	}
	return to, false
}

func run(t *testing.T, change func(*Config), test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, wire: &wire{in: make(chan datagram, 64), closed: make(chan struct{})}}
		cfg := Config{
			UDP: r.wire, Realm: "gw", Route: table, Report: func(e Event) { r.log = append(r.log, e) },
			Peers: []Peer{{Name: "far", Address: Address{udp, "127.0.2.1", 5060}}},
			Lines: []Line{{Endpoint: "aaln/1", Number: "101"}, {Endpoint: "aaln/2", Number: "102"}},
		}
		if change != nil {
			change(&cfg)
		}
		for _, l := range cfg.Lines {
			can := callcontrol.Capabilities{Media: canRelay, Events: []callcontrol.EventKind{callcontrol.OffHook}}
			r.endpoints.lines = append(r.endpoints.lines, &endpoint{
				Endpoint: callcontrol.Endpoint{Name: l.Endpoint, Capabilities: can}, signals: map[callcontrol.SignalID]callcontrol.Signal{},
			})
		}
		var err error
		if r.Agent, err = New(&r.endpoints, cfg); err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithCancel(t.Context())
		go r.Agent.Run(ctx)
		defer func() {
			stop()
			synctest.Wait()
			r.Close()
		}()
		synctest.Wait()
		r.far = r.party(farAddress, "201")
		test(r)
	})
}

func (r *rig) wait(d time.Duration) {
	r.locked(func() {}) // which orders what the test has read before what the timers will write
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) line(n int) *endpoint { return r.endpoints.lines[n-1] }

func (r *rig) happen(n int, e callcontrol.Event) {
	e.Endpoint = r.line(n).Name
	r.endpoints.report(e)
	synctest.Wait()
}

func (r *rig) hook(n int, offHook bool) {
	kind := callcontrol.OnHook
	if offHook {
		kind = callcontrol.OffHook
	}
	r.with(r.line(n).Name, func(e *endpoint) { e.OffHook = offHook })
	r.happen(n, callcontrol.Event{Kind: kind})
}

func (r *rig) dial(digits string) {
	const n = 1
	r.hook(n, true)
	for _, digit := range []byte(digits) {
		r.happen(n, callcontrol.Event{Kind: callcontrol.Digit, Digit: digit})
	}
}

// has checks a line's mode, which is zero with no connection, and its signals.
func (r *rig) has(n int, mode callcontrol.Mode, signals ...callcontrol.SignalKind) {
	r.Helper()
	var playing []callcontrol.SignalKind
	for _, s := range r.line(n).signals {
		playing = append(playing, s.Kind)
	}
	slices.Sort(playing)
	connections := append(slices.Clone(r.line(n).Connections), callcontrol.Connection{})
	if connections[0].Mode != mode || len(connections) > 2 || !slices.Equal(playing, signals) {
		r.Fatalf("line %d has %+v and the signals %v; want %v and %v", n, r.line(n).Connections, playing, mode, signals)
	}
}

// party is the far end of one dialog at a time.
type party struct {
	rig            *rig
	address        netip.AddrPort
	user           string
	id, from, to   string
	uri, branch    string
	sequence, made int
}

func (r *rig) party(address, user string) *party {
	return &party{rig: r, address: netip.MustParseAddrPort(address), user: user}
}

func (p *party) write(text string) {
	p.rig.wire.in <- datagram{p.address, text}
	synctest.Wait()
}

// finish takes headers, and then a body if the last part begins as one.
func finish(parts []string) string {
	var body string
	if n := len(parts) - 1; n >= 0 && strings.Contains(parts[n], "m=") && strings.ContainsAny(parts[n], "\r\n") {
		body, parts = parts[n], slices.Clone(parts[:n])
		if !strings.Contains(strings.Join(parts, ""), "Content-Type") {
			parts = append(parts, "Content-Type: application/sdp")
		}
	}
	return strings.Join(append(parts, fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body)), "\r\n")
}

// begin sends the first request of a new dialog.
func (p *party) begin(method, user string, parts ...string) {
	p.made++
	p.id, p.uri = fmt.Sprint(p.address, "-", p.made), "sip:"+user+"@"+ownAddress
	p.from, p.to = fmt.Sprintf("\"Far End\" <sip:%s@%v>;tag=far", p.user, p.address), "<"+p.uri+">"
	p.send(method, parts...)
}

func (p *party) send(method string, parts ...string) {
	if method != "ACK" && method != "CANCEL" {
		p.sequence++
	}
	to := p.to
	if method == "CANCEL" {
		to, _, _ = strings.Cut(to, ";tag")
	} else {
		p.branch = sipgo.GenerateBranch()
	}
	p.write(fmt.Sprintf("%s %s SIP/2.0\r\nVia: SIP/2.0/UDP %v;branch=%s\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %d %s\r\nContact: <sip:%s@%v>\r\n",
		method, p.uri, p.address, p.branch, p.from, to, p.id, p.sequence, method, p.user, p.address) + finish(parts))
}

// next returns the oldest message for the party, or nil.
func (p *party) next() sipgo.Message {
	w := p.rig.wire
	w.mu.Lock()
	defer w.mu.Unlock()
	i := slices.IndexFunc(w.out, func(d datagram) bool { return d.address == p.address })
	if i < 0 {
		return nil
	}
	m, err := sipgo.ParseMessage([]byte(w.out[i].text))
	if w.out = slices.Delete(w.out, i, i+1); err != nil {
		p.rig.Fatal(err)
	}
	return m
}

// skip discards what has come, and returns how many messages that was.
func (p *party) skip() (n int) {
	for ; p.next() != nil; n++ {
	}
	return n
}

func (p *party) quiet() {
	p.rig.Helper()
	if m := p.next(); m != nil {
		p.rig.Fatalf("nothing was to come, but this did:\n%v", m)
	}
}

// expect returns the next message, which must begin so and have each of the texts, but none of those marked with !.
func (p *party) expect(start string, texts ...string) sipgo.Message {
	p.rig.Helper()
	m := p.next()
	if m == nil || !strings.HasPrefix(m.String(), start) {
		p.rig.Fatalf("%q was to come, but this did:\n%v", start, m)
	}
	for _, text := range texts {
		if text, absent := strings.CutPrefix(text, "!"); strings.Contains(m.String(), text) == absent {
			p.rig.Fatalf("this is wrong about %q:\n%v", text, m)
		}
	}
	return m
}

// hear takes a response. It acknowledges a refusal of an INVITE.
func (p *party) hear(status int, texts ...string) *sipgo.Response {
	p.rig.Helper()
	res := p.expect(fmt.Sprint("SIP/2.0 ", status), texts...).(*sipgo.Response)
	if invite := res.CSeq().MethodName == sipgo.INVITE; invite && status < 300 {
		p.to = res.To().Value()
	} else if invite {
		p.write(fmt.Sprintf("ACK %s SIP/2.0\r\n%v\r\n%v\r\n%v\r\n%v\r\nCSeq: %d ACK\r\n", p.uri, res.Via(), res.From(), res.To(), res.CallID(), res.CSeq().SeqNo) + finish(nil))
	}
	return res
}

func (p *party) asked(method string, texts ...string) *sipgo.Request {
	p.rig.Helper()
	return p.expect(method, texts...).(*sipgo.Request)
}

// reply answers a request, and takes up the dialog if that is an INVITE.
func (p *party) reply(req *sipgo.Request, status int, parts ...string) {
	to := req.To().Value()
	if !strings.Contains(to, "tag=") {
		to += ";tag=" + cmp.Or(p.user, "far")
	}
	if req.IsInvite() {
		p.id, p.from, p.to, p.uri = req.CallID().Value(), to, req.From().Value(), req.Contact().Address.String()
	}
	p.write(fmt.Sprintf("SIP/2.0 %d Text\r\n%v\r\n%v\r\nTo: %s\r\n%v\r\n%v\r\nContact: <sip:%s@%v>\r\n",
		status, req.Via(), req.From(), to, req.CallID(), req.CSeq(), p.user, p.address) + finish(parts))
}

// callIn makes a call to aaln/1, which answers it.
func (r *rig) callIn(parts ...string) *sipgo.Response {
	r.Helper()
	r.far.begin("INVITE", "101", parts...)
	r.far.hear(180)
	r.hook(1, true)
	res := r.far.hear(200)
	r.far.send("ACK")
	return res
}

// callOut makes a call from aaln/1, which is answered so.
func (r *rig) callOut(parts ...string) *sipgo.Request {
	r.Helper()
	r.dial("201")
	invite := r.far.asked("INVITE")
	r.far.reply(invite, 200, parts...)
	r.far.asked("ACK")
	return invite
}
