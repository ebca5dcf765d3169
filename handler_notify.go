package epay

import (
	"errors"
	"net/http"
	"time"

	"github.com/dustin/go-humanize"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// serveNotify takes a notification from ePay: verify, record, and only then
// answer OK. After any other answer ePay sends it again.
func (h *handler) serveNotify(w http.ResponseWriter, r *http.Request, _ string) {
	m := h.merchant
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	refuse := func(status int, outcome, reason, advice string, fields ...zap.Field) {
		m.stats.CountNotification(outcome)
		m.log.Warn("notification refused: "+advice, append(fields, zap.String("reason", reason), zap.String("remote", r.RemoteAddr))...)
		w.WriteHeader(status)
		_, _ = w.Write(protocol.Refusal(reason))
	}
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "ERR=notifications are sent by POST", http.StatusMethodNotAllowed)
		return
	}

	if health.IsProbe(r) {
		return
	}
	if r.Header[delivery.RelayHeader] != nil {
		http.Error(w, "ERR=a relayed notification has come back to the plugin", http.StatusLoopDetected)
		return
	}

	body := &api.ThrottledBody{ReadCloser: r.Body}
	defer body.Release()
	r.Body = body
	form, err := api.ReadBody(w, r, h.site.maxNotificationSize)
	if errors.Is(err, api.ErrTooLarge) {
		refuse(http.StatusRequestEntityTooLarge, health.OutcomeTooLarge,
			"the body is larger than "+humanize.IBytes(uint64(h.site.maxNotificationSize)),
			"too large; if it is from ePay, raise max_notification_size")
		return
	}
	if err != nil {
		refuse(http.StatusRequestTimeout, health.OutcomeMalformed,
			"the body did not arrive within "+api.ReadTimeout.String(), "the sender was too slow or broke off")
		return
	}
	envelope, err := protocol.ReadEnvelope(r.Header.Get("Content-Type"), form)
	if err != nil {
		refuse(http.StatusOK, health.OutcomeMalformed, err.Error(),
			"it is not ePay's form, so it is likely not from ePay")
		return
	}
	text, err := m.signer.open(envelope)
	if errors.Is(err, errChecksum) {
		refuse(http.StatusOK, health.OutcomeBadChecksum, err.Error(),
			"checksum does not match: is this the demo secret on production, or the other way round?")
		return
	}
	var updates []payment.StatusUpdate
	if err == nil {
		updates, err = protocol.ParseNotification(text, time.Now())
	}
	if err != nil {
		refuse(http.StatusOK, health.OutcomeMalformed, err.Error(),
			"it is signed but is no notification; a buyer may have posted a checkout here")
		return
	}

	if err := m.account.Record(r.Context(), ledger.Packet(envelope), updates); err != nil {
		refuse(http.StatusOK, health.OutcomeNotStored, "the notification could not be stored",
			"the ledger cannot be written; check the disk or the database, and ePay will resend", zap.Error(err))
		return
	}
	m.stats.CountNotification(m.logRefusedLines(updates))
	_, _ = w.Write(protocol.Answer(updates))
}

// logRefusedLines tells the operator about the lines that got ERR, and returns the notification's outcome.
func (m *merchant) logRefusedLines(updates []payment.StatusUpdate) string {
	outcome := health.OutcomeOK
	for _, update := range updates {
		if update.Status == "" {
			outcome = health.OutcomePartial
			m.log.Error("a notification line has a status that is not known and got ERR; ask ePay what it means",
				zap.String("invoice", textutil.Truncate(update.Invoice, 64)), zap.String("line", textutil.Truncate(textutil.HideNumbers(update.Line), 200)))
		}
	}
	return outcome
}
