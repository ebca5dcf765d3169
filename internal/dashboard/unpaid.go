package dashboard

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/billing"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const unpaidPageSize = 100

type unpaidPage struct {
	Prefix    string
	TooMany   bool
	Totals    []billing.Total
	DeadLinks int
	Debts     billing.Debts
	Pager     pager
}

func (v *visit) readDebts() (billing.Debts, error) {
	return billing.Unpaid(v.r.Context(), v.account, v.query.Get("prefix"), v.baseURL, time.Now())
}

func (v *visit) unpaid() error {
	page := unpaidPage{Prefix: v.query.Get("prefix")}
	debts, err := v.readDebts()
	if errors.Is(err, billing.ErrTooManyUnpaid) {
		page.TooMany = true
		v.render(http.StatusConflict, "unpaid", page)
		return nil
	}
	if err != nil {
		return err
	}
	page.Totals, page.DeadLinks = debts.Totals(), debts.DeadLinks()
	after := v.query.Get("after")
	debts = slices.DeleteFunc(debts, func(d billing.Debt) bool { return d.Order <= after })
	next := ""
	if len(debts) > unpaidPageSize {
		debts = debts[:unpaidPageSize]
		next = debts[unpaidPageSize-1].Order
	}
	page.Debts, page.Pager = debts, v.pager(next)
	v.render(http.StatusOK, "unpaid", page)
	return nil
}

func (v *visit) exportUnpaid() error {
	extension := cmp.Or(v.query.Get("format"), "xlsx")
	if extension != "xlsx" && extension != "csv" {
		return payment.Errors{{Field: "format", Message: "must be xlsx or csv"}}
	}
	debts, err := v.readDebts()
	if err != nil {
		return err
	}
	return v.sendTable(debts.Table(), "unpaid", v.query.Get("prefix"), extension)
}
