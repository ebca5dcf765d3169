package cli

import (
	"cmp"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/billing"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func addTableFlags(cmd *cobra.Command) {
	cmd.Flags().StringP("output", "o", "", "A new file to write: a workbook if it ends in .xlsx, otherwise CSV for Excel")
}

// checkOutput refuses an unusable --output before any work is done.
func checkOutput(cmd *cobra.Command) error {
	name := flag(cmd, "output")
	if name == "" {
		return nil
	}
	_, err := os.Lstat(name)
	if err == nil {
		return errFileExists(name)
	}
	_, err = os.Stat(filepath.Dir(name))
	return err
}

// writeTable writes to the named file, or to standard output if the name is empty.
func writeTable(cmd *cobra.Command, table *billing.Table, name string) error {
	switch {
	case name != "" && name != "-":
		return saveTable(cmd, table, name)
	case flag(cmd, "json") == "true":
		return show(cmd, tableAsObjects(table))
	}
	return table.Write(cmd.OutOrStdout(), billing.PlainCSV)
}

func saveTable(cmd *cobra.Command, table *billing.Table, name string) error {
	format := billing.ExcelCSV
	if isWorkbookName(name) {
		format = billing.Workbook
	}
	file, err := writeNewFile(name, func(w io.Writer) error { return table.Write(w, format) })
	if err != nil {
		return err
	}
	return show(cmd, file, file.line())
}

// tableAsObjects gives each row as an object, with amounts and times spelled as in the API.
func tableAsObjects(table *billing.Table) []map[string]string {
	objects := make([]map[string]string, len(table.Rows))
	for i, row := range table.Rows {
		objects[i] = map[string]string{}
		for column, value := range row {
			objects[i][table.Header[column]] = cmp.Or(value.Amount.String(), payment.FormatTime(value.Time), value.Text)
		}
	}
	return objects
}
