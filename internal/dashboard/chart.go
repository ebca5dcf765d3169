package dashboard

import (
	"slices"
	"strconv"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	chartDays = 30
	// Heights are in pixels and widths in percent, so that a chart fills any
	// screen while its labels keep their size.
	plotHeight = 150
	labelEvery = 7
)

// chart shows the money received in one currency.
type chart struct {
	Currency     string
	Total, Today payment.Amount
	Count        int64
	Bars         []bar
	GridLines    []gridLine
}

type bar struct {
	Day       time.Time
	Amount    payment.Amount
	Count     int64
	X, Width  string
	Middle    string
	Y, Height int64
	Labeled   bool
}

// gridLine is a horizontal line at a round amount.
type gridLine struct {
	Y     int64
	Units int64
}

// lastDays lists the chart's days in Sofia, ending with today.
func lastDays(now time.Time) []time.Time {
	year, month, today := now.In(payment.Sofia).Date()
	days := make([]time.Time, chartDays)
	for i := range days {
		days[i] = time.Date(year, month, today-(chartDays-1-i), 12, 0, 0, 0, payment.Sofia)
	}
	return days
}

// charts returns a chart for the merchant's default currency, and then one for each other
// currency in which something was paid. withoutAmount counts the payments that have no currency.
func charts(takings []ledger.Takings, days []time.Time, defaultCurrency string) (all []chart, withoutAmount int64) {
	byCurrency := map[string]map[payment.Date]ledger.Takings{}
	for _, t := range takings {
		if t.Currency == "" {
			withoutAmount += t.Count
			continue
		}
		if byCurrency[t.Currency] == nil {
			byCurrency[t.Currency] = map[payment.Date]ledger.Takings{}
		}
		byCurrency[t.Currency][t.Day] = t
	}
	for _, currency := range payment.Currencies {
		c := drawChart(currency, byCurrency[currency], days)
		if currency == defaultCurrency {
			all = slices.Insert(all, 0, c)
		} else if c.Count > 0 {
			all = append(all, c)
		}
	}
	return all, withoutAmount
}

func drawChart(currency string, takings map[payment.Date]ledger.Takings, days []time.Time) chart {
	c := chart{Currency: currency}
	var highest payment.Amount
	for _, day := range days {
		highest = max(highest, takings[payment.Day(day)].Amount)
	}
	step := roundStep(highest)
	top := max(1, (int64(highest)+step-1)/step) * step
	for at := int64(0); at <= top; at += step {
		c.GridLines = append(c.GridLines, gridLine{Y: plotHeight - at*plotHeight/top, Units: at / 100})
	}
	slot := 100 / float64(len(days))
	percent := func(slots float64) string { return strconv.FormatFloat(slots*slot, 'f', 2, 64) + "%" }
	for i, day := range days {
		t := takings[payment.Day(day)]
		// Rounding up keeps a small day visible beside a large one.
		height := (int64(t.Amount)*plotHeight + top - 1) / top
		c.Bars = append(c.Bars, bar{
			Day: day, Amount: t.Amount, Count: t.Count, Labeled: (len(days)-1-i)%labelEvery == 0,
			X: percent(float64(i) + 0.15), Width: percent(0.7), Middle: percent(float64(i) + 0.5), Y: plotHeight - height, Height: height,
		})
		c.Total += t.Amount
		c.Count += t.Count
		c.Today = t.Amount // The last day is today.
	}
	return c
}

// roundStep returns the distance between grid lines, in cents. It is the smallest
// of 1, 2, 5, 10, 20… whole units that reaches highest in four steps.
func roundStep(highest payment.Amount) int64 {
	for unit := int64(100); ; unit *= 10 {
		for _, factor := range []int64{1, 2, 5} {
			if 4*factor*unit >= int64(highest) {
				return factor * unit
			}
		}
	}
}
