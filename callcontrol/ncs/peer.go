package ncs

// This file is the receiving half of the transactions, the same for a gateway
// and a call agent: it runs each new command once, repeats the response to one
// that it has seen, and gives each response to the command that awaits it.

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/moipgw/moipgw/callcontrol"
)

// MaxDatagram is the longest datagram whose commands are run; those of a longer
// one are refused. Read into a larger buffer, so that a datagram cut short by
// the socket is not taken for a whole one.
const MaxDatagram = 8192

// maxSent is the size of datagram that every peer must accept (J.162, 7.5.3).
const maxSent = 4000

// Datagram is a datagram to send. Its Data belongs to the caller.
type Datagram struct {
	To   netip.AddrPort
	Data []byte
}

// Counters counts what has been received and sent.
type Counters struct {
	Commands     uint64 // answered for the first time
	Refused      uint64 // those of the Commands that got an error code
	Duplicates   uint64 // commands seen before, and not run again
	Malformed    uint64 // messages dropped because they could not be answered
	Unauthorised uint64 // datagrams dropped because of their source

	Sent            uint64 // our own commands
	Retransmissions uint64
	Unanswered      uint64 // those of the Sent that were given up
}

// Peer keeps the transactions of a call agent with one gateway. Nothing is sent
// until [Peer.Advance] returns it. It is not safe for concurrent use.
type Peer struct {
	now      time.Time
	random   *rand.Rand
	history  history
	delay    estimate
	lastID   uint32
	pending  []*transaction // oldest first
	output   []Datagram
	counters Counters
}

// NewPeer returns a Peer. The seed gives its first transaction identifier and
// spreads its timers, so it must differ from one start to the next.
func NewPeer(seed uint64) *Peer {
	p := &Peer{random: rand.New(rand.NewPCG(seed, 0)), history: history{responses: map[uint32]string{}}}
	p.lastID = p.random.Uint32N(maxTransaction)
	return p
}

// Counters returns the counts so far.
func (p *Peer) Counters() Counters { return p.counters }

// Handle acts on a datagram, and keeps no reference to it. It calls execute
// with each new command, which returns the response or an [*Error]. If that
// panics, the command is refused and the panic goes on.
func (p *Peer) Handle(now time.Time, from netip.AddrPort, datagram []byte, execute func(Message) (Message, error)) {
	p.handle(now, from, datagram, execute, func(Message) []*transaction { return nil })
}

// handle puts each response behind the commands that ahead returns for it.
func (p *Peer) handle(now time.Time, from netip.AddrPort, datagram []byte,
	execute func(Message) (Message, error), ahead func(Message) []*transaction,
) {
	p.now = now
	p.history.expire(now)
	for m, err := range Parse(datagram) {
		switch {
		case m.Verb != "":
			if len(datagram) > MaxDatagram {
				err = refuse(ProtocolError, "the datagram is longer than %d octets", MaxDatagram)
			}
			if response := p.transact(from, m, err, execute); response != "" {
				p.output = append(p.output, pack(from, append(p.carry(from, ahead(m), m.Transaction), response))...)
			}
		case err == nil:
			p.takeResponse(from, m)
		default:
			p.counters.Malformed++
		}
	}
}

// transact returns the response to a command, which is a refusal if there is a
// fault already. It returns nothing for a command whose response was confirmed.
func (p *Peer) transact(from netip.AddrPort, command Message, fault error, execute func(Message) (Message, error)) string {
	if response, seen := p.history.responses[command.Transaction]; seen {
		p.counters.Duplicates++
		return response
	}
	p.counters.Commands++
	if fault == nil {
		var confirmed []span
		confirmed, fault = parseResponseAck(command.value(ResponseAck))
		p.history.confirmAll(confirmed)
	}
	if p.history.full() {
		return p.respond(command, Message{}, refuse(TransientError, "too many recent transactions"))
	}
	var result Message
	var returned bool
	defer func() {
		if !returned { // so that a repetition does not run it again
			p.output = append(p.output, Datagram{from, []byte(p.conclude(command, Message{}, callcontrol.ErrInternal))})
		}
	}()
	if fault == nil {
		result, fault = execute(command)
	}
	returned = true
	return p.conclude(command, result, fault)
}

func (p *Peer) conclude(command, result Message, fault error) string {
	response := p.respond(command, result, fault)
	p.history.remember(p.now, command.Transaction, response)
	return response
}

func (p *Peer) respond(command, result Message, fault error) string {
	if fault != nil {
		p.counters.Refused++
		result = refusal(fault)
	}
	result.Transaction = command.Transaction
	text := Marshal(result)
	if len(text) > maxSent {
		return p.respond(command, Message{}, refuse(ResponseTooBig, "the response is longer than %d octets", maxSent))
	}
	return string(text)
}

// takeResponse includes a response's part in the three-way handshake (J.162, 7.7 and 7.8).
func (p *Peer) takeResponse(from netip.AddrPort, m Message) {
	if m.Code == Acknowledgement {
		p.history.confirm(m.Transaction)
		return
	}
	if _, wantsAck := m.Get(ResponseAck); wantsAck && m.Code.Final() {
		p.output = append(p.output, Datagram{from, Marshal(Message{Code: Acknowledgement, Transaction: m.Transaction})})
	}
	if t := p.find(m.Transaction); t != nil && !t.began.IsZero() {
		p.answered(t, from, m)
	}
}

// pack piggybacks messages in order (J.162, 7.6), in one datagram if they fit.
func pack(to netip.AddrPort, messages []string) (datagrams []Datagram) {
	const between = separator + lineEnd
	for _, m := range messages {
		if n := len(datagrams); n > 0 && len(datagrams[n-1].Data)+len(between)+len(m) <= maxSent {
			datagrams[n-1].Data = append(datagrams[n-1].Data, between+m...)
		} else {
			datagrams = append(datagrams, Datagram{to, []byte(m)})
		}
	}
	return datagrams
}

func success(code Code) Message { return Message{Code: code, Comment: "OK"} }
