package dashboard

import (
	"encoding/json"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// redirect sends the browser to one of our pages. done names the confirmation that the page shows, if any.
func (v *visit) redirect(path, done string) error {
	if done != "" {
		v.setConfirmation(path, done)
	}
	v.w.Header().Set("Location", v.prefix+path)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// finish logs an action that worked and returns to the page that asked for it.
// The form names that page and does not give a URL, so it cannot redirect to another site.
func (v *visit) finish(done string, err error) error {
	if err != nil {
		return err
	}
	v.Log.Info("dashboard action", zap.String("action", done), zap.String("id", v.id), zap.String("user", v.user))
	back := v.r.PostForm.Get("back")
	switch {
	case payment.IsInvoice(back):
		return v.redirect("/payments/"+back, done)
	case eventLists[back] != nil:
		return v.redirect("/events?list="+back, done)
	}
	return v.redirect("/", done)
}

// cancel cancels the invoice to which the link leads now. The buyer may have
// tried again since the operator opened the page.
func (v *visit) cancel() error {
	p, err := v.account.Payment(v.r.Context(), v.id)
	if err == nil {
		p, err = v.account.Latest(v.r.Context(), p)
	}
	if err != nil {
		return err
	}
	v.id = p.Invoice
	if payment.IsInvoice(v.r.PostForm.Get("back")) {
		v.r.PostForm.Set("back", p.Invoice)
	}
	_, err = v.Service.Cancel(v.r.Context(), v.id, v.user)
	return v.finish("cancel", err)
}

func (v *visit) extend() error {
	body, err := json.Marshal(map[string]string{"expires_at": v.r.PostForm.Get("expires_at")})
	if err == nil {
		_, err = v.Service.Extend(v.r.Context(), v.id, body)
	}
	return v.finish("extend", err)
}

// refund records a refund. The form holds a new reference, so sending it twice records one.
func (v *visit) refund() error {
	form := v.r.PostForm
	refund, err := request.ParseRefundFields(form.Get("reference"), form.Get("amount"), form.Get("refunded_at"), form.Get("reason"), time.Now())
	if err == nil {
		_, _, err = v.account.Refund(v.r.Context(), v.id, refund, v.user)
	}
	return v.finish("refund", err)
}

func (v *visit) voidRefund() error {
	_, err := v.account.VoidRefund(v.r.Context(), v.id, v.r.PostForm.Get("reference"), v.user)
	return v.finish("void", err)
}

func (v *visit) review() error {
	return v.finish("review", v.account.Review(v.r.Context(), v.id, v.user))
}

func (v *visit) reviewUnknown() error {
	return v.finish("review_unknown", v.account.ReviewUnknown(v.r.Context(), v.user))
}

func (v *visit) redeliver() error {
	return v.finish("redeliver", v.account.Redeliver(v.r.Context(), v.id))
}

func (v *visit) dismiss() error {
	return v.finish("dismiss", v.account.Dismiss(v.r.Context(), v.id))
}

func (v *visit) redeliverAll() (err error) {
	var since time.Time
	if v.r.PostForm.Has("since") {
		since, _, err = request.ParseSpan(v.r.PostForm.Get("since"))
		if err != nil {
			return payment.Errors{{Field: "since", Message: err.Error()}}
		}
	}
	_, err = v.account.RedeliverAll(v.r.Context(), since)
	return v.finish("redeliver_all", err)
}
