package h248

// This file finds the terminations that a command's identifier stands for (6.2.2 and B.1).

import (
	"slices"
	"strings"
)

func (a *action) targets(verb word, id string) ([]*termination, error) {
	joins := verb == tokenAdd || verb == tokenMove
	switch {
	case id == "root" && (joins || verb == tokenSubtract || a.id != nullContext):
		return nil, refuse(codeIdentifier, "ROOT is only in the null context") // 6.2.5
	case id == "root":
		return []*termination{a.root}, nil
	case joins && a.id == allContexts, !joins && a.id == chooseContext, (joins || verb == tokenSubtract) && a.id == nullContext:
		return nil, refuse(codeIllegalAction, "%s cannot be used in context %s", verb.long, a.id.long)
	case strings.Contains(id, "$") && verb != tokenAdd:
		return nil, refuse(codeIdentifier, "only Add may leave the choice of a termination to the gateway")
	case strings.Contains(id, "$"):
		t, err := a.choose(id)
		return []*termination{t}, err
	case strings.Contains(id, "*"):
		list := slices.DeleteFunc(a.matching(id), func(t *termination) bool { return a.misplaced(verb, t) != nil })
		if len(list) == 0 {
			return nil, refuse(codeNoMatch, "no termination here matches %s", id)
		}
		slices.SortStableFunc(list, func(a, b *termination) int { return strings.Compare(a.contextID().long, b.contextID().long) })
		return list, nil
	case a.named[id] == nil:
		return nil, refuse(codeUnknownTermination, "there is no termination %s", id)
	}
	return []*termination{a.named[id]}, a.misplaced(verb, a.named[id])
}

// misplaced says why a command in this action cannot have the termination.
func (a *action) misplaced(verb word, t *termination) error {
	switch {
	case verb == tokenAdd && t.context != nil:
		return refuse(codeInContext, "%s is in context %d", t.name, t.context.id)
	case verb == tokenMove && t.context == nil:
		return refuse(codeIllegalAction, "%s is in the null context, and needs Add", t.name)
	case verb == tokenAdd || verb == tokenMove || verb == tokenServiceChange && a.id == nullContext:
		return nil
	case a.id == allContexts && t.context == nil, a.id != allContexts && t.context != a.context:
		return refuse(codeNotInContext, "%s is in context %s", t.name, t.contextID().long)
	}
	return nil
}

// matching takes * and $ for any run of characters (B.1).
func (s *Server) matching(pattern string) (list []*termination) {
	parts := strings.Split(strings.ReplaceAll(pattern, "$", "*"), "*")
	last := len(parts) - 1
	for _, t := range s.terminations {
		rest, ok := strings.CutPrefix(t.name, parts[0])
		for i := 1; i < last && ok; i++ {
			_, rest, ok = strings.Cut(rest, parts[i])
		}
		if ok && either(last == 0, rest == "", strings.HasSuffix(rest, parts[last])) {
			list = append(list, t)
		}
	}
	return list
}

// choose returns a new RTP termination, or the first trunk that is free.
func (s *Server) choose(pattern string) (*termination, error) {
	if pattern == "$" || pattern == "rtp/$" {
		return s.newRTP(), nil
	}
	matches := slices.DeleteFunc(s.matching(pattern), func(t *termination) bool { return t.kind != trunkKind })
	if i := slices.IndexFunc(matches, (*termination).free); i >= 0 {
		return matches[i], nil
	}
	if len(matches) == 0 {
		return nil, refuse(codeNoMatch, "no trunk matches %s, and a new termination is $ or rtp/$", pattern)
	}
	return nil, refuse(codeNoneFree, "no trunk that matches %s is free", pattern)
}

// model returns the trunk whose capabilities a new RTP termination is to declare:
// the context's, or failing that the one that the action is about to add.
func (a *action) model() *termination {
	if hub := a.context.hub(); hub != nil {
		return hub
	}
	for _, n := range a.ahead {
		if list := a.matching(n.value.lower()); n.value.long != "$" && len(list) > 0 && list[0].kind == trunkKind {
			return list[0]
		}
	}
	return a.terminations[0]
}
