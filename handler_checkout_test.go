package epay

import (
	"bufio"
	"errors"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

var hiddenInput = regexp.MustCompile(`<input type="hidden" name="(\w+)" value="([^"]*)"`)

func formOf(page reply) url.Values {
	form := url.Values{}
	for _, m := range hiddenInput.FindAllStringSubmatch(page.text, -1) {
		form.Set(m[1], html.UnescapeString(m[2]))
	}
	return form
}

func (s *server) count() int {
	return len(s.api(200, "GET", "/payments", "").json["data"].([]any))
}

func TestTheHeaderBecomesARedirectThatKeepsOnlyTheShopsCookies(t *testing.T) {
	s := serve(t, "", "encode gzip\nheader X-Site kept")
	s.pages.HandleFunc("/cart", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set(checkoutHeader, `{"order":"A-1","amount":"22.80"}`)
		w.WriteHeader(http.StatusEarlyHints)
		for name, value := range map[string]string{"Set-Cookie": "cart=1", "ETag": `"1"`, "Cache-Control": "max-age=600", "Content-Type": "text/html"} {
			w.Header().Set(name, value)
		}
		_, _ = io.WriteString(w, strings.Repeat("the shop's body ", 10000))
		_ = http.NewResponseController(w).Flush()
	})
	r := s.do("POST", "/cart", "")
	h := r.Header
	equal(t, "answer", fmt.Sprint(r.StatusCode, "|", r.text, "|", h.Get("Set-Cookie"), "|", h.Get("X-Site"), "|", h.Get("Cache-Control"), "|",
		h.Get("ETag"), h.Get(checkoutHeader), h.Get("Content-Encoding")), "303||cart=1|kept|no-store|")
	equal(t, "a reload", s.do("POST", "/cart", "").Header.Get("Location"), h.Get("Location"))
	equal(t, "by API", s.api(200, "POST", "/payments", `{"order":"A-1","amount":22.8}`).field("checkout_url"), h.Get("Location"))
}

func TestOnlyAGoodHeaderFromASuccessfulShopStartsAPayment(t *testing.T) {
	s := serve(t, "", "")
	s.pages.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) { w.Header()[checkoutHeader] = r.Header[checkoutHeader] })
	s.pages.HandleFunc("/twice", func(w http.ResponseWriter, _ *http.Request) {
		w.Header()[checkoutHeader] = []string{`{"amount":5}`, `{"amount":6}`}
	})
	s.pages.HandleFunc("/status/{n}", func(w http.ResponseWriter, r *http.Request) {
		status, _ := strconv.Atoi(r.PathValue("n"))
		w.Header().Set(checkoutHeader, `{"amount":5}`)
		w.WriteHeader(status)
	})
	for path, want := range map[string]int{"/echo": 200, "/twice": 502, "/status/500": 500, "/status/403": 403, "/buy": 502} {
		r := s.do("POST", path, `{"amount":"1,234"}`, checkoutHeader+`: {"amount":5}`)
		equal(t, path, fmt.Sprint(r.StatusCode, r.Header[checkoutHeader]), fmt.Sprint(want, " []"))
	}
	equal(t, "payments", s.count(), 0)
	contains(t, "the log", s.log(), "header is invalid", "amount is ambiguous", "with an error status")
	equal(t, "with 402", s.do("GET", "/status/402", "").StatusCode, 303)
}

