package prefetch

// fetch asks for each line of the spans, none of which is empty.
//
//go:noescape
func fetch(spans []span)
