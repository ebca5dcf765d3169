package epay

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

const (
	bankAccount  = `"recipient":{"name":"Община Белово","iban":"BG80BNBG96611020345678","bic":"BNBGBGSD"}`
	budgetFields = `"method":"budget",` + bankAccount + `,"debtor":{"name":"Длъжник","egn":"` + testEGN + `"}`
)

func TestTheAPINeedsAKey(t *testing.T) {
	s := serve(t, "api_key {env.EPAY_API_KEY} the-previous-key-0123456789", "")
	for authorization, want := range map[string]int{
		"": 401, "Bearer": 401, "Bearer " + testAPIKey[1:]: 401, "Basic " + testAPIKey: 401, "bearer " + testAPIKey: 200, "Bearer the-previous-key-0123456789": 200,
	} {
		r := s.do("GET", "/epay/v1/payments", "", "Authorization: "+authorization)
		equal(t, authorization, r.StatusCode, want)
		answerConforms(t, r)
	}
	check(t, s.load(strings.Replace(s.block(""), "api_key {env.EPAY_API_KEY}", "", 1)))
	equal(t, "with no api_key", s.do("GET", "/epay/v1/payments", "", "Authorization: Bearer ").StatusCode, 404)
}

func TestTheAPINamesWhatIsWrong(t *testing.T) {
	s := serve(t, "", "")
	s.create(`"amount":5,"invoice":1`)
	contains(t, "422", s.api(422, "POST", "/payments", `{"amount":"1,234","colour":1}`).text, `"field":"amount"`, `"field":"colour"`)
	s.api(409, "POST", "/payments", `{"amount":6,"invoice":"01"}`)
	s.api(413, "POST", "/payments", strings.Repeat(" ", request.MaxRequestSize+1))
	s.api(404, "GET", "/payments/2", "")
	s.api(404, "POST", "/payments/x/cancel", "")
	s.api(409, "POST", "/payments/1/extend", `{"expires_in":"1d"}`)
	s.api(404, "POST", "/events/evt_none/redeliver", "")
	for path, field := range map[string]string{
		"/payments?after=x": "after", "/payments?limit=1001": "limit", "/payments?from=soon": "from", "/payments?state=paid": "state",
		"/events?after=-1": "after", "/events?delivered=maybe": "delivered",
	} {
		contains(t, path, s.api(400, "GET", path, "").text, `"field":"`+field+`"`)
	}
	s.api(400, "GET", "/payments?order=%zz", "")
	equal(t, "payments", s.count(), 1)
}

func TestCancelThenPayThenRedeliver(t *testing.T) {
	s := serve(t, "", "")
	s.create(`"amount":5,"invoice":1`)
	for range 2 {
		equal(t, "cancel", s.api(200, "POST", "/payments/1/cancel", "").field("status"), "canceled")
	}
	s.nextEvent("payment.canceled")
	first := s.api(200, "GET", "/events?limit=1", "")
	s.notify("INVOICE=1:STATUS=PAID")
	equal(t, "late", s.nextEvent("payment.paid")["late"], any(true))
	s.api(409, "POST", "/payments/1/cancel", "")

	rest := s.api(200, "GET", "/events?after="+first.field("next"), "")
	paid := rest.json["data"].([]any)[0].(map[string]any)
	equal(t, "the next event", fmt.Sprint(paid["type"], " ", paid["sequence"]), "payment.paid 2")
	equal(t, "the feed's end", s.api(200, "GET", "/events?after="+rest.field("next"), "").text, `{"data":[],"next":"`+rest.field("next")+`"}`+"\n")
	s.do("GET", strings.Replace(s.api(200, "GET", "/payments/1", "").field("checkout_url"), "/pay/", "/return/", 1), "") // waits for the acknowledgement
	s.api(202, "POST", fmt.Sprint("/events/", paid["id"], "/redeliver"), "")
	s.nextEvent("payment.paid")
}

func TestTheSandboxAcceptsEveryFlowByHeaderAndByAPI(t *testing.T) {
	s := serve(t, "", "")
	for _, fields := range []string{
		`"method":"epay","hold":{"start_date":"` + string(payment.Day(time.Now().AddDate(0, 0, 2))) + `"}`,
		`"method":"card","language":"en","discounts":[{"bins":["411111"],"amount":4}]`,
		`"method":"transfer","hold":true`,
		`"method":"deposit",` + bankAccount + `,"statement":"Rent"`,
		`"method":"easypay"`,
		budgetFields + `,"statement":"Такса","document":{"kind":1,"number":"7","period_start":"2026-01-01","period_end":"2026-12-31"}`,
		budgetFields + `,"lines":[{"amount":2,"statement":"Данък","payment_type":"442100"},{"amount":3,"statement":"Такса"}]`,
	} {
		body := `{"amount":5,"description":"Две книги",` + strings.Replace(fields, `"deposit",`+bankAccount, `"deposit",`+strings.Replace(bankAccount, "Община Белово", "Belovo", 1), 1) + `}`
		for _, link := range []string{s.do("POST", "/buy", body).Header.Get("Location"), s.api(201, "POST", "/payments", body).field("checkout_url")} {
			page := s.do("GET", link, "")
			if strings.Contains(page.text, testEGN) {
				t.Error("the page shows the EGN")
			}
			if code := regexp.MustCompile(`id="code">(\d{10})<`).FindStringSubmatch(page.text); code != nil {
				s.do("GET", "/epay/sandbox/ezp/pay_bill.cgi?ACTION=PAY&IDN="+code[1], "")
				equal(t, "the code paid", s.nextEvent("payment.paid")["code"], any(code[1]))
				equal(t, "state", s.do("GET", link+"?state", "").text, "paid")
			} else if r := s.do("POST", "/epay/sandbox/", formOf(page).Encode(), "Content-Type: application/x-www-form-urlencoded"); r.StatusCode != 200 {
				t.Errorf("%s: the sandbox answered %d: %s", fields, r.StatusCode, r.text)
			}
		}
	}
}

