package qam

// This file lends the history to filters of real signals, such as PCM.

// A History keeps a signal's latest samples, which start as zeros.
type History struct{ history }

// NewHistory returns a history of so many samples.
func NewHistory(keep int) History { return History{newHistory(keep)} }

// Push adds a sample.
func (h *History) Push(x float32) { h.push(x) }

// Window returns the n samples, oldest first, that end age samples before the newest.
func (h *History) Window(n, age int) []float32 { return h.window(n, age) }

// Resize changes how many samples are kept. Those beyond the old length are zeros.
func (h *History) Resize(keep int) { h.resize(keep) }
