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

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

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

// adminRequest calls one of the admin routes and returns the answer's body.
func adminRequest(cmd *cobra.Command, method, name string, q url.Values, body io.Reader) (io.ReadCloser, error) {
	address, err := adminAddress(cmd)
	if err != nil {
		return nil, err
	}
	q.Set("merchant", flag(cmd, "merchant"))
	resp, err := caddycmd.AdminAPIRequest(address, method, "/epay/"+name+"?"+q.Encode(), nil, body)
	if err == nil {
		return resp.Body, nil
	}
	// Caddy gives the admin API's JSON only as part of a message.
	var apiError struct{ Error string }
	_, text, found := strings.Cut(err.Error(), `{"error"`)
	if found && json.Unmarshal([]byte(`{"error"`+text), &apiError) == nil {
		return nil, errors.New(apiError.Error)
	}
	return nil, fmt.Errorf("no answer from the plugin at %s: is this build of Caddy running there? If not, give --address or --config (%w)", address, err)
}

// ask calls an admin route that answers with JSON.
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
			row[i] = textutil.OneLine(cell) // this keeps escape sequences from reaching the terminal
		}
		lines.WriteString(strings.Join(row, "\t") + "\n")
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	_, err := lines.WriteTo(table)
	return errors.Join(err, table.Flush())
}

// line is a row of one cell, for show.
func line(format string, args ...any) []string { return []string{fmt.Sprintf(format, args...)} }

// tell prints a line for the person on standard error, which keeps standard output fit for a program.
func tell(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln(textutil.OneLine(fmt.Sprintf(format, args...)))
}
