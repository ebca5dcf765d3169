package cli

import (
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/setup"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "keygen",
		Short:   "Makes a webhook secret and an API key",
		Example: "  caddy epay keygen >> epay.env\n  caddy epay keygen --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			secret, key := delivery.NewSecret(), setup.NewAPIKey()
			return show(cmd, map[string]string{"webhook_secret": secret, "api_key": key},
				line("EPAY_WEBHOOK_SECRET=%s", secret), line("EPAY_API_KEY=%s", key))
		},
	}
}
