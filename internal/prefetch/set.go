// Package prefetch brings a channel's state into the processor's caches before it
// is used.
//
// Hundreds of channels do not fit the caches, and each is some fifty objects that
// are found one from another. Met in that order, every one is a wait for memory.
// A Set knows all their addresses beforehand, so that the waits overlap.
//
// The objects are found by reflection, which keeps this out of the cores'
// interfaces. A field that a steady call seldom uses, or that another goroutine
// owns, is tagged `cache:"cold"`.
package prefetch

import (
	"cmp"
	"reflect"
	"slices"
)

const (
	lineSize = 64
	// largest is the longest array worth fetching. Anything longer is a queue or a
	// table, of which a block uses little.
	largest = 4608
)

// A Set is some stretches of memory. It keeps nothing alive and never reads them, so
// one that is out of date is only less useful. The zero Set is empty.
type Set struct{ spans []span }

type span struct{ start, end uintptr }

// Add adds one object. It follows none of the object's pointers.
func Add[T any](s *Set, object *T) { s.walk(reflect.ValueOf(object), nil) }

// AddAll adds an object and all that can be reached from it. No other goroutine may
// be changing the pointers on the way.
func AddAll[T any](s *Set, root *T) { s.walk(reflect.ValueOf(root), map[span]bool{}) }

func (s *Set) walk(root reflect.Value, seen map[span]bool) {
	w := walker{spans: s.spans, seen: seen}
	w.take(root.Elem())
	s.spans = merged(w.spans)
}

// Fetch asks the processor for the set, and does not wait for it.
func (s *Set) Fetch() { fetch(s.spans) }

// Size returns the octets that Fetch asks for.
func (s *Set) Size() (octets int) {
	for _, part := range s.spans {
		octets += int(part.end - part.start)
	}
	return octets
}

type walker struct {
	spans []span
	seen  map[span]bool // nil if pointers are not followed
}

// follow takes what a pointer, slice or interface refers to.
func (w *walker) follow(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		w.follow(v.Elem())
	case reflect.Pointer:
		if !v.IsNil() && w.first(v.Pointer(), v.Type().Elem().Size()) {
			w.take(v.Elem())
		}
	case reflect.Slice:
		if size := uintptr(v.Cap()) * v.Type().Elem().Size(); size > 0 && w.first(v.Pointer(), size) {
			w.takeElements(v, v.Pointer(), size)
		}
	}
}

func (w *walker) first(start, size uintptr) bool {
	key := span{start, start + size}
	seen := w.seen[key]
	w.seen[key] = true
	return !seen
}

// take adds a value, which is addressable.
func (w *walker) take(v reflect.Value) {
	switch t := v.Type(); v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if t.Field(i).Tag.Get("cache") != "cold" {
				w.take(v.Field(i))
			}
		}
	case reflect.Array:
		w.takeElements(v, v.UnsafeAddr(), t.Size())
	default:
		if w.add(v.UnsafeAddr(), t.Size()); w.seen != nil {
			w.follow(v)
		}
	}
}

func (w *walker) takeElements(v reflect.Value, start, size uintptr) {
	switch {
	case size > largest:
	case isPlain(v.Type().Elem()):
		w.add(start, size)
	default:
		for i := range v.Len() {
			w.take(v.Index(i))
		}
	}
}

// isPlain reports whether a type has neither pointers nor tags.
func isPlain(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return isPlain(t.Elem())
	case reflect.Struct:
		for f := range t.Fields() {
			if f.Tag != "" || !isPlain(f.Type) {
				return false
			}
		}
		return true
	}
	return t.Kind() <= reflect.Complex128
}

func (w *walker) add(start, size uintptr) {
	if size == 0 {
		return
	}
	lines := span{start &^ (lineSize - 1), (start + size + lineSize - 1) &^ (lineSize - 1)}
	if n := len(w.spans); n == 0 || !w.spans[n-1].join(lines) {
		w.spans = append(w.spans, lines)
	}
}

// join extends s by a span that begins within it or at its end, or reports that it cannot.
func (s *span) join(next span) bool {
	if next.start < s.start || next.start > s.end {
		return false
	}
	s.end = max(s.end, next.end)
	return true
}

func merged(spans []span) (whole []span) {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	for _, s := range spans {
		if n := len(whole); n == 0 || !whole[n-1].join(s) {
			whole = append(whole, s)
		}
	}
	return whole
}
