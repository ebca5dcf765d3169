package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/billing"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
)

// importRoundTime is how long the server calls ePay before it reports its progress.
const importRoundTime = 3 * time.Second

// importRound is the answer to one request. The command repeats the request until no calls are left.
type importRound struct {
	// Problems refuse the whole file.
	Problems []string `json:"problems,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Before describes the list as the request found it.
	Before    billing.Summary `json:"before"`
	Currency  string          `json:"currency"`
	CallsLeft int             `json:"calls_left"`
	// Table is in the last answer only.
	Table *billing.Table `json:"table,omitempty"`
}

func importCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "import <file.csv or .xlsx>",
		Short: "Makes a payment link for each row of a spreadsheet",
		Long: fmt.Sprintf(`The file needs the columns order and amount, and may have description, method and
expires_at. Any other column is kept in metadata. One bad row stops everything.
The output is the same table with invoice, link, code and status added.

An order that is pending or paid is left as it is, so an import can always be repeated.
A file can have %d rows and %d MiB.`, sheet.MaxRows, sheet.MaxFileSize>>20),
		Example: `  caddy epay import pupils.xlsx --prefix 2027-01- --dry-run
  caddy epay import pupils.xlsx --prefix 2027-01- --output links.xlsx`,
		Args: cobra.ExactArgs(1),
		RunE: runImport,
	})
	cmd.Flags().String("prefix", "", "Text to put before each order, such as the month")
	cmd.Flags().Bool("dry-run", false, "Check the file and print what would be done, but create nothing")
	cmd.Flags().Bool("extend", false, "Move a pending link's deadline to a later one in the file")
	addTableFlags(cmd)
	return cmd
}

func runImport(cmd *cobra.Command, args []string) error {
	if err := checkOutput(cmd); err != nil {
		return err
	}
	file, err := readList(args[0])
	if err != nil {
		return err
	}
	q := flagQuery(cmd, "prefix", "dry-run", "extend")
	nextRound := func() (importRound, error) {
		round, err := ask[importRound](cmd, http.MethodPost, "import", q, bytes.NewReader(file))
		if err == nil && round.Problems != nil {
			err = fmt.Errorf("nothing was created, because of these mistakes in %s:\n%s", args[0], strings.Join(round.Problems, "\n"))
		}
		return round, err
	}
	round, err := nextRound()
	before := round.Before
	for err == nil && round.CallsLeft > 0 {
		tell(cmd, "Waiting for EasyPay codes: %d left. You can stop this and run it again later.", round.CallsLeft)
		round, err = nextRound()
	}
	if err != nil {
		return err
	}

	for _, warning := range round.Warnings {
		tell(cmd, "Warning: %s", warning)
	}
	sum := i18n.English.Money(before.NewAmount, round.Currency)
	output := flag(cmd, "output")
	isDryRun := flag(cmd, "dry-run") == "true"
	if isDryRun {
		output = "" // a file without links would be in the way of the real run
		tell(cmd, "Dry run: nothing was created. New links: %d, for %s. Already pending: %d. Already paid: %d.", before.New, sum, before.Pending, before.Paid)
	} else {
		tell(cmd, "Links created: %d, for %s. Already pending: %d. Already paid: %d.", before.New, sum, before.Pending, before.Paid)
	}
	switch {
	case before.Extendable == 0:
	case flag(cmd, "extend") == "true" && !isDryRun:
		tell(cmd, "Links extended: %d.", before.Extendable)
	default:
		tell(cmd, "Links with a later deadline in the file: %d. Import with --extend to extend them.", before.Extendable)
	}
	return writeTable(cmd, round.Table, output)
}

func readList(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	file, err := io.ReadAll(io.LimitReader(f, sheet.MaxFileSize+1))
	if len(file) > sheet.MaxFileSize {
		return nil, &sheet.Error{Cause: sheet.FileTooLarge, Args: []any{sheet.MaxFileSize >> 20}}
	}
	return file, err
}

func (m *Merchant) adminImport(w http.ResponseWriter, r *http.Request) (any, error) {
	if m.BaseURL == "" {
		return nil, api.NewProblem(http.StatusConflict, "the config does not say at which address customers reach this site: set public_url")
	}
	file, err := api.ReadBody(w, r, sheet.MaxFileSize)
	if err != nil {
		return nil, api.NewProblem(http.StatusBadRequest, err.Error())
	}
	ctx, q, now := r.Context(), r.URL.Query(), time.Now()
	list, err := billing.Read(file, billing.Options{Prefix: q.Get("prefix"), Defaults: m.Defaults, BaseURL: m.BaseURL}, now)
	if err == nil {
		err = list.Compare(ctx, m.Account, now)
	}
	problems, isRefused := errors.AsType[billing.Problems](err)
	if isRefused {
		return importRound{Problems: problems.In(i18n.English)}, nil
	}
	if err != nil {
		return nil, err
	}
	round := importRound{Before: list.Summary(), Currency: m.Defaults.Currency}
	if q.Get("dry-run") != "true" {
		round.CallsLeft, err = list.Import(ctx, m.Service, q.Get("extend") == "true", importRoundTime)
		m.Log.Info("a list was imported", zap.Int("rows", round.Before.Rows), zap.Int("new", round.Before.New),
			zap.Bool("finished", err == nil && round.CallsLeft == 0))
	}
	if err != nil {
		return nil, api.NewProblem(api.StatusOf(err),
			fmt.Sprintf("the import stopped at %v. What was created is kept: run the same command again to go on", err))
	}
	if round.CallsLeft == 0 {
		round.Table, round.Warnings = list.Table(), list.Warnings().In(i18n.English)
	}
	return round, nil
}
