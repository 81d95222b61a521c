package v42

// LAPM's state, and the two places where frames cross the line: one hands each
// received frame to its procedure, the other chooses the next frame to send.
// Procedures never queue frames. They note what is owed, so that each frame is
// made at the last moment, with the latest N(R).

// openingFlags precede an originator's first frame (8.10.2, Note).
const openingFlags = 16

type lapm struct {
	params      Parameters
	compression Compression // agreed
	exchange    xid         // our XID command or response
	offer       Compression // the far modem's
	offered     bool        // offer has been reported
	// eitherFCS is set from an XID that agrees the long FCS until a SABME or UA
	// settles it (8.10.2).
	eitherFCS bool
	// confirmed is set once the far modem is known to be connected, after which
	// a SABME is no mere repetition (8.4.9.1).
	confirmed bool
	retries   int
	fill      int // flags or marks to send before anything else
	owed      owed
	sender
	receiver

	sent, held [maxWindow]slot // by sequence number
	echo       slot            `cache:"cold"` // of a TEST command
	info       [maxXID]byte    `cache:"cold"` // of the unnumbered frame being sent
	scratch    [maxFrame]byte
}

// owed lists the unnumbered frames waiting for the line.
type owed struct {
	reply   frame // UA, DM or FRMR, if its kind is one of them
	xid     bool  // the response
	command bool  // the XID, SABME or DISC that the state calls for
	test    bool
}

type slot struct {
	length int
	data   [maxN401]byte
}

func (s *slot) bytes() []byte { return s.data[:s.length] }
func (s *slot) set(p []byte)  { s.length = copy(s.data[:], p) }

func (l *Link) resetVariables() {
	l.sender, l.receiver, l.retries = sender{}, receiver{}, 0
	l.clock.stop(t401)
}

func (l *Link) receiveFrames(bits uint32, n int) {
	for n > 0 && l.protocol == LAPM {
		raw, used := l.deframer.push(bits, n)
		if raw != nil {
			l.receiveFrame(raw)
		}
		bits, n = bits>>used, n-used
	}
	for ; l.deframer.invalid > 0; l.deframer.invalid-- {
		l.receiveInvalid()
	}
}

// receiveInvalid notes a damaged frame, which may have been one that we asked for.
func (l *Link) receiveInvalid() {
	l.stats.BadFrames++
	l.askAgain(0)
}

func (l *Link) receiveFrame(raw []byte) {
	size := l.params.FCS
	content := stripFCS(raw, size)
	if content == nil && l.eitherFCS {
		size = fcs16 + fcs32 - size
		content = stripFCS(raw, size)
	}
	f, ok := parseFrame(content, !l.cfg.Originator)
	if !ok {
		l.receiveInvalid()
		return
	}
	l.stats.FramesReceived++
	if l.state == establishing && (f.kind.numbered() || f.kind == typeUA && f.pf) {
		l.confirmed = true
		l.connect(size) // a numbered frame stands for a lost UA (8.3.2.1)
	}
	if l.state == connected {
		l.clock.start(t403, inactivity)
	}
	if reason := f.fault(); reason != 0 {
		l.rejectFrame(&f, reason)
		return
	}
	l.dispatch(&f, size)
}

func (l *Link) dispatch(f *frame, fcsSize int) {
	switch {
	case f.kind == typeXID:
		l.receiveXID(f)
	case f.kind == typeSABME && f.command:
		l.receiveSABME(f, fcsSize)
	case f.kind == typeDISC && f.command:
		l.receiveDISC(f)
	case f.kind == typeUA && f.pf && l.state == releasing:
		l.terminate(LocalRequest)
	case f.kind == typeDM:
		l.receiveDM(f)
	case l.state != connected:
	case f.kind == typeFRMR:
		l.terminate(ProtocolError) // 8.5.6
	case f.kind == typeTEST && f.command:
		l.echo.set(f.info) // 7.8
		l.owed.test = true
	case f.kind == typeUI:
		l.confirmed = true
		l.receiveUI(f)
	case f.kind.numbered() && !l.breaks.purging():
		l.confirmed = true
		l.receiveNumbered(f)
	}
}

// rejectFrame ends the connection over a frame that repeating would not mend (8.5.5).
func (l *Link) rejectFrame(f *frame, reason byte) {
	if l.state != connected {
		return
	}
	first, second := f.control()
	info := append(l.info[:0], first, second, byte(l.vs)<<1, byte(l.vr)<<1|bit(!f.command), reason) // Figure 10
	l.owed = owed{reply: frame{kind: typeFRMR, pf: f.command && f.pf, info: info}}
	l.terminate(ProtocolError)
}

func (l *Link) sendFrame() {
	var f frame
	switch {
	case l.fill > 0:
		l.fill--
		l.line.put(flagOctet, 8)
	case l.nextUnnumbered(&f) || l.state == connected && (l.nextUI(&f) || l.nextNumbered(&f)):
		l.line.putFrame(appendFCS(f.append(l.scratch[:0], l.cfg.Originator), l.params.FCS))
		l.stats.FramesSent++
	default:
		l.line.put(flagOctet, 8) // 8.1.5
	}
}

func (l *Link) nextUnnumbered(f *frame) bool {
	switch o := &l.owed; {
	case o.xid:
		*f, o.xid = frame{kind: typeXID, info: l.exchange.append(l.info[:0], false)}, false
	case o.reply.kind != typeI:
		*f, o.reply = o.reply, frame{}
	case o.command:
		*f, o.command = l.currentCommand(), false
		l.startT401()
	case o.test:
		*f, o.test = frame{kind: typeTEST, command: true, info: l.echo.bytes()}, false
	default:
		return false
	}
	return true
}
