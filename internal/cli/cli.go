// Package cli owns `caddy epay …` and the admin routes behind it. Each
// command's file also holds the route that serves it.
package cli

import (
	"fmt"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
)

// Plugin is what the commands need from the rest of the plugin.
type Plugin struct {
	// Merchants lists the merchants of the running config.
	Merchants       func() []*Merchant
	RegisterMetrics func(caddy.Context) error
	// Verify reports whether a packet's checksum is valid for a secret.
	Verify func(secret []byte, e protocol.Envelope) bool
	// Unpack gives a packet's text without checking its checksum.
	Unpack func(encoded string) ([]byte, error)
	// Expand replaces placeholders such as {env.NAME} in a required value, as in the config.
	Expand func(name, raw, remedy string) (string, error)
}

// Merchant is what the commands use of a merchant in the running config.
type Merchant struct {
	Account *ledger.Account
	Service *checkout.Service
	// Defaults and BaseURL are those of the site for which import makes links. BaseURL is the origin
	// and base path of the buyer's routes. It is empty if the config does not tell the site's address.
	Defaults request.Defaults
	BaseURL  string
	// Database is the value of the database option, which may hold a password.
	Database string
	Doctor   *health.Doctor
	Verify   func(protocol.Envelope) bool
	// Sandbox is nil unless the environment is sandbox. Call PrepareSandbox before using it.
	Sandbox        *sandbox.Sandbox
	PrepareSandbox func()
	Log            *zap.Logger
}

// Register adds the commands and their admin routes to Caddy.
func (p *Plugin) Register() {
	caddy.RegisterModule(admin{p})
	caddycmd.RegisterCommand(caddycmd.Command{
		Name:      "epay",
		Short:     "Looks after ePay.bg payments",
		Long:      "Commands that need the ledger ask the running Caddy through its admin API.",
		CobraFunc: p.AddCommands,
	})
}

// AddCommands adds the subcommands to root, which is `caddy epay`.
func (p *Plugin) AddCommands(root *cobra.Command) {
	root.Args = cobra.NoArgs
	root.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	root.PersistentFlags().Bool("json", false, "Print JSON, for scripts")
	root.AddCommand(versionCommand(), initCommand(), p.restoreCommand(),
		keygenCommand(), doctorCommand(), paymentsCommand(), eventsCommand(), redeliverCommand(),
		p.decodeCommand(), triggerCommand(), exportCommand(), backupCommand(), p.copyCommand(),
		refundCommand(), reportCommand(), compactCommand(),
		importCommand(), unpaidCommand(), dismissCommand(), eraseCommand(), reviewCommand(), seenCommand())
	for _, cmd := range root.Commands() {
		checkArgs := cmd.Args
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if checkArgs(cmd, args) != nil {
				return fmt.Errorf("wrong number of arguments; use it like this:\n%s", cmd.Example)
			}
			return nil
		}
	}
}
