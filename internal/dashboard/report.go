package dashboard

import (
	"net/http"
	"net/url"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/report"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

type reportPage struct {
	report.Report
	// Title names the period. First and Last are its days, which the download needs.
	Title       string
	First, Last payment.Date
	// Previous and Next are the months beside it.
	Previous, Next time.Time
	Now            time.Time
}

func (v *visit) report() error {
	query, now := v.query, time.Now()
	if len(query) == 0 {
		query = url.Values{"month": {now.In(payment.Sofia).Format("2006-01")}}
	}
	period, err := request.ParsePeriod(query)
	if err != nil {
		return err
	}
	sums, err := v.account.Report(v.r.Context(), period)
	if err != nil {
		return err
	}
	first, last := period.From.In(payment.Sofia), period.To.Add(-time.Millisecond)
	month := time.Date(first.Year(), first.Month(), 1, 0, 0, 0, 0, payment.Sofia)
	page := reportPage{
		Report: sums, Title: v.lang.Date(first) + " – " + v.lang.Date(last), First: payment.Day(first), Last: payment.Day(last),
		Previous: month.AddDate(0, -1, 0), Next: month.AddDate(0, 1, 0), Now: now,
	}
	if query.Has("month") {
		page.Title = v.lang.Month(month)
	}
	v.render(http.StatusOK, "report", page)
	return nil
}