func TestAMerchantNamedByEmailTakesCodes(t *testing.T) {
	s := serve(t, "", "")
	check(t, s.load(strings.Replace(s.block(""), "min 1000000000", "email Shop@Example.bg", 1)))
	p := s.create(`"amount":5,"method":"easypay"`)
	equal(t, "merchant", fmt.Sprint(p.json["min"], " ", p.json["email"], " ", len(p.field("code"))), "<nil> shop@example.bg 10")
	s.api(200, "POST", "/payments/"+p.field("invoice")+"/extend", `{"expires_in":"10d"}`)
	s.api(200, "POST", "/payments/"+p.field("invoice")+"/cancel", "")
}

func TestCodesStayInStepWithEpay(t *testing.T) {
	var mu sync.Mutex
	var answer string
	var packets []string
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		packet, _ := unpack(r.FormValue("ENCODED"))
		packets = append(packets, string(packet))
		_, _ = io.WriteString(w, answer)
	}))
	defer gateway.Close()
	// answers sets ePay's next answer, and returns the packet that it last got.
	answers := func(next string) (last string) {
		mu.Lock()
		defer mu.Unlock()
		answer, last, packets = next, strings.Join(packets, ""), nil
		return last
	}
	s := serve(t, "environment production\ngateway_url "+gateway.URL, "")
	const request = `{"amount":5,"order":"A","statement":"x",` + budgetFields + `}`

	answers("ERR=\xe3\xf0\xe5\xf8\xea\xe0 " + testEGN)
	refused := s.api(502, "POST", "/payments", request)
	invoice := refused.field("invoice")
	contains(t, "the problem", refused.field("detail"), "грешка **********")
	asked := answers("IDN=0123456789")
	equal(t, "the code", s.api(200, "POST", "/payments", request).field("code"), "0123456789")
	s.api(200, "POST", "/payments", request)
	equal(t, "asked again, once", answers("ERR=busy"), asked)

	s.api(502, "POST", "/payments/"+invoice+"/cancel", "")
	s.api(502, "POST", "/payments/"+invoice+"/extend", `{"expires_in":"5d"}`)
	s.api(422, "POST", "/payments/"+invoice+"/extend", `{"expires_in":"31d"}`)
	equal(t, "after refusals", s.api(200, "GET", "/payments/"+invoice, "").field("status"), "pending")

	answers("SYS_CODE=OK")
	day := time.Now().AddDate(0, 0, 20).Format("02.01.2006")
	contains(t, "expires_at", s.api(200, "POST", "/payments/"+invoice+"/extend", `{"expires_at":"`+day+`"}`).field("expires_at"), "T23:59:59")
	equal(t, "extend", answers("SYS_CODE=OK"), "MIN=1000000000\nINVOICE="+invoice+"\nEXP_TIME="+day+" 23:59:59\n")
	s.create(`"amount":5,"order":"A"`)
	contains(t, "replacing withdraws the code", answers(""), "INVOICE="+invoice, time.Now().Add(-24*time.Hour).In(payment.Sofia).Format("02.01.2006"))
}

func TestACodeThatComesAfterACancelIsWithdrawn(t *testing.T) {
	asked, canceled, withdrawn := make(chan bool), make(chan bool), make(chan bool, 1)
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/update") {
			withdrawn <- true
		} else {
			asked <- true
			<-canceled
		}
		_, _ = io.WriteString(w, "IDN=0123456789\nSYS_CODE=OK")
	}))
	defer gateway.Close()
	s := serve(t, "gateway_url "+gateway.URL, "")
	go func() {
		<-asked
		s.api(200, "POST", "/payments/1/cancel", "")
		close(canceled)
	}()
	equal(t, "status", s.create(`"amount":5,"invoice":1,"method":"easypay"`).field("status"), "canceled")
	// The request and the background loop both try to withdraw it, and either may be first.
	select {
	case <-withdrawn:
	case <-time.After(time.Minute):
		t.Error("the code was not withdrawn")
	}
}

func TestAPastExpiryRefusesANewPaymentButNotARepeat(t *testing.T) {
	s := serve(t, "", "")
	const past = `{"amount":5,"order":"A","expires_at":"2020-01-01"}`
	contains(t, "a new one", s.api(422, "POST", "/payments", past).text, `"field":"expires_at"`)
	s.create(`"amount":5,"order":"A","invoice":1`)
	s.notify("INVOICE=1:STATUS=PAID")
	equal(t, "a repeat", s.api(200, "POST", "/payments", past).field("status"), "paid")
}

func TestASenderWhoIsStillSendingHearsThatItIsTooMuch(t *testing.T) {
	s := serve(t, "", "")
	for range 50 {
		s.api(413, "POST", "/payments", strings.Repeat(" ", 2<<20))
	}
}

func TestHealthAnswersHEAD(t *testing.T) {
	s := serve(t, "", "")
	equal(t, "with the key", s.do("HEAD", "/epay/v1/health", "", "Authorization: Bearer "+testAPIKey).StatusCode, 200)
	equal(t, "without it", s.do("HEAD", "/epay/v1/health", "").StatusCode, 401)
}
