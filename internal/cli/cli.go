// Package cli owns `caddy epay …` and the admin routes behind it. It is the one
// package under internal that imports Caddy.
package cli

import (
	"fmt"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
)

// Plugin is what the commands need from the rest of the plugin.
type Plugin struct {
	// Merchants are those of the running config.
	Merchants       func() []*Merchant
	RegisterMetrics func(caddy.Context) error
	// Verify reports whether a packet's checksum holds under a secret.
	Verify func(secret []byte, e protocol.Envelope) bool
	// Unpack gives a packet's text, whatever its checksum.
	Unpack func(encoded string) ([]byte, error)
	// Expand reads a required value as an option of the config is read.
	Expand func(name, raw, remedy string) (string, error)
}

// Merchant is one that is running.
type Merchant struct {
	Account *ledger.Account
	// Database is the option, which may hold a password.
	Database string
	Doctor   *health.Doctor
	Verify   func(protocol.Envelope) bool
	// Sandbox is nil in another environment. PrepareSandbox is to be called before it is used.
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

// AddCommands makes root `caddy epay`.
func (p *Plugin) AddCommands(root *cobra.Command) {
	root.Args = cobra.NoArgs
	root.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	root.PersistentFlags().Bool("json", false, "Print JSON, for scripts")
	root.AddCommand(keygenCommand(), doctorCommand(), paymentsCommand(), eventsCommand(), redeliverCommand(),
		p.decodeCommand(), triggerCommand(), exportCommand(), backupCommand(), p.copyCommand(),
		eraseCommand(), reviewCommand(), seenCommand())
	for _, cmd := range root.Commands() {
		accept := cmd.Args
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if accept(cmd, args) != nil {
				return fmt.Errorf("wrong number of arguments; use it like this:\n%s", cmd.Example)
			}
			return nil
		}
	}
}
