package main

import (
	"fmt"
	"time"

	"github.com/moipgw/moipgw/internal/plain"
)

// timelineRow is one line of a call's timeline.
func timelineRow(at time.Duration, who, what string) string {
	return fmt.Sprintf("%7.2f s  %-10s  %s", at.Seconds(), who, plain.Text(what))
}
