package epay

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// witness serves a path of the shop, and tells how each request to it looked.
func (s *server) witness(path string) func() string {
	seen := make(chan string, 100)
	s.pages.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		seen <- fmt.Sprint(r.Header.Get("X-Forwarded-Proto"), "://", r.Host, r.RequestURI, " ",
			r.Header.Get("X-Forwarded-For"))
		s.takeEvent(w, r)
	})
	return func() string {
		s.Helper()
		select {
		case request := <-seen:
			return request
		case <-time.After(30 * time.Second):
			s.Fatal("no event came")
			return ""
		}
	}
}

// beside is a further site block on the test's port, to follow the first one's directives.
func (s *server) beside(hosts, directives string) string {
	_, port, _ := net.SplitHostPort(s.address)
	return "\n}\n" + strings.ReplaceAll(hosts, "PORT", port) + " {\nbind 127.0.0.1\n" + directives
}

func TestAnEventTakesTheRouteThatABrowsersRequestWould(t *testing.T) {
	s := serve(t, "", "")
	next := s.witness("/hook")
	_, port, _ := net.SplitHostPort(s.address)
	for i, c := range []struct{ hosts, options, directives, want string }{
		{"http://shop.test:PORT", "", "", "http://shop.test:PORT"},
		{"http://www.shop.test:PORT, http://shop.test:PORT", "", "@www host www.*.*\nredir @www /", "http://shop.test:PORT"},
		{"http://*.shop.test:PORT", "public_url https://my.shop.test", "", "https://my.shop.test"},
		{"http://inner.test:PORT", "public_url https://cdn.test", "", "http://inner.test:PORT"},
	} {
		merchant := fmt.Sprint("min ", 100+i, "\n")
		site := s.block(merchant+"upstream /hook?a=1\n"+c.options) + "\n" + c.directives
		check(t, s.load(s.block(merchant+"upstream /hook?a=1")+s.beside(c.hosts, site)))
		s.notify("INVOICE=1:STATUS=PAID")
		equal(t, c.hosts, next(), strings.ReplaceAll(c.want, "PORT", port)+"/hook?a=1 127.0.0.1")
		s.nextEvent("payment.paid")
	}
}

func TestAnEventGoesThroughTheSiteOnWhichItsPaymentBegan(t *testing.T) {
	s := serve(t, "", "")
	next := s.witness("/hook")
	block, proxy := s.block("upstream /hook"), "\nreverse_proxy "+s.shop.URL
	check(t, s.load(s.beside("http://api.test:PORT", block)+s.beside("http://b.test:PORT", block+proxy)+
		s.beside("http://c.test:PORT", block)))
	_, port, _ := net.SplitHostPort(s.address)
	for i, c := range [][2]string{{"c.test", "c.test"}, {"b.test", "b.test"}, {"api.test", "b.test"}} {
		host := "Host: " + c[0] + ":" + port
		s.do("POST", "/epay/v1/payments", fmt.Sprintf(`{"amount":5,"invoice":%d}`, i+1), host,
			"Authorization: Bearer "+testAPIKey)
		s.do("POST", "/epay/notify", signedForm(testSecret, fmt.Sprintf("INVOICE=%d:STATUS=PAID", i+1)), host)
		contains(t, "begun on "+c[0], next(), "http://"+c[1])
	}
}

func TestABacklogFlowsThroughANewConfigWithNoVisitor(t *testing.T) {
	s := serve(t, "upstream /events", "respond /events OK")
	s.notify("INVOICE=1:STATUS=PAID")
	contains(t, "strict", s.command("doctor"), `200 with "OK"`, "acknowledge lenient")
	check(t, s.load(s.block("upstream /events")))
	s.nextEvent("payment.paid")
}

func TestASiteCannotDressAFailureAsAnAcknowledgement(t *testing.T) {
	s := serve(t, "", "")
	s.answerEvents(500, 401)
	for directives, want := range map[string]string{
		"intercept {\nhandle_response {\nrespond 204\n}\n}":                                "HTTP 500",
		"reverse_proxy /events " + s.shop.URL + " {\nhandle_response {\nrespond 204\n}\n}": "HTTP 500",
		"reverse_proxy /events " + freeAddress(t) + "\nhandle_errors {\nrespond 204\n}":    "HTTP 502",
		"basic_auth {\nme " + testHash + "\n}":                                             "asks for a login",
		"redir /events /events/":                                                           "Location: /events/",
	} {
		check(t, s.load(s.block("upstream /events")+"\n"+directives))
		contains(t, directives, s.command("doctor"), want)
	}
}

const testHash = "$2a$04$0123456789012345678901uNqvK0yq0VZ7Yq0VZ7Yq0VZ7Yq0VZ7Y"

func TestAPathThatEventsCannotReachIsAConfigError(t *testing.T) {
	s := serve(t, "", "")
	for _, c := range [][3]string{
		{"shop.test", s.block("upstream /epay/notify"), "own routes"},
		{"shop.test", s.block("upstream /epay/v1/events"), "own routes"},
		{"shop.test", s.block("upstream /i.php?r=e&x=1\nnotify_path /i.php?r=e"), "own routes"},
		{"shop.test", s.block("upstream /b/notify") + "\n" + s.block("min 2\nbase_path /b"), "own routes"},
		{"shop.test", s.block("upstream //shop.test/events"), "must be a path"},
		{"shop.test", s.block("upstream /events\nacknowledge always"), "strict or lenient"},
		{"*.shop.test", s.block("upstream /events"), "set public_url"},
		{"*.shop.test", s.block("upstream /events\npublic_url https://other.test"), "set public_url"},
		{"shop.test", s.block("upstream /epay/events"), "<nil>"},
	} {
		contains(t, c[1], fmt.Sprint(validateCaddyfile("http://"+c[0]+" {\n"+c[1]+"\n}")), c[2])
	}
}

func TestTheDoctorLeavesTheSandboxItsWayBack(t *testing.T) {
	s := serve(t, "upstream /events", "")
	s.create(`"amount":5,"invoice":1`)
	s.command("doctor")
	contains(t, "trigger", s.command("trigger", "pay", "1"), "paid", "error: <nil>")
}
