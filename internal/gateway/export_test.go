package gateway

// WorkingSet returns the octets that the line asks for before each block.
func (e *Endpoint) WorkingSet() int { return e.working.set.Size() }
