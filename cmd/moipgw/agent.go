package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"

	"github.com/moipgw/moipgw/callcontrol/ncs"
	"github.com/moipgw/moipgw/internal/agent"
	"github.com/moipgw/moipgw/internal/udp"
)

type agentFlags struct {
	listen                                 string
	gateways, numbers, hotlines, answering []string
}

func agentCommand() *cobra.Command {
	var f agentFlags
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Connect gateways' lines with no softswitch",
		Long: `Run a small NCS call agent, which connects lines by hotline or by number.

A LINE is an endpoint's full name, such as aaln/1@gw1. The agent stores nothing:
calls stay up when it stops, and it takes them over when it starts again.`,
		Example: `  moipgw agent --gateway gw1=127.0.0.1:2427 --gateway gw2=127.0.0.1:2428 \
    --number 101=aaln/1@gw1 --number 102=aaln/1@gw2`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&f.listen, "listen", "127.0.0.1:2727", "take the gateways' commands on `IP:PORT`")
	set.StringArrayVar(&f.gateways, "gateway", nil, "a gateway, as `DOMAIN=IP[:PORT]`")
	set.StringArrayVar(&f.numbers, "number", nil, "a line's number, as `DIGITS=LINE`; x is any digit")
	set.StringArrayVar(&f.hotlines, "hotline", nil, "call the second line when the first goes off hook, as `LINE=LINE`")
	set.StringArrayVar(&f.answering, "answer", nil, "a `LINE` that only answers, and may wait off hook to do so at once")
	cmd.AddCommand(agentSendCommand())
	return cmd
}

func (f *agentFlags) config() (cfg agent.Config, err error) {
	cfg = agent.Config{Answering: f.answering, Seed: rand.Uint64()}
	if cfg.Address, err = netip.ParseAddrPort(f.listen); err != nil {
		return cfg, fmt.Errorf("--listen: %q is not an IP address and a port, such as 127.0.0.1:2727", f.listen)
	}
	err = cmp.Or(
		eachPair("--gateway", f.gateways, func(domain, text string) error {
			address, err := gatewayAddress(text)
			if err == nil && cfg.Address.Addr().IsLoopback() && !address.Addr().IsLoopback() {
				err = fmt.Errorf("%v cannot be reached from loopback: give --listen", address)
			}
			cfg.Gateways = append(cfg.Gateways, agent.Gateway{Domain: domain, Address: address})
			return err
		}),
		eachPair("--number", f.numbers, cfg.Numbers.Add),
		eachPair("--hotline", f.hotlines, func(from, to string) error {
			cfg.Hotlines = append(cfg.Hotlines, agent.Hotline{From: from, To: to})
			return nil
		}),
	)
	return cfg, err
}

func eachPair(flag string, values []string, take func(left, right string) error) error {
	for _, text := range values {
		left, right, found := strings.Cut(text, "=")
		if !found {
			return fmt.Errorf("%s: %q has no =", flag, text)
		}
		if err := take(left, right); err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
	}
	return nil
}

func gatewayAddress(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if host, alone := netip.ParseAddr(text); alone == nil {
		address, err = netip.AddrPortFrom(host, ncs.GatewayPort), nil
	}
	if err != nil || address.Port() == 0 || address.Addr().IsUnspecified() {
		return address, fmt.Errorf("%q is not a gateway's IP address, with its port if that is not %d", text, ncs.GatewayPort)
	}
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port()), nil
}

func (f *agentFlags) run(cmd *cobra.Command) error {
	cfg, err := f.config()
	if err != nil {
		return err
	}
	socket, err := udp.System{}.Listen(cfg.Address)
	if err != nil {
		return failure{err}
	}
	defer socket.Close()
	outliveTheLog()
	log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	cfg.Address, cfg.Report = socket.Addr(), func(line, what string) { log.Info(what, "line", line) }
	a, err := agent.New(cfg)
	if err != nil {
		return err
	}
	log.Info("serving", "address", socket.Addr())
	a.Serve(cmd.Context(), socket)
	return nil
}
