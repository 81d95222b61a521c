package h248

// This file carries out a transaction: its actions, and their commands in order (clause 8).

import (
	"regexp"
	"slices"
	"strings"
)

var (
	nullContext   = literal("-")
	allContexts   = literal("*")
	chooseContext = literal("$")
)

// maxReplies bounds a transaction's work: it is commands, times the terminations that they match.
const maxReplies = 16384

type action struct {
	*Server
	// id is the context as the action names it, or the one made in place of $.
	id      word
	context *context
	// ahead is the commands after the present one.
	ahead   []node
	replies []node // one for each context
	// attributes waits for a context that is yet to be made.
	attributes []node
	work       *int
}

// execute returns the items of a transaction's reply.
func (s *Server) execute(transaction node) (replies []node) {
	for _, n := range transaction.items {
		id, numbered := n.unsigned(32)
		numbered = numbered && id != 0 && id <= lastContextID
		if !n.name.is(tokenContext) || len(n.items) == 0 || !numbered && n.value.among(nullContext, allContexts, chooseContext) == (word{}) {
			return []node{errorDescriptor(refuse(codeActionSyntax, "%q is not a context and its commands", n.name.long+"="+n.value.long))}
		}
	}
	if len(transaction.items) == 0 {
		return []node{errorDescriptor(refuse(codeTransactionSyntax, "the transaction has no action"))}
	}
	var work int
	for _, n := range transaction.items {
		a := action{Server: s, id: n.value, work: &work}
		ok := a.run(n)
		if replies = append(replies, a.replies...); !ok {
			break
		}
	}
	return replies
}

func (a *action) run(n node) (ok bool) {
	if id, numbered := n.unsigned(32); numbered {
		if a.id, a.context = number(id), a.contextNumbered(id); a.context == nil {
			return a.fail(refuse(codeUnknownContext, "there is no context %d", id))
		}
	}
	first := slices.IndexFunc(n.items, func(item node) bool {
		return item.name.among(tokenPriority, tokenEmergency, tokenEmergencyOff, tokenTopology, tokenContextAudit) == word{}
	})
	first = either(first < 0, len(n.items), first)
	a.attributes, a.ahead = n.items[:first], n.items[first:]
	if err := a.takeAttributes(); err != nil {
		return a.fail(err)
	}
	for len(a.ahead) > 0 {
		command := a.ahead[0]
		if a.ahead = a.ahead[1:]; !a.command(command) {
			return false
		}
	}
	return true
}

func (a *action) reply(context word, item node) {
	if n := len(a.replies); n == 0 || a.replies[n-1].value != context {
		a.replies = append(a.replies, pair(tokenContext, context))
	}
	last := &a.replies[len(a.replies)-1]
	last.items = append(last.items, item)
}

// fail ends the action, and the transaction, with an error that belongs to no command.
func (a *action) fail(err error) bool {
	a.reply(a.id, errorDescriptor(err))
	return false
}

// takeAttributes sets and audits those of the context (7.2.9). They change nothing else in the gateway.
func (a *action) takeAttributes() error {
	if len(a.attributes) == 0 {
		return nil
	}
	if err := new(context).set(a.attributes); err != nil {
		return err
	}
	switch {
	case a.id == chooseContext && len(a.ahead) > 0:
		return nil
	case a.id == chooseContext || a.id == nullContext:
		return refuse(codeIllegalAction, "only a context that exists has attributes")
	case a.id == allContexts && len(a.contexts) == 0:
		return refuse(codeUnknownContext, "there is no context")
	}
	for _, c := range either(a.id == allContexts, a.contexts, []*context{a.context}) {
		_ = c.set(a.attributes) // they were checked
		a.replies = append(a.replies, pair(tokenContext, number(c.id), c.attributes()...))
	}
	return nil
}

// adopt puts a new context in the place of $.
func (a *action) adopt(c *context) {
	a.id, a.context = number(c.id), c
	if len(a.replies) == 0 {
		a.replies = []node{pair(tokenContext, a.id)}
	}
	if a.replies[0].value = a.id; len(a.attributes) > 0 {
		_ = c.set(a.attributes) // they were checked
		a.replies[0].items = append(c.attributes(), a.replies[0].items...)
	}
}

var terminationID = regexp.MustCompile(`^(\$|\*|\*?[a-z][\w/*$]{0,63}(@[a-z0-9*][a-z0-9*.-]{0,63})?)$`)

// command reports whether the transaction goes on.
func (a *action) command(n node) bool {
	name, optional := strings.CutPrefix(n.name.lower(), "o-")
	name, joined := strings.CutPrefix(name, "w-")
	verb := literal(name).among(tokenAdd, tokenModify, tokenMove, tokenSubtract, tokenAuditValue, tokenAuditCapability, tokenServiceChange)
	id := n.value.lower()
	switch {
	case verb == word{}:
		return a.fail(refuse(codeUnknownCommand, "%q is not a command for a gateway", n.name.long))
	case n.relation != '=' || !terminationID.MatchString(id):
		return a.fail(refuse(codeCommandSyntax, "%q is not a termination's identifier", n.value.long))
	case a.context != nil && len(a.context.members) == 0:
		return a.fail(refuse(codeUnknownContext, "context %d has been deleted", a.context.id))
	case id == "root" && a.id == allContexts && (verb == tokenAuditValue || verb == tokenAuditCapability):
		return a.listContexts(verb)
	}
	targets, err := a.targets(verb, id)
	if *a.work += len(targets); *a.work > maxReplies {
		return a.fail(refuse(codeNoResources, "a transaction acts on terminations at most %d times", maxReplies))
	}
	if err != nil {
		a.reply(a.id, pair(verb, n.value, errorDescriptor(err)))
		return optional
	}
	return a.apply(verb, n, targets, joined && strings.Contains(id, "*")) || optional
}

// apply carries out a command on each target, and reports whether all succeeded.
// If the replies are joined there is one, with the union of their descriptors (6.2.2).
func (a *action) apply(verb word, n node, targets []*termination, joined bool) (ok bool) {
	all := union{seen: map[string]bool{}}
	ok = true
	for _, t := range targets {
		context := t.contextID()
		results, err := a.do(verb, t, n)
		name := literal(t.name)
		if err != nil {
			ok, results, name = false, []node{errorDescriptor(err)}, either(a.named[t.name] == t, name, n.value)
		}
		if joined {
			all.add(results)
		} else {
			a.reply(either(a.id == allContexts, context, a.id), pair(verb, name, results...))
		}
	}
	if joined {
		a.reply(a.id, pair(verb, n.value, all.descriptors...))
	}
	return ok
}

func (a *action) listContexts(verb word) bool {
	for _, c := range a.contexts {
		a.reply(number(c.id), pair(verb, literal(a.root.name)))
	}
	return len(a.contexts) > 0 || a.fail(refuse(codeUnknownContext, "there is no context"))
}

// union gathers descriptors without repetitions. Those that differ stand side by side, as alternatives (7.2.5).
type union struct {
	descriptors []node
	seen        map[string]bool
}

func (u *union) add(descriptors []node) {
	for _, d := range descriptors {
		i := slices.IndexFunc(u.descriptors, func(other node) bool { return other.name == d.name })
		switch {
		case d.name == tokenError && i >= 0:
		case d.name == tokenPackages && i >= 0:
			for _, p := range d.items {
				if _, listed := u.descriptors[i].find(p.name); !listed {
					u.descriptors[i].items = append(u.descriptors[i].items, p)
				}
			}
		case !u.seen[d.String()]:
			u.descriptors, u.seen[d.String()] = append(u.descriptors, d), true
		}
	}
}
