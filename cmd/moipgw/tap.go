package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/moipgw/moipgw/internal/plain"
	"github.com/moipgw/moipgw/internal/tap"
)

type tapFlags struct {
	config, socket, output string
	tap.Options
}

func tapCommand() *cobra.Command {
	var f tapFlags
	cmd := &cobra.Command{
		Use:   "tap LINE",
		Short: "Record a line of a running gateway, for replay",
		Long: `Record a line of a running gateway until interrupted: its audio to NAME.wav, and its
packets to NAME.pcap. The left channel is what the gateway hears, and the right
what it sends. The files hold whatever the call carries, passwords included.

The gateway needs tap_socket, and you need that socket's permissions. The call is
never held up: what this command is too slow for is lost, which it reports, with
the exit status 1.`,
		Example: "  moipgw tap aaln/1 --one-call -o meter && moipgw replay meter.wav meter.pcap",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	set := cmd.Flags()
	set.StringVar(&f.config, "config", installedConfig, "find the socket in the gateway's configuration `file`")
	set.StringVar(&f.socket, "tap-socket", "", "the `path` of the gateway's socket, in place of the file's")
	set.StringVarP(&f.output, "output", "o", "", "the files' `name`, without an ending (default: the line and the time)")
	set.DurationVar(&f.Limit, "duration", 0, "stop after this much audio")
	set.BoolVar(&f.OneCall, "one-call", false, "wait for a call, and stop when it ends")
	return cmd
}

func (f *tapFlags) run(cmd *cobra.Command, line string) error {
	if f.Limit < 0 {
		return fmt.Errorf("--duration: %v is negative", f.Limit)
	}
	client, err := f.dial(cmd, line)
	if err != nil {
		return err
	}
	defer client.Close()
	line = plain.Text(client.Line)
	name := cmp.Or(f.output, strings.ReplaceAll(line, "/", "-")+time.Now().Format("-20060102-150405"))
	audio, packets, err := createTapFiles(strings.TrimSuffix(strings.TrimSuffix(name, ".wav"), ".pcap"))
	if err != nil {
		return err
	}
	names := [2]string{plain.Text(audio.Name()), plain.Text(packets.Name())}
	report := newTapReport(cmd.ErrOrStderr())
	report.say("Recording %s to %s and %s. Interrupt to stop.", line, names[0], names[1])
	f.Progress = report.progress
	result, err := client.Record(cmd.Context(), audio, packets, f.Options)
	report.finish(result)
	fmt.Fprintf(cmd.OutOrStdout(), "%s\n%s\n", names[0], names[1])
	if err = errors.Join(err, audio.Close(), packets.Close()); err == nil && result.Lost != (tap.Loss{}) {
		err = fmt.Errorf("the recording lacks %s, as they were not read in time", amounts(result.Lost.Audio(), result.Lost.Packets))
	}
	if err != nil {
		return failure{err}
	}
	return nil
}

func (f *tapFlags) dial(cmd *cobra.Command, line string) (*tap.Client, error) {
	if f.socket == "" {
		cfg, err := gatewayConfig(f.config, "--tap-socket")
		if err != nil {
			return nil, err
		}
		if f.socket = cfg.Monitor.TapSocket; f.socket == "" {
			return nil, fmt.Errorf("taps are off: set tap_socket in %s and restart the gateway", f.config)
		}
	}
	client, err := tap.Dial(cmd.Context(), f.socket, line)
	switch refusal, _ := errors.AsType[tap.Refusal](err); {
	case err == nil:
		return client, nil
	case refusal.Unknown:
		return nil, errors.New(plain.Text(refusal.Reason))
	case errors.Is(err, fs.ErrPermission):
		err = fmt.Errorf("you may not use %s: run this as root or as the gateway's user, or see tap_access", f.socket)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		err = fmt.Errorf("no gateway is listening on %s: is it running, and with that tap_socket?", f.socket)
	}
	return nil, failure{errors.New(plain.Text(err.Error()))}
}

// createTapFiles makes both or neither, for their owner alone, and replaces nothing.
func createTapFiles(name string) (audio, packets *os.File, err error) {
	const flags, private = os.O_WRONLY | os.O_CREATE | os.O_EXCL, 0o600
	if audio, err = os.OpenFile(name+".wav", flags, private); err != nil {
		return nil, nil, err
	}
	if packets, err = os.OpenFile(name+".pcap", flags, private); err != nil {
		return nil, nil, errors.Join(err, audio.Close(), os.Remove(audio.Name()))
	}
	return audio, packets, nil
}

func amounts(audio time.Duration, packets int64) string {
	return fmt.Sprintf("%.2f s of audio and %d packets", audio.Seconds(), packets)
}

// tapReport tells of each loss, and on a terminal keeps a count going.
type tapReport struct {
	w     io.Writer
	erase string // empty in a pipe
	lost  tap.Loss
}

func newTapReport(w io.Writer) *tapReport {
	if isTerminal(w) {
		return &tapReport{w: w, erase: eraseLine}
	}
	return &tapReport{w: w}
}

func (r *tapReport) say(format string, args ...any) { fmt.Fprintf(r.w, r.erase+format+"\n", args...) }

func (r *tapReport) progress(result tap.Result) {
	if lost := result.Lost; lost != r.lost {
		r.say("Fell behind: lost %s before %.2f s.", amounts(lost.Audio()-r.lost.Audio(), lost.Packets-r.lost.Packets), result.Audio.Seconds())
		r.lost = lost
	}
	if r.erase != "" {
		fmt.Fprint(r.w, r.erase, amounts(result.Audio, result.Packets))
	}
}

func (r *tapReport) finish(result tap.Result) {
	if result.Stopped {
		r.say("The gateway has stopped.")
	}
	r.say("Recorded %s.", amounts(result.Audio, result.Packets))
}
