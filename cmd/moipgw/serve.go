package main

import (
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/moipgw/moipgw/internal/config"
	"github.com/moipgw/moipgw/internal/service"
)

type serveFlags struct {
	given        config.File
	path         string
	lines, spans []string
	verbose      bool
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gateway",
		Long: `Run the gateway, under an NCS call agent, an H.248 controller, SIP, or several.

Each line is the next endpoint, from aaln/1@DOMAIN, and a span's timeslots are
ds/ds1_1/1@DOMAIN onward. A flag replaces the same setting of the configuration
file. Listeners are on loopback until told otherwise.

On SIGTERM or an interrupt it takes no new calls, and stops when those that are up
have ended, at the drain limit, or on a second signal.`,
		Example: "  moipgw serve --domain gw1.example --line pcm:127.0.0.1:7001",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&f.path, "config", "", "read settings from this TOML `file` (default none)")
	set.StringVar(&f.given.Domain, "domain", "", "the gateway's `name` in its endpoints' names (default localhost)")
	set.StringArrayVar(&f.lines, "line", nil, "a line, as `pcm:HOST:PORT` to listen on, fd:N, dahdi:CHANNEL, or sip:USER[@IP] for an adapter; give one for each endpoint")
	set.StringArrayVar(&f.spans, "span", nil, "a span, as `ds1:HOST:PORT` to listen on or ds1:dahdi:CHANNELS, or the same with e1")
	set.StringVar(&f.given.Law, "law", "", "the lines' G.711 `law`: ulaw or alaw (default ulaw, but alaw on an E1)")
	set.StringVar(&f.given.TonePlan, "tone-plan", "", "the tones' and ringing's `plan`: north-america (default) or europe")
	set.StringVar(&f.given.NCS, "ncs", "", "take NCS commands on `HOST:PORT` (default 127.0.0.1:2427)")
	set.StringVar(&f.given.CallAgent, "call-agent", "", "announce restarts and report events to `[NAME@]HOST[:PORT]` (default: to whoever sends commands)")
	set.StringArrayVar(&f.given.Controllers, "controller", nil, "take commands from this `address` or prefix (default loopback)")
	set.StringVar(&f.given.MediaIP, "media-ip", "", "send and receive media at this `address` (default 127.0.0.1)")
	set.StringVar(&f.given.HTTP, "http", "", "serve status on `HOST:PORT`, or off (default)")
	set.StringVar(&f.given.LogFormat, "log-format", "", "the log's `format`: text (default) or json")
	set.StringVar(&f.given.LogLevel, "log-level", "", "the log's `level`: debug, info (default), warn or error")
	set.StringVar(&f.given.CallRecords, "call-records", "", "append a JSON record of each call to this `file` (default: to the log)")
	set.StringVar(&f.given.DrainLimit, "drain-limit", "", "when stopping, wait this `time` for calls to end (default 1m)")
	set.StringVar(&f.given.TapSocket, "tap-socket", "", "let \"moipgw tap\" record lines through a socket at this `path`, or off (default)")
	h248Flags(set, &f.given)
	sipFlags(set, &f.given)
	audioFlags(set, &f.given)
	set.BoolVarP(&f.verbose, "verbose", "v", false, "log the modems' training steps and every message too")
	return cmd
}

func (f *serveFlags) config() (cfg config.Config, err error) {
	var file config.File
	if f.path != "" {
		if file, err = config.Read(f.path); err != nil {
			return cfg, err
		}
	}
	for _, address := range f.lines {
		f.given.Lines = append(f.given.Lines, config.Line{Address: address})
	}
	for _, address := range f.spans {
		f.given.Spans = append(f.given.Spans, config.Line{Address: address})
	}
	if f.verbose {
		f.given.LogLevel = "debug"
	}
	file.Override(f.given)
	return file.Check()
}

func (f *serveFlags) run(cmd *cobra.Command) error {
	cfg, err := f.config()
	if err != nil {
		return err
	}
	outliveTheLog()
	// The first signal ends the command's context, and the second the drain.
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer close(signals)
	defer signal.Stop(signals)
	s, err := service.Open(cmd.Context(), cfg, service.NewLog(cfg, cmd.ErrOrStderr()))
	if err != nil {
		return failure{err}
	}
	go func() {
		<-signals
		<-signals
		signal.Stop(signals) // a third is not caught
		s.Hurry()
	}()
	s.Run(cmd.Context())
	return nil
}

func h248Flags(set *pflag.FlagSet, given *config.File) {
	set.StringVar(&given.H248, "h248", "", "take H.248 commands for the spans on `HOST:PORT` (default off)")
	set.StringArrayVar(&given.MGC, "mgc", nil, "register with the H.248 controller at `HOST[:PORT]`; give the primary, then each secondary (default: do not register)")
	set.StringVar(&given.H248Tokens, "h248-tokens", "", "the `form` of the gateway's own H.248 commands: long (default) or compact")
}

// sipFlags has none for a password, which every user of the machine could read.
func sipFlags(set *pflag.FlagSet, given *config.File) {
	set.StringVar(&given.SIP, "sip", "", "take SIP on `HOST:PORT`, over UDP and TCP (default off)")
	set.Func("sip-peer", "call, and take calls from, `[NAME=]HOST[:PORT][;transport=tcp|tls]` (default: take calls from loopback)", func(text string) error {
		name, address, named := strings.Cut(text, "=")
		if !named || strings.Contains(name, ";") {
			name, address = "", text
		}
		given.SIPPeers = append(given.SIPPeers, config.SIPPeer{Name: name, Address: address})
		return nil
	})
	set.StringArrayVar(&given.SIPNumbers, "sip-number", nil, "route a number, as `DIGITS=LINE`, DIGITS=PEER or DIGITS=USER@PEER; x is any digit")
	set.StringArrayVar(&given.SIPHotlines, "sip-hotline", nil, "have a line call when it goes off hook, as `LINE=NUMBER` or LINE=USER@PEER")
	set.StringArrayVar(&given.SIPAnswer, "sip-answer", nil, "let this `line` wait off hook for SIP calls, and make none")
}

func audioFlags(set *pflag.FlagSet, f *config.File) {
	set.IntVar(&f.AudioEndpoints, "audio-endpoints", 0, "be a J.175 audio server with this `number` of endpoints, from aud/1")
	set.StringVar(&f.AudioSegments, "audio-segments", "", "play file: segments from this `folder`")
	set.StringVar(&f.AudioCatalogue, "audio-catalogue", "", "read sequences, sets and voices from this TOML `file`")
	set.StringArrayVar(&f.AudioVocabulary, "audio-vocabulary", nil, "speak variables with the words in this `folder` (default Debian's asterisk-core-sounds-en-wav)")
	set.StringVar(&f.AudioRecordings, "audio-recordings", "", "keep persistent recordings in this `folder`")
	set.StringArrayVar(&f.AudioHosts, "audio-host", nil, "fetch http: and ftp: segments from `HOST[:PORT]` (default none)")
}
