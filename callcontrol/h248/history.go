package h248

// This file keeps each reply until it is acknowledged or too old to be asked for (D.1.2).

import (
	"strconv"
	"strings"
	"time"
)

// maxHistory is the octets of the replies that are kept, with entryCost for each.
const maxHistory, entryCost = 32 << 20, 128

type transactionKey struct {
	mid string
	id  uint32
}

type history struct {
	// replies has nil for one that has been acknowledged.
	replies map[transactionKey][]byte
	order   []expiry
	size    int
}

type expiry struct {
	transactionKey
	at time.Time
}

func (h *history) keep(key transactionKey, reply []byte, until time.Time) {
	if h.replies == nil {
		h.replies = map[transactionKey][]byte{}
	}
	key.mid = strings.Clone(key.mid) // or it would hold its whole message
	h.replies[key], h.order = reply, append(h.order, expiry{key, until})
	h.size += entryCost + len(key.mid) + len(reply)
}

func (h *history) forget(now time.Time) {
	for len(h.order) > 0 && !now.Before(h.order[0].at) {
		key := h.order[0].transactionKey
		h.size -= entryCost + len(key.mid) + len(h.replies[key])
		delete(h.replies, key)
		h.order = h.order[1:]
	}
}

// acknowledge takes an identifier or a range of them, at a cost of no more than the lesser of that and the history.
func (h *history) acknowledge(mid, text string) {
	from, to, isRange := strings.Cut(text, "-")
	first, errFirst := strconv.ParseUint(from, 10, 32)
	last, errLast := strconv.ParseUint(either(isRange, to, from), 10, 32)
	if errFirst != nil || errLast != nil || last < first {
		return
	}
	drop := func(key transactionKey) {
		if reply := h.replies[key]; reply != nil {
			h.replies[key], h.size = nil, h.size-len(reply)
		}
	}
	if last-first < uint64(len(h.order)) {
		for id := first; id <= last; id++ {
			drop(transactionKey{mid, uint32(id)})
		}
		return
	}
	for _, e := range h.order {
		if e.mid == mid && first <= uint64(e.id) && uint64(e.id) <= last {
			drop(e.transactionKey)
		}
	}
}

// clear forgets every reply, for a controller that may have restarted and be numbering from 1 again (D.1.2.2).
func (h *history) clear() { *h = history{} }
