// Package cli owns `caddy epay …` and the admin routes behind it. It is the one
// package under internal that imports Caddy.
package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"text/tabwriter"

	"github.com/caddy-epay/caddy-epay/internal/textutil"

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

// online adds the flags of a command that asks the running Caddy.
func online(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().String("address", "", "The admin API's address, if it is not the default")
	cmd.Flags().StringP("config", "c", "", "A config file from which to take that address")
	cmd.Flags().StringP("adapter", "a", "", "The config file's adapter")
	cmd.Flags().StringP("merchant", "m", "", "The merchant, if there are several: 1000000000 or production/1000000000")
	return cmd
}

func flag(cmd *cobra.Command, name string) string { return cmd.Flag(name).Value.String() }

// flagQuery turns those of the named flags that were given into a query.
func flagQuery(cmd *cobra.Command, names ...string) url.Values {
	q := url.Values{}
	for _, name := range names {
		if cmd.Flag(name).Changed {
			q.Set(name, flag(cmd, name))
		}
	}
	return q
}

// request calls one of the admin routes and returns the answer's body.
func adminRequest(cmd *cobra.Command, method, name string, q url.Values, body io.Reader) (io.ReadCloser, error) {
	address, err := caddycmd.DetermineAdminAPIAddress(flag(cmd, "address"), nil, flag(cmd, "config"), flag(cmd, "adapter"))
	if err != nil {
		return nil, err
	}
	q.Set("merchant", flag(cmd, "merchant"))
	resp, err := caddycmd.AdminAPIRequest(address, method, "/epay/"+name+"?"+q.Encode(), nil, body)
	if err == nil {
		return resp.Body, nil
	}
	// Caddy gives the admin API's JSON only as part of a message.
	var refusal struct{ Error string }
	if _, text, ok := strings.Cut(err.Error(), `{"error"`); ok && json.Unmarshal([]byte(`{"error"`+text), &refusal) == nil {
		return nil, errors.New(refusal.Error)
	}
	return nil, fmt.Errorf("no answer from the plugin at %s: is this build of Caddy running there? If not, give --address or --config (%w)", address, err)
}

func ask[T any](cmd *cobra.Command, method, name string, q url.Values, body io.Reader) (answer T, err error) {
	r, err := adminRequest(cmd, method, name, q, body)
	if err != nil {
		return answer, err
	}
	defer func() { _ = r.Close() }()
	err = json.NewDecoder(r).Decode(&answer)
	return answer, err
}

// show prints value with --json, and otherwise the rows as a table.
func show(cmd *cobra.Command, value any, rows ...[]string) error {
	if flag(cmd, "json") == "true" {
		enc := json.NewEncoder(cmd.OutOrStdout())
		enc.SetIndent("", "  ")
		return enc.Encode(value)
	}
	var lines bytes.Buffer
	for _, row := range rows {
		for i, cell := range row {
			row[i] = textutil.OneLine(cell) // no escape sequence reaches the terminal
		}
		lines.WriteString(strings.Join(row, "\t") + "\n")
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	_, err := lines.WriteTo(table)
	return errors.Join(err, table.Flush())
}

func line(format string, args ...any) []string { return []string{fmt.Sprintf(format, args...)} }
