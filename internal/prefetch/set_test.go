package prefetch

import (
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

type leaf struct{ taps [40]float32 }

type node struct {
	near, none *leaf
	cold       *leaf `cache:"cold"`
	self       *node
	leaves     []*leaf
	source     io.Reader
	window     []float32
	queue      []byte
	_          [2 * lineSize]byte `cache:"cold"`
	spare      [4 * lineSize]byte `cache:"cold"`
	_          [2 * lineSize]byte `cache:"cold"`
	ring       [2 * largest]byte
	_          [2 * lineSize]byte `cache:"cold"`
	last       int
}

// apart returns a leaf that shares its lines with nothing.
func apart() *leaf { return &new([5]leaf)[2] }

func newNode() *node {
	n := &node{
		near: apart(), none: nil, cold: apart(), leaves: []*leaf{apart()}, source: strings.NewReader(""),
		window: make([]float32, 0, 256), queue: make([]byte, 2*largest),
	}
	n.self = n
	return n
}

func has[T any](s *Set, p *T) bool {
	at := uintptr(unsafe.Pointer(p))
	return slices.ContainsFunc(s.spans, func(part span) bool { return part.start <= at && at < part.end })
}

func TestASetHasWhatABlockUses(t *testing.T) {
	var one, all Set
	n := newNode()
	Add(&one, n)
	AddAll(&all, n)
	check := func(name string, inOne, inAll, wantOne, wantAll bool) {
		if inOne != wantOne || inAll != wantAll {
			t.Errorf("%s: Add has it: %v, AddAll: %v; want %v and %v", name, inOne, inAll, wantOne, wantAll)
		}
	}
	reader, _ := n.source.(*strings.Reader)
	check("a field", has(&one, &n.last), has(&all, &n.last), true, true)
	check("a pointer's object", has(&one, &n.near.taps[39]), has(&all, &n.near.taps[39]), false, true)
	check("a slice's objects", has(&one, n.leaves[0]), has(&all, n.leaves[0]), false, true)
	check("an interface's object", false, has(&all, reader), false, true)
	check("a slice's room", has(&one, &n.window[:256][255]), has(&all, &n.window[:256][255]), false, true)
	check("a cold field", has(&one, &n.spare[0]), has(&all, &n.spare[0]), false, false)
	check("a cold pointer's object", has(&one, n.cold), has(&all, n.cold), false, false)
	check("a long array", has(&one, &n.ring[0]), has(&all, &n.ring[0]), false, false)
	check("a long slice", has(&one, &n.queue[largest]), has(&all, &n.queue[largest]), false, false)
}

func TestALineIsAskedForOnce(t *testing.T) {
	var s Set
	n := newNode()
	AddAll(&s, n)
	size := s.Size()
	if AddAll(&s, n); s.Size() != size || size%lineSize != 0 {
		t.Errorf("%d octets, and %d when the same is added again", size, s.Size())
	}
}

func TestASetMayOutliveItsObjects(t *testing.T) {
	var s Set
	s.Fetch()
	n, freed := newNode(), make(chan struct{})
	runtime.AddCleanup(n.near, func(c chan struct{}) { close(c) }, freed)
	AddAll(&s, n)
	debug.FreeOSMemory()
	<-freed
	s.spans = append(s.spans, span{0, 4096}) // which no process has
	s.Fetch()
}
