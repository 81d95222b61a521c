package sprt

// ring holds a window of messages, each with a record of type T. Message n is
// at n modulo the size, so nothing moves.
type ring[T any] struct {
	slots  []slot[T] `cache:"cold"`
	octets []byte    `cache:"cold"`
	stride int
}

type slot[T any] struct {
	state  T
	length uint16 // zero when the slot is empty
}

func newRing[T any](messages, payload int) ring[T] {
	return ring[T]{make([]slot[T], messages), make([]byte, messages*payload), payload}
}

// newSpareRing returns a ring that most calls never use. It has no memory for
// payloads until the first is put.
func newSpareRing[T any](messages, payload int) ring[T] {
	return ring[T]{slots: make([]slot[T], messages), stride: payload}
}

func (r *ring[T]) size() int64 { return int64(len(r.slots)) }

func (r *ring[T]) at(n int64) *slot[T] { return &r.slots[n%r.size()] }

func (r *ring[T]) payload(n int64) []byte {
	if r.octets == nil {
		return nil
	}
	i := int(n % r.size())
	return r.octets[i*r.stride:][:r.slots[i].length]
}

func (r *ring[T]) put(n int64, payload []byte, state T) {
	if r.octets == nil {
		r.octets = make([]byte, len(r.slots)*r.stride)
	}
	*r.at(n) = slot[T]{state, uint16(len(payload))}
	copy(r.payload(n), payload)
}
