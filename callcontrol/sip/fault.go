package sip

// A panic. It ends the call or the line's attempt that was in hand, and no other.

func (a *Agent) contain(work func()) (finished bool) {
	if a.cfg.Contain != nil {
		return a.cfg.Contain(work)
	}
	work()
	return true
}

// forCall does work for the call that has our tag, which the work may itself begin.
// The lock is held.
func (a *Agent) forCall(ourTag string, work func()) (finished bool) {
	if a.contain(work) {
		return true
	}
	if c := a.calls[ourTag]; c != nil {
		c.abort()
	}
	return false
}

// abort trusts nothing that the call was waiting for to come: neither an ACK nor a response.
func (c *call) abort() {
	c.unacknowledged = nil
	c.agent.after(&c.remains, transactionLimit, c.forget)
	c.agent.contain(func() { c.fail(faulted) })
}

// forLine is forCall for what happens on a line.
func (l *line) forLine(work func()) {
	if l.agent.contain(work) {
		return
	}
	if l.call != nil {
		l.call.abort()
	}
	l.agent.contain(func() { l.release(faulted) })
}

// forAdapter is forCall for what an adapter is shown.
func (d *adapter) forAdapter(work func()) {
	if !d.agent.contain(work) && d.call != nil {
		d.call.abort()
	}
}
