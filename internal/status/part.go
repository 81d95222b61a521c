// Package status declares what a running gateway shows of itself. The page, the
// metrics and "moipgw status" all read it, and none of it is a user's data.
package status

// A Counter is one figure of a control, or of another part of the gateway.
type Counter struct {
	// Name is in snake_case, and Help is a sentence. Neither ever changes.
	Name, Help string
	Value      uint64
	// Gauge marks a figure that can fall, such as the dialogs that are open.
	Gauge bool
}

// A Part is something that has counters. Read may be called from any goroutine.
type Part struct {
	Name string
	Read func() []Counter
}
