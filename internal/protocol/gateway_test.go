package protocol

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"
)

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, s)
	_ = w.Close()
	return b.String()
}

var replySeeds = []struct {
	status     int
	body, want string
	calls      int32
}{
	{200, "IDN=0123456789", "0123456789", 1},
	{200, "\r\nIDN = 0123456789\r\n", "0123456789", 1},
	{200, gzipped("IDN=0123456789\n"), "0123456789", 1},
	{200, "ERR=\xcd\xe5\xe2\xe0\xeb\xe8\xe4\xed\xee \xc5\xc3\xcd 7523169263", "ePay refused the request: Невалидно ЕГН **********", 1},
	{200, "IDN=12345", "not ten digits", 1},
	{200, "", "empty reply", 1},
	{200, "<html>IDN=0123456789</html>", "HTML page", 1},
	{200, "hello", "neither IDN nor ERR", 1},
	{200, gzipped(strings.Repeat("x", 1<<20)), "larger than 16 KiB", 1},
	{302, "", "redirect", 1},
	{503, "<html></html>", "HTTP 503 with an HTML page", 2},
}

func TestCodeReplies(t *testing.T) {
	p := mustPayment(t, `{"amount":5,`+budget+`,"statement":"ююю"}`)
	for _, c := range replySeeds {
		var calls atomic.Int32
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			calls.Add(1)
			if packet, _ := base64.StdEncoding.DecodeString(r.FormValue("ENCODED")); !bytes.Equal(packet, codePacket(p)) {
				t.Errorf("the packet arrived as %q", packet)
			}
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		got, err := (&Gateway{Origin: server.URL, Sealer: plainSealer{}, Transport: server.Client().Transport}).RequestCode(t.Context(), p)
		server.Close()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) || calls.Load() != c.calls {
			t.Errorf("%d %.30q: got %q after %d calls, want %q after %d", c.status, c.body, got, calls.Load(), c.want, c.calls)
		}
	}
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestEachCallGoesToItsPath(t *testing.T) {
	code, tax := mustPayment(t, `{"amount":5,"method":"easypay"}`), mustPayment(t, `{"amount":5,`+budget+`,"statement":"x"}`)
	for demo, want := range map[bool]string{
		false: "/ezp/reg_bill.cgi /ezp/reg_vnbel.cgi /v3main/paylogin/request/update ",
		true:  "/ezp/reg_bill.cgi /ezp/reg_bill.cgi /xdev/web/paylogin/request/update ",
	} {
		var got string
		var packet []byte
		g := &Gateway{Origin: "http://gateway.invalid", Demo: demo, Sealer: plainSealer{}, Transport: transportFunc(func(r *http.Request) (*http.Response, error) {
			got += r.URL.Path + " "
			packet, _ = base64.StdEncoding.DecodeString(r.FormValue("ENCODED"))
			return &http.Response{StatusCode: 200, Body: io.NopCloser(strings.NewReader("IDN=0123456789\nSYS_CODE=OK"))}, nil
		})}
		_, errCode := g.RequestCode(t.Context(), code)
		_, errTax := g.RequestCode(t.Context(), tax)
		if err := errors.Join(errCode, errTax, g.SetExpiry(t.Context(), code, testNow)); err != nil || got != want {
			t.Errorf("demo %v: got %q, %v", demo, got, err)
		}
		if string(packet) != "MIN=1000000000\nINVOICE=123456\nEXP_TIME=21.12.2026 12:00:00\n" {
			t.Errorf("the update's packet is %q", packet)
		}
	}
}

func TestASilentServiceIsGivenUpInBoundedTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := &Gateway{Origin: "http://gateway.invalid", Sealer: plainSealer{}, Transport: transportFunc(func(r *http.Request) (*http.Response, error) {
			<-r.Context().Done()
			return nil, r.Context().Err()
		})}
		start := time.Now()
		_, err := g.RequestCode(context.Background(), mustPayment(t, `{"amount":5,"method":"easypay"}`))
		if err == nil || !strings.Contains(err.Error(), "did not answer") || time.Since(start) != 16500*time.Millisecond {
			t.Errorf("got %v after %s", err, time.Since(start))
		}
	})
}

func TestAnUntrustedCertificateIsRefusedWithoutQuotingTheURL(t *testing.T) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	g := &Gateway{Origin: server.URL, Sealer: plainSealer{}, Transport: &http.Transport{}}
	_, err := g.RequestCode(t.Context(), mustPayment(t, `{"amount":5,"method":"easypay"}`))
	if err == nil || !strings.Contains(err.Error(), "certificate") || strings.Contains(err.Error(), "ENCODED") {
		t.Errorf("got %v", err)
	}
}

func FuzzCodeReply(f *testing.F) {
	for _, c := range replySeeds {
		f.Add([]byte(c.body))
	}
	p, _ := newPayment(`{"amount":5,"method":"easypay"}`)
	f.Fuzz(func(t *testing.T, body []byte) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		g := &Gateway{Origin: "http://gateway.invalid", Sealer: plainSealer{}, Transport: transportFunc(func(*http.Request) (*http.Response, error) {
			cancel() // so that no retry is waited for
			return &http.Response{StatusCode: 200, Body: io.NopCloser(bytes.NewReader(body))}, nil
		})}
		code, err := g.RequestCode(ctx, p)
		if err == nil && (len(code) != 10 || strings.Trim(code, "0123456789") != "") ||
			err != nil && (code != "" || !utf8.ValidString(err.Error()) || len(err.Error()) > 2000) {
			t.Fatalf("%q gave %q, %v", body, code, err)
		}
	})
}