func TestStreamsAndUpgradesPassUnbuffered(t *testing.T) {
	s := serve(t, "", "")
	s.pages.HandleFunc("/stream", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, "data: first\n")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	s.pages.HandleFunc("/socket", func(w http.ResponseWriter, _ *http.Request) {
		conn, rw, _ := http.NewResponseController(w).Hijack()
		defer func() { _ = conn.Close() }()
		_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
		_, _ = io.Copy(conn, rw)
	})
	for path, want := range map[string]string{"/stream": "data: first\n", "/socket": "echo\n"} {
		conn, err := net.Dial("tcp", s.address)
		check(t, err)
		check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		_, err = io.WriteString(conn, "GET "+path+" HTTP/1.1\r\nHost: shop\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
		check(t, err)
		in := bufio.NewReader(conn)
		resp, err := http.ReadResponse(in, nil)
		check(t, err)
		if resp.StatusCode == http.StatusSwitchingProtocols {
			_, _ = io.WriteString(conn, "echo\n")
		} else {
			in = bufio.NewReader(resp.Body)
		}
		got, err := in.ReadString('\n')
		check(t, errors.Join(err, conn.Close()))
		equal(t, path, got, want)
	}
}

func TestOurRoutesAnswerWhateverTheSiteDoesWithTheRest(t *testing.T) {
	for _, directives := range []string{"handle {\nrespond shop\n}", "rewrite * /index.php?{query}\nrespond shop", "try_files {path} /index.php\nencode gzip\nrespond shop"} {
		t.Run(directives, func(t *testing.T) {
			s := serve(t, "", directives)
			p := s.create(`"amount":5,"invoice":1`)
			contains(t, "the pay page", s.do("GET", p.field("checkout_url"), "").text, `name="ENCODED"`)
			equal(t, "ePay's answer", s.notify("INVOICE=1:STATUS=PAID"), "INVOICE=1:STATUS=OK\n")
			for _, path := range []string{"/", "/epay", "/epay/about", "/epayment/pay/x"} {
				equal(t, path, s.do("GET", path, "").text, "shop")
			}
		})
	}
}

func TestPathsAndOriginsCanBeMoved(t *testing.T) {
	s := serve(t, "environment production\nbase_path /till/\nnotify_path /index.php?route=epay\npublic_url https://shop.example.bg/", "")
	link := s.do("POST", "/buy", `{"amount":5,"invoice":1,"language":"en"}`).Header.Get("Location")
	page := s.do("GET", strings.TrimPrefix(link, "https://shop.example.bg"), "")
	contains(t, "the pay page", page.text, `action="https://www.epay.bg/en/"`, `value="https://shop.example.bg/till/return/`)
	form := signedForm(testSecret, "INVOICE=1:STATUS=PAID")
	for path, want := range map[string]int{"/index.php?x=1&route=epay": 200, "/index.php?route=cart": 404, "/till/notify": 404, "/till/sandbox/": 404} {
		equal(t, path, s.do("POST", path, form).StatusCode, want)
	}
}

func TestReturnWaitsForTheShopAndProvesNothing(t *testing.T) {
	s := serve(t, "return_wait 50s", "")
	link := s.create(`"amount":5,"invoice":1,"order":"A&B=#1","return_url":"/thanks?a=1#top","cancel_url":"/cart"`).field("checkout_url")
	equal(t, "cancel", s.do("GET", strings.Replace(link, "/pay/", "/cancel/", 1), "").Header.Get("Location"), "/cart?invoice=1&order=A%26B%3D%231")
	equal(t, "after it", s.api(200, "GET", "/payments/1", "").field("status"), "pending")

	s.api(200, "POST", "/payments/1/cancel", "")
	s.nextEvent("payment.canceled")
	s.answerEvents(500, 401)
	returned := make(chan reply)
	go func() { returned <- s.do("GET", strings.Replace(link, "/pay/", "/return/", 1), "") }()
	for _, next := range []string{"INVOICE=2:STATUS=ODD", "INVOICE=1:STATUS=PAID"} {
		s.notify(next)
		select {
		case <-returned:
			t.Fatal("the buyer came back before the shop knew")
		case <-time.After(300 * time.Millisecond):
		}
	}
	s.answerEvents(204, 401)
	equal(t, "return", (<-returned).Header.Get("Location"), "/thanks?a=1&invoice=1&order=A%26B%3D%231#top")
	equal(t, "events by then", len(s.events), 1)
}

func TestBuyersPagesShowHowThePaymentStands(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	const text = `<script>{env.EPAY_SECRET}`
	first := s.create(`"amount":5,"invoice":1,"order":"A","language":"en","description":"` + text + `"`).field("checkout_url")
	page := s.do("GET", first+"?amount=1", "")
	contains(t, "the pay page", page.text, html.EscapeString(text), "5.00 EUR", "Simulation")
	contains(t, "its headers", fmt.Sprint(page.Header), "no-store", "default-src 'none'")
	contains(t, "return", s.do("GET", strings.Replace(first, "/pay/", "/return/", 1), "").text, "Waiting for confirmation")
	contains(t, "cancel", s.do("GET", strings.Replace(first, "/pay/", "/cancel/", 1), "").text, "Try again")

	second := s.create(`"amount":4,"order":"A"`).field("checkout_url")
	contains(t, "once replaced", s.do("GET", first, "").text, "was canceled")
	s.notify("INVOICE=1:STATUS=PAID")
	contains(t, "once paid", s.do("GET", first, "").text, "<h1>Paid</h1>")
	page = s.do("GET", second, "")
	contains(t, "the other invoice", page.text, "Поръчката вече е платена")
	equal(t, "its form", len(formOf(page)), 0)
	transfer := s.create(`"amount":5,"method":"transfer","language":"en","expires_in":2`).field("checkout_url")
	time.Sleep(2 * time.Second)
	contains(t, "a transfer's old link", s.do("GET", transfer, "").text, "has run out")
	equal(t, "a wrong token", s.do("GET", first+"x", "").StatusCode, 404)
	equal(t, "no token", s.do("GET", "/epay/pay/", "").StatusCode, 404)
}
