package main

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/moipgw/moipgw/dsp"
	"github.com/moipgw/moipgw/internal/bench"
	"github.com/moipgw/moipgw/internal/line"
	"github.com/moipgw/moipgw/internal/testbed"
)

// mostChannels is three DS3s.
const mostChannels = 2016

type benchFlags struct {
	only, corpus string
	channels     int
	block        time.Duration
	json         bool
}

func benchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure what a channel costs on one core of this machine",
		Long: `Measure what a channel costs on one core of this machine.

Each figure is the processor time of one thread, in a call that is simulated first
and then played again to the part being measured. It opens no socket.`,
		Example: "  moipgw bench --only relay/v34 --channels 96",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&f.only, "only", "", "run the benchmark of this `name`, or a group: relay, pump or compress")
	set.StringVar(&f.corpus, "corpus", "", "compress and relay this `file`, in place of a made-up meter's log")
	set.IntVar(&f.channels, "channels", 1, "run this many copies of each call in turn, as a loaded core does")
	set.DurationVar(&f.block, "block", testbed.Step, "give each copy this much of its line at a turn: 5ms, 10ms, 15ms or 20ms")
	set.BoolVar(&f.json, "json", false, "print the results as JSON")
	return cmd
}

func (f *benchFlags) options() (o bench.Options, err error) {
	if o.Channels = f.channels; f.channels < 1 || f.channels > mostChannels {
		return o, fmt.Errorf("--channels %d is not from 1 to %d", f.channels, mostChannels)
	}
	if o.Turn = f.block; f.block%testbed.Step != 0 || f.block <= 0 || f.block > line.MaxBlock*dsp.SampleTime {
		return o, fmt.Errorf("--block %v is not 5ms, 10ms, 15ms or 20ms", f.block)
	}
	if f.corpus == "" {
		return o, nil
	}
	if o.Corpus, err = os.ReadFile(f.corpus); err == nil && len(o.Corpus) == 0 {
		err = fmt.Errorf("the corpus %s is empty", f.corpus)
	}
	return o, err
}

func (f *benchFlags) run(cmd *cobra.Command) error {
	options, err := f.options()
	chosen := bench.All()
	if err == nil && f.only != "" {
		chosen, err = bench.Select(f.only)
	}
	if err != nil {
		return err
	}
	options.Stop = cmd.Context().Done()
	var report struct {
		Results []bench.Result `json:"results"`
	}
	for _, b := range chosen {
		r, err := b.Run(options)
		if err != nil {
			return failure{err}
		}
		if report.Results = append(report.Results, r); !f.json {
			fmt.Fprintln(cmd.OutOrStdout(), benchRow(r))
		}
	}
	if f.json {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
	}
	return nil
}

func benchRow(r bench.Result) string {
	if r.Codec != nil {
		return fmt.Sprintf("%-16s %7.1f MB/s, decoding %.1f MB/s, ratio %.2f", r.Name, r.Encode, r.Decode, r.Ratio)
	}
	row := fmt.Sprintf("%-16s %7.0f times real time %4d KiB %3d allocations  start-up %5.1f ms", r.Name, r.TimesRealTime, r.KiB, r.Allocations, r.StartUpMS)
	if r.TransmitRate != 0 {
		row += fmt.Sprintf("  sends %d, receives %d bit/s", r.TransmitRate, r.ReceiveRate)
	}
	return row
}
