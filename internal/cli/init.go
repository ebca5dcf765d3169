package cli

import (
	"bufio"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/caddy-epay/caddy-epay/internal/setup"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Writes a working Caddyfile and a private file of keys",
		Long: `Asks a few questions, and writes Caddyfile and epay.env with the dashboard, the API and
daily backups turned on. It overwrites nothing. With --shop it asks nothing: each other
answer is then its flag or its default, and ePay's secret comes from EPAY_SECRET.`,
		Example: "  caddy epay init\n  caddy epay init --shop none\n" +
			"  caddy epay init --shop here --address shop.example.bg --backend /var/www/shop\n" +
			"  caddy epay init --shop elsewhere --address pay.example.bg --upstream https://shop.example.bg/epay-events",
		Args: cobra.NoArgs,
		RunE: runInit,
	}
	for _, q := range setup.Questions {
		if !q.Secret {
			cmd.Flags().String(q.Name, "", q.Help())
		}
	}
	cmd.Flags().String("dir", "", "The folder for the two files. Default: this one, or "+setup.PackageConfigDir+" with the Debian package")
	return cmd
}

func runInit(cmd *cobra.Command, _ []string) error {
	places, err := setup.PlacesFor(flag(cmd, "dir"))
	if err == nil {
		err = places.CheckFree()
	}
	if err != nil {
		return err
	}
	answers, lines := setup.Answers{}, bufio.NewScanner(cmd.InOrStdin())
	for _, q := range setup.Questions {
		given := os.Getenv("EPAY_SECRET")
		if !q.Secret {
			given = flag(cmd, q.Name)
		}
		switch {
		case !q.Applies(answers) && given != "" && !q.Secret:
			err = fmt.Errorf("--%s does not fit the other answers: leave it out", q.Name)
		case !q.Applies(answers):
		case given != "" || flag(cmd, "shop") != "" || q.Text == "":
			err = answers.Set(q, given)
		default:
			err = askUntilValid(cmd, lines, q, answers)
		}
		if err != nil {
			return fmt.Errorf("%w. Nothing was written", err)
		}
	}
	result, err := setup.Write(answers, places)
	if err != nil {
		return err
	}
	if flag(cmd, "json") == "true" {
		return show(cmd, result)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), result.NextSteps)
	return err
}

func askUntilValid(cmd *cobra.Command, lines *bufio.Scanner, q setup.Question, answers setup.Answers) error {
	for {
		cmd.PrintErr("\n" + q.Prompt())
		answer, more := readAnswer(cmd, lines, q.Secret)
		err := answers.Set(q, answer)
		if err == nil || !more {
			return err
		}
		cmd.PrintErrf("%v.\n", err)
	}
}

// readAnswer reports whether there may be more input.
func readAnswer(cmd *cobra.Command, lines *bufio.Scanner, hidden bool) (answer string, more bool) {
	if f, isFile := cmd.InOrStdin().(*os.File); hidden && isFile && isTerminal(f) {
		typed, err := term.ReadPassword(int(f.Fd()))
		return string(typed), err == nil
	}
	more = lines.Scan()
	return lines.Text(), more
}
