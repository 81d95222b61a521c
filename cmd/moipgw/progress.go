package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/cheggaaa/pb/v3"
	"github.com/mattn/go-isatty"

	"github.com/moipgw/moipgw/internal/plain"
)

// progress is a bar under whatever is printed, on a terminal and never in a pipe.
type progress struct {
	w     io.Writer
	bar   *pb.ProgressBar // nil in a pipe
	drawn time.Time
}

// eraseLine returns to the line's start and clears it.
const eraseLine = "\r\x1b[K"

const barWidth = 79

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && isatty.IsTerminal(f.Fd())
}

func newProgress(w io.Writer, total int) *progress {
	p := &progress{w: w}
	if isTerminal(w) {
		p.bar = pb.ProgressBarTemplate(`{{counters .}} {{bar .}} {{percent .}}`).New(total)
		p.bar.Set(pb.Bytes, true).Set(pb.Static, true).SetMaxWidth(barWidth)
	}
	return p
}

func (p *progress) set(done int) {
	if p.bar != nil {
		if p.bar.SetCurrent(int64(done)); time.Since(p.drawn) > 30*time.Millisecond {
			p.draw()
		}
	}
}

func (p *progress) draw() {
	p.drawn = time.Now()
	fmt.Fprint(p.w, eraseLine, p.bar.String())
}

func (p *progress) println(line string) {
	if p.bar == nil {
		fmt.Fprintln(p.w, line)
		return
	}
	fmt.Fprint(p.w, eraseLine, line, "\n")
	p.draw()
}

func (p *progress) finish() {
	if p.bar != nil {
		p.draw()
		fmt.Fprintln(p.w)
	}
}

// An activity is a bar for work that may be brief. It is drawn only on a terminal,
// once the work has taken a while, and leaves nothing behind.
type activity struct {
	w     io.Writer // nil in a pipe
	due   time.Time
	shown bool
}

const (
	activityDelay    = 300 * time.Millisecond
	activityInterval = 100 * time.Millisecond
)

func newActivity(w io.Writer) *activity {
	if !isTerminal(w) {
		return new(activity)
	}
	return &activity{w: w, due: time.Now().Add(activityDelay)}
}

// show takes a total of zero for one that is unknown, and then counts octets.
func (a *activity) show(label string, done, total int64) {
	if a.w == nil || time.Now().Before(a.due) {
		return
	}
	template := pb.ProgressBarTemplate(`{{string . "label"}} {{bar .}} {{percent .}}`)
	if total == 0 {
		template = `{{string . "label"}} {{counters .}}`
	}
	bar := template.New(0).SetTotal(total).SetCurrent(done).SetMaxWidth(barWidth)
	if bar.Width() == 0 { // as on a serial console
		bar.SetWidth(barWidth)
	}
	bar.Set(pb.Bytes, true).Set(pb.Static, true).Set("label", fmt.Sprintf("%.30s", plain.Text(label)))
	fmt.Fprint(a.w, eraseLine, bar.String())
	a.due, a.shown = time.Now().Add(activityInterval), true
}

// erase comes before anything else is printed.
func (a *activity) erase() {
	if a.shown {
		fmt.Fprint(a.w, eraseLine)
		a.shown = false
	}
}
