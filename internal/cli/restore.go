package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/backup"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

func (p *Plugin) restoreCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "restore <backup> --config <Caddyfile>",
		Short: "Puts a backup in the ledger's place",
		Long: `Checks the backup, and copies it to where the config says that the ledger is. The files
that were there are renamed and kept. Stop Caddy first.`,
		Example: "  caddy epay restore epay-daily-ledger-2027-01-15.db --config /etc/caddy-epay/Caddyfile",
		Args:    cobra.ExactArgs(1),
		RunE:    p.runRestore,
	})
	cmd.Flag("config").Usage = "The config that says where the ledger is. Default: Caddyfile in this folder"
	return cmd
}

func (p *Plugin) runRestore(cmd *cobra.Command, args []string) error {
	if flag(cmd, "config") == "" {
		_ = cmd.Flags().Set("config", "Caddyfile")
	}
	config, err := readConfig(cmd)
	if err != nil {
		return err
	}
	ledgers, err := p.ledgersIn(bytes.NewReader(config), flag(cmd, "merchant"))
	switch {
	case err != nil:
		return err
	case len(ledgers) == 0:
		return errors.New("the config has no epay block, or none for that --merchant")
	case len(ledgers) > 1:
		return errors.New("the config has several ledgers: name one of a ledger's merchants with --merchant")
	case ledger.IsPostgres(ledgers[0]):
		return errors.New("the ledger is in PostgreSQL: restore it with PostgreSQL's own tools")
	case p.isServed(cmp.Or(flag(cmd, "address"), adminAddressIn(config)), ledgers[0]):
		return backup.ErrInUse
	}
	kept, err := backup.Restore(cmd.Context(), args[0], ledgers[0])
	if err != nil {
		return err
	}
	rows := [][]string{line("Restored %s to %s.", args[0], ledgers[0])}
	for _, name := range kept {
		rows = append(rows, line("Kept the old file as %s.", name))
	}
	if ledgers[0] == DefaultLedger() {
		rows = append(rows, line("That is this user's default place. If Caddy runs as another user, run this command as that user."))
	}
	rows = append(rows, line("Start Caddy. Then look in your ePay account for payments that are newer than the backup."))
	return show(cmd, map[string]any{"ledger": ledgers[0], "kept": kept}, rows...)
}

// ledgersIn lists the different ledgers of a config. merchant may be empty.
func (p *Plugin) ledgersIn(config io.Reader, merchant string) (ledgers []string, _ error) {
	var decoded any
	decoder := json.NewDecoder(config)
	decoder.UseNumber()
	if err := decoder.Decode(&decoded); err != nil {
		return nil, err
	}
	for _, block := range findBlocks(decoded) {
		name := fmt.Sprint(cmp.Or(block["min"], block["email"]))
		if merchant != "" && !strings.EqualFold(merchant, name) && !strings.EqualFold(merchant, fmt.Sprint(block["environment"], "/", name)) {
			continue
		}
		raw, _ := block["database"].(string)
		database, err := p.Expand("database", cmp.Or(raw, DefaultLedger()), "")
		if err == nil && !ledger.IsPostgres(database) {
			database, err = filepath.Abs(database)
		}
		if err != nil {
			return nil, err
		}
		if !slices.Contains(ledgers, database) {
			ledgers = append(ledgers, database)
		}
	}
	return ledgers, nil
}

// isServed asks a running Caddy whether it uses a ledger. The lock on the file cannot tell once the file has been deleted.
func (p *Plugin) isServed(adminAddress, database string) bool {
	resp, err := caddycmd.AdminAPIRequest(adminAddress, http.MethodGet, "/config/", nil, nil)
	if err != nil {
		return false
	}
	defer func() { _ = resp.Body.Close() }()
	served, _ := p.ledgersIn(resp.Body, "")
	return slices.Contains(served, database)
}
