package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	"github.com/spf13/cobra"
)

// DefaultLedger is where the ledger is if the config does not say. It depends on the user who runs Caddy.
func DefaultLedger() string { return filepath.Join(caddy.AppDataDir(), "epay", "ledger.db") }

// readConfig returns the file in --config as JSON. Caddy's own function for that also prints log lines.
func readConfig(cmd *cobra.Command) (config []byte, err error) {
	file := flag(cmd, "config")
	if file == "-" {
		config, err = io.ReadAll(cmd.InOrStdin())
	} else {
		config, err = os.ReadFile(file)
	}
	if err != nil {
		return nil, fmt.Errorf("read --config: %w", err)
	}
	if flag(cmd, "adapter") == "" && json.Valid(config) {
		return config, nil
	}
	name := cmp.Or(flag(cmd, "adapter"), "caddyfile")
	adapter := caddyconfig.GetAdapter(name)
	if adapter == nil {
		return nil, fmt.Errorf("this Caddy has no adapter called %q", name)
	}
	config, _, err = adapter.Adapt(config, map[string]any{"filename": file})
	if err != nil {
		return nil, fmt.Errorf("read --config: %w", err)
	}
	return config, nil
}

func adminAddress(cmd *cobra.Command) (string, error) {
	if flag(cmd, "address") != "" || flag(cmd, "config") == "" {
		return cmp.Or(flag(cmd, "address"), caddy.DefaultAdminListen), nil
	}
	config, err := readConfig(cmd)
	if err != nil {
		return "", err
	}
	return adminAddressIn(config), nil
}

func adminAddressIn(config []byte) string {
	var parsed struct{ Admin struct{ Listen string } }
	_ = json.Unmarshal(config, &parsed) // Caddy would not run with a config that this fails on.
	return cmp.Or(parsed.Admin.Listen, caddy.DefaultAdminListen)
}

// findBlocks returns the options of every epay handler in a decoded config, however deep in its routes.
func findBlocks(config any) (blocks []map[string]any) {
	switch value := config.(type) {
	case []any:
		for _, element := range value {
			blocks = append(blocks, findBlocks(element)...)
		}
	case map[string]any:
		if value["handler"] == "epay" {
			return []map[string]any{value}
		}
		return findBlocks(slices.Collect(maps.Values(value)))
	}
	return blocks
}
