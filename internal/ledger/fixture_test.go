package ledger

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// dump spells out all that the API can tell of an account. It names each field,
// so that one added in a later release does not change it.
func dump(t *testing.T, a *Account, format int) string {
	var b strings.Builder
	say := func(values ...any) { b.WriteString(strings.TrimRight(fmt.Sprintln(values...), " \n") + "\n") }
	purpose := func(p payment.Purpose) {
		if d := p.Document; d != nil {
			say("  document", d.Kind, d.Number, d.Date, d.PeriodStart, d.PeriodEnd)
		}
		if p.Statement != "" {
			say("  statement", p.Statement, p.PaymentType)
		}
	}
	s := must(a.Summary(t.Context()))(t)
	say("merchant", a.Merchant, s.Counts, "backlog", s.Backlog, "attention", s.Attention, "notified", payment.FormatTime(s.LastNotified))
	for _, day := range must(a.Takings(t.Context(), "2000-01-01"))(t) {
		say("takings", day.Day, day.Currency, day.Amount, day.Count)
	}
	all, _, err := a.Payments(t.Context(), payment.Filter{Limit: request.MaxLimit})
	check(t, err)
	for _, p := range all {
		story := must(a.Timeline(t.Context(), p.Invoice))(t)
		say("payment", p.Invoice, p.Order, p.Method, p.Amount, p.Currency, p.Status, p.OrderStatus, p.Code)
		say("  known", p.Known, "late", p.Late, "duplicate", p.Duplicate, "attention", story.Attention)
		say("  times", payment.FormatTime(p.CreatedAt), payment.FormatTime(p.ExpiresAt), payment.FormatTime(p.PaidAt))
		say("  receipt", p.PaidAmount, p.STAN, p.BCODE, p.BIN)
		say("  details", p.Description, p.Language, p.ReturnURL, p.CancelURL, string(p.Metadata), p.URL("pay"))
		if p.Known {
			equal(t, "by token", must(a.PaymentByToken(t.Context(), p.Token))(t).Invoice, p.Invoice)
		}
		if format >= 2 {
			say("  request", p.Offer, p.Source, "bare", p.BareURLs, "own", p.OwnInvoice, "erased", p.Erased, "concerns",
				p.Concerns.Names())
			say("  progress", p.TurnedBack, payment.FormatTime(p.ReturnedAt), p.RenewedAs, p.Renewals, p.Closed,
				p.OtherSTANs, p.RecordedOnce)
			say("  chores", p.CodeAttempts, payment.FormatTime(p.CodeUpdateAt), payment.FormatTime(p.HeldUntil))
		}
		if format >= 3 {
			say("  follows", p.Follows, "extended", p.Extended, "code deadline", payment.FormatTime(p.CodeSentDeadline))
			for _, r := range p.Refunds {
				say("  refund", r.Reference, r.Amount, payment.FormatTime(r.RefundedAt), r.Reason, payment.FormatTime(r.VoidedAt))
			}
		}
		for _, d := range p.Discounts {
			say("  discount", d.BINs, d.Amount)
		}
		if p.Hold != nil {
			say("  hold", p.Hold.StartDate)
		}
		if r := p.Recipient; r != nil {
			say("  recipient", r.Name, r.IBAN, r.BIC, r.MIN)
		}
		if d := p.Debtor; d != nil {
			say("  debtor", d.Name, d.EGN, d.LNC, d.BULSTAT)
		}
		purpose(p.Purpose)
		for _, line := range p.Lines {
			say("  line", line.Amount)
			purpose(line.Purpose)
		}
		for _, e := range story.Entries {
			say("  history", payment.FormatTime(e.At), e.Kind, e.Text)
		}
		for _, e := range story.Events {
			say("  event", e.ID, e.State, e.Attempts, string(e.Body))
			for _, x := range story.Attempts[e.ID] {
				problem := string(x.Kind) + " " + x.Detail
				if format < 3 {
					problem = strings.Replace(x.Problem(), "(HTTP ", "(it answered ", 1) // as those formats spelled a status
				}
				say("    attempt", x.Number, payment.FormatTime(x.At), x.Status, problem, x.Answer)
			}
		}
	}
	return b.String()
}

// Each testdata/formatN.db was written by the built binary of a release with that
// format. Neither it nor its .txt may ever be changed.
func TestALedgerOfEachFormatOpensWhole(t *testing.T) {
	for format := 1; format <= Format; format++ {
		name := fmt.Sprint("testdata/format", format)
		onBoth(t, func(t *testing.T, database string) {
			file := filepath.Join(t.TempDir(), "ledger.db")
			check(t, os.WriteFile(file, must(os.ReadFile(name+".db"))(t), 0o600))
			if IsPostgres(database) {
				must(Copy(t.Context(), file, database))(t)
				file = database
			}
			a := open(t, file)
			got := dump(t, a, format) +
				dump(t, a.Account(payment.Merchant{Environment: "demo", Email: "shop@example.bg"}), format)
			equal(t, "contents", got, string(must(os.ReadFile(name+".txt"))(t)))

			var packets int
			check(t, a.read(t.Context(), into(&packets), "SELECT count(*) FROM epay_packets WHERE encoded <> '' AND checksum <> ''"))
			equal(t, "packets", packets, 4)

			must(a.RedeliverAll(t.Context(), time.Time{}))(t)
			finish(t, a, "", claim(t, a, outbox.New)...)
			equal(t, "the backlog goes on", describe(t, claim(t, a, outbox.New)), "2 paid/paid #2")
			notify(t, a, "4 PAID")
			equal(t, "a pending payment can be paid", must(a.Payment(t.Context(), "4"))(t).Status, payment.Paid)
		})
	}
}
