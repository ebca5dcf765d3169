package cli

import (
	"github.com/caddyserver/caddy/v2"
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/version"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Shows the versions of the plugin, of Caddy and of the ledger's format",
		Example: "  caddy epay version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			caddyVersion, _ := caddy.Version()
			return show(cmd,
				map[string]any{"version": version.Number, "commit": version.Commit(), "caddy": caddyVersion, "ledger_format": ledger.Format},
				line("caddy-epay %s", version.Number), line("commit %s", version.Commit()),
				line("Caddy %s", caddyVersion), line("ledger format %d", ledger.Format))
		},
	}
}
