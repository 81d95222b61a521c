package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/internal/agent"
	"github.com/moipgw/moipgw/internal/plain"
	"github.com/moipgw/moipgw/internal/udp"
)

type sendFlags struct {
	to, descriptor string
	timeout        time.Duration
}

func agentSendCommand() *cobra.Command {
	var f sendFlags
	cmd := &cobra.Command{
		Use:   "send VERB ENDPOINT [PARAMETER...]",
		Short: "Send a gateway one NCS command, and print its response",
		Long: `Send a gateway one NCS command, and print its response.

The exit status is 1 if the command is refused or not answered.`,
		Example: `  moipgw agent send AUEP '*@gw1'
  moipgw agent send --to 127.0.0.1:2427 RQNT aaln/1@gw1 'X: 1' 'S: rg(to=3000)'`,
		Args: cobra.MinimumNArgs(2),
		RunE: f.run,
	}
	set := cmd.Flags()
	set.StringVar(&f.to, "to", "127.0.0.1", "the gateway's `IP[:PORT]`")
	set.StringVar(&f.descriptor, "sdp", "", "append the session descriptor in this `file`; - is standard input")
	set.DurationVar(&f.timeout, "timeout", 5*time.Second, "give up after this `time`")
	return cmd
}

func (f *sendFlags) command(stdin io.Reader, args []string) (ncs.Message, error) {
	m := ncs.Message{Verb: ncs.Verb(strings.ToUpper(args[0])), Endpoint: args[1]}
	if len(m.Verb) != len(ncs.AuditEndpoint) || !strings.Contains(m.Endpoint, "@") {
		return m, fmt.Errorf("%q is not a verb and an endpoint, such as AUEP aaln/1@gw1", args[0]+" "+args[1])
	}
	for _, text := range args[2:] {
		name, value, found := strings.Cut(text, ":")
		if !found {
			return m, fmt.Errorf("%q is not a parameter, such as 'F: A'", text)
		}
		m.Add(ncs.Name(strings.ToUpper(name)), strings.TrimSpace(value))
	}
	if f.descriptor == "" {
		return m, nil
	}
	if f.descriptor != "-" {
		file, err := os.Open(f.descriptor)
		if err != nil {
			return m, err
		}
		defer file.Close()
		stdin = file
	}
	text, err := io.ReadAll(io.LimitReader(stdin, ncs.MaxDatagram+1))
	if m.Descriptor = string(text); len(text) > ncs.MaxDatagram {
		err = fmt.Errorf("--sdp: the descriptor is longer than %d octets", ncs.MaxDatagram)
	}
	return m, err
}

func (f *sendFlags) run(cmd *cobra.Command, args []string) error {
	to, err := gatewayAddress(f.to)
	if err != nil {
		return err
	}
	command, err := f.command(cmd.InOrStdin(), args)
	if err != nil {
		return err
	}
	from := netip.IPv6Unspecified()
	if to.Addr().IsLoopback() {
		from = to.Addr()
	} else if to.Addr().Is4() {
		from = netip.IPv4Unspecified()
	}
	socket, err := udp.System{}.Listen(netip.AddrPortFrom(from, 0))
	if err != nil {
		return failure{err}
	}
	defer socket.Close()
	ctx, cancel := context.WithTimeout(cmd.Context(), f.timeout)
	defer cancel()
	response, err := agent.Ask(ctx, socket, to, command, rand.Uint64())
	if err != nil && cmd.Context().Err() == nil {
		err = fmt.Errorf("%w; a gateway answers only its call agent's and its controllers' addresses", err)
	}
	if err != nil {
		return failure{fmt.Errorf("%v: %w", to, err)}
	}
	rows := strings.Split(strings.ReplaceAll(string(ncs.Marshal(response)), "\r\n", "\n"), "\n")
	for i, row := range rows {
		rows[i] = plain.Text(row)
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), strings.Join(rows, "\n")); err != nil {
		return failure{err}
	}
	if !response.Code.Success() {
		return failure{fmt.Errorf("%s was refused with code %03d", command.Verb, response.Code)}
	}
	return nil
}
