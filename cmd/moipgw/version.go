package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/moipgw/moipgw/internal/status"
	"github.com/moipgw/moipgw/modems/startup"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, and the modulations that it relays",
		Args:  cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintf(cmd.OutOrStdout(), "moipgw %s %s\nmodulations: %v\n", status.Version(), runtime.Version(), startup.Supported())
		},
	}
}
