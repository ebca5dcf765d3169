package dashboard

import (
	"net/http"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/search"
)

type searchPage struct {
	Rows  []paymentRow
	Pager pager
	// Words and amounts were searched for in the newest Recent payments, which go back to Since.
	// Since is zero if the ledger has no older ones.
	Recent int64
	Since  time.Time
}

func (v *visit) search() error {
	text, after := strings.TrimSpace(v.query.Get("q")), v.query.Get("after")
	if text == "" {
		return v.redirect("/payments", "")
	}
	found, next, err := v.account.Search(v.r.Context(), text, after, pageSize)
	if err != nil {
		return err
	}
	since, err := v.account.RecentSince(v.r.Context())
	if err != nil {
		return err
	}
	// A single match opens at once, unless older payments that were not searched might match too.
	if len(found) == 1 && after == "" && (since.IsZero() || search.Parse(text).IsIdentifierOf(found[0])) {
		return v.redirect("/payments/"+found[0].Invoice, "")
	}
	v.render(http.StatusOK, "search", searchPage{v.paymentRows(found), v.pager(next), ledger.RecentPayments, since})
	return nil
}
