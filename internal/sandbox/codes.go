package sandbox

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
)

const (
	codeDays      = 30
	codeReplyType = "text/plain; charset=windows-1251"
)

var (
	errUsed   = errors.New("INVOICE has been used: an invoice is accepted only once")
	errNoCode = errors.New("there is no such code")
)

// codeService lists the calls that a merchant's server makes, by path.
var codeService = map[string]func(*Sandbox, *fields) (string, error){
	"/ezp/reg_bill.cgi":               (*Sandbox).registerBill,
	"/ezp/reg_vnbel.cgi":              (*Sandbox).registerBudget,
	"/ezp/pay_bill.cgi":               (*Sandbox).payBill,
	"/v3main/paylogin/request/update": (*Sandbox).changeDeadline,
}

// Transport answers the code service's paths in process, whatever the host.
func (s *Sandbox) Transport() http.RoundTripper {
	return transport{s}
}

type transport struct{ sandbox *Sandbox }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		defer func() { _ = r.Body.Close() }() // a RoundTripper must close the body
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	status, reply := t.sandbox.serveCodeCall(r, r.URL.Path)
	return &http.Response{
		Status:        fmt.Sprintf("%d %s", status, http.StatusText(status)),
		StatusCode:    status,
		Proto:         "HTTP/1.1",
		ProtoMajor:    1,
		ProtoMinor:    1,
		Header:        http.Header{"Content-Type": {codeReplyType}},
		Body:          io.NopCloser(bytes.NewReader(reply)),
		ContentLength: int64(len(reply)),
		Request:       r,
	}, nil
}

// serveCodeCall answers one request to the code service.
func (s *Sandbox) serveCodeCall(r *http.Request, path string) (status int, reply []byte) {
	serve, ok := codeService[path]
	if !ok {
		return http.StatusNotFound, []byte("ERR=no such service\n")
	}
	if r.Method != http.MethodGet && r.Method != http.MethodPost {
		return http.StatusMethodNotAllowed, []byte("ERR=only GET and POST are served\n")
	}
	var text string
	query, err := readCall(r)
	if err == nil {
		text, err = serve(s, query)
	}
	if err != nil {
		// The Bulgarian words test whether the client decodes CP1251.
		text = "ERR=Невалидна заявка: " + err.Error()
	}
	// Unsupported characters are replaced, so encoding cannot fail.
	reply, _ = encoding.ReplaceUnsupported(charmap.Windows1251.NewEncoder()).Bytes([]byte(text + "\n"))
	return http.StatusOK, reply
}

// readCall takes the fields from the query and from a posted form, which PHP's curl may send as multipart.
func readCall(r *http.Request) (*fields, error) {
	if r.Method != http.MethodPost || r.Body == nil {
		return parseForm(r.URL.RawQuery)
	}
	r.Body = http.MaxBytesReader(nil, r.Body, maxRequestSize)
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		if r.ParseMultipartForm(maxRequestSize) != nil {
			return nil, fmt.Errorf("the body is not a whole form of at most %d KiB", maxRequestSize>>10)
		}
		return parseForm(r.Form.Encode())
	}
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, errTooLarge
	}
	return parseForm(r.URL.RawQuery + "&" + string(body))
}

func (s *Sandbox) registerBill(query *fields) (string, error) {
	code, err := s.register(query, func(packet *fields, _ charset) (money, []detail) {
		return packet.amount("AMOUNT"), nil
	})
	return "IDN=" + code, err
}

// registerBudget puts spaces around the =, as ePay's documentation does for this reply.
func (s *Sandbox) registerBudget(query *fields) (string, error) {
	code, err := s.register(query, readBudget)
	return "IDN = " + code, err
}

// register issues a code, or returns the one that the invoice already has.
func (s *Sandbox) register(query *fields, readTerms func(*fields, charset) (money, []detail)) (string, error) {
	packet, err := s.unseal(query)
	if err != nil {
		return "", err
	}
	packet.require("INVOICE")
	decode := packet.encoding()
	amount, details := readTerms(packet, decode)
	e := entry{Invoice: packet.invoice(), Deadline: packet.deadline()}
	e.Details = append([]detail{
		{"amount", packet.price(amount)},
		{"description", packet.text("DESCR", decode, maxDescription)},
	}, details...)
	if err := packet.finish(); err != nil {
		return "", err
	}
	if packet.ignored != nil {
		e.Details = append(e.Details, packet.warning())
		s.log.Warn("the sandbox ignored fields that ePay's package does not have in this request",
			zap.Strings("fields", packet.ignored))
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	first, seen := s.state.find(e.Invoice)
	switch {
	case first.Code != "":
		return first.Code, nil
	case seen:
		return "", errUsed
	case !s.now().Before(e.Deadline):
		return "", errPast
	case e.Deadline.After(lastDeadline(s.now())):
		return "", fmt.Errorf("EXP_TIME is over %d days ahead", codeDays)
	}
	for e.Code == "" || s.state.codes[e.Code] != nil {
		e.Code = fmt.Sprintf("%010d", rand.Int64N(1e10))
	}
	return e.Code, s.save(e)
}

// lastDeadline is the end of the thirtieth day after the request. When summer time
// begins in between, 30 times 24 hours can be later than that, and is allowed too.
func lastDeadline(now time.Time) time.Time {
	last := endOfDay(now.In(sofia).AddDate(0, 0, codeDays))
	byHours := now.Add(codeDays * 24 * time.Hour)
	if byHours.After(last) {
		return byHours
	}
	return last
}

// changeDeadline moves a code's expiry. A time in the past ends the code, and
// one too far ahead is silently moved back to the limit.
func (s *Sandbox) changeDeadline(query *fields) (string, error) {
	packet, err := s.unseal(query)
	if err != nil {
		return "", err
	}
	packet.require("INVOICE")
	invoice, deadline := packet.invoice(), packet.deadline()
	if err := packet.finish(); err != nil {
		return "", err
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.now()
	e, _ := s.state.find(invoice)
	status := e.statusAt(now)
	switch {
	case e.Code == "":
		return "", errors.New("INVOICE has no code")
	case status == statusExpired && !now.Before(deadline):
		return "SYS_CODE=OK", nil // A retried cancellation.
	case status != "":
		return "", fmt.Errorf("the code is already %s", status)
	}
	e.Deadline = deadline
	last := lastDeadline(now)
	if deadline.After(last) {
		e.Deadline = last
	}
	// Wait, so that the caller gets this reply before the EXPIRED notification that it may cause.
	e.notBefore = now.Add(time.Second)
	return "SYS_CODE=OK", s.save(e)
}

func (s *Sandbox) payBill(query *fields) (string, error) {
	query.require("ACTION")
	query.oneOf("ACTION", "PAY")
	code := query.takeRequired("IDN")
	if err := query.finish(); err != nil {
		return "", err
	}
	return "SYS_CODE=OK", s.endCode(code, statusPaid)
}

// endCode pays or expires an open code. Asking twice changes nothing.
func (s *Sandbox) endCode(code, status string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	e, ok := s.state.findCode(code)
	if !ok {
		return errNoCode
	}
	current := e.statusAt(s.now())
	switch current {
	case status:
		return nil
	case "":
		e.end(status, s.now(), discount{})
		return s.save(e)
	default:
		return fmt.Errorf("the code is already %s", current)
	}
}
