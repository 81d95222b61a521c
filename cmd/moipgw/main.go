// Moipgw is a modem-over-IP gateway (ITU-T V.150.1), with a modem, a demo and a
// reader of recorded calls built from the same parts.
//
// Results go to standard output and everything else to standard error. The exit
// status is 0 when done, 1 on failure, and 2 for bad usage or unreadable input.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/moipgw/moipgw/internal/plain"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal is not caught
	status := run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// failure marks an error of the work itself. Any other is one of usage or input.
type failure struct{ error }

// errReported is bad input that has already been described.
var errReported = errors.New("reported")

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "moipgw",
		Short:         "Carry modem calls over IP networks (ITU-T V.150.1)",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		serveCommand(), configCommand(), statusCommand(), tapCommand(), agentCommand(), modemCommand(),
		demoCommand(), benchCommand(), replayCommand(), vectorsCommand(), versionCommand(), manualCommand(),
	)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if !errors.Is(err, errReported) {
		complain(stderr, err)
	}
	if errors.As(err, new(failure)) {
		return 1
	}
	return 2
}

// complain prints an error on one line.
func complain(w io.Writer, err error) {
	fmt.Fprintln(w, "moipgw:", plain.Text(strings.Join(strings.Fields(err.Error()), " ")))
}

// outliveTheLog is for a command that serves. Go would end it, and its calls, with
// the first line written after the log's reader had gone.
func outliveTheLog() { signal.Ignore(syscall.SIGPIPE) }
