package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const shopPage = "the shop's own page"

// A node is one Caddy.
type node struct {
	*rig.Caddy
	number int
	url    string
	// serving reports whether its config has loaded.
	serving func() bool
}

// A stage is what each scenario needs: nodes that share a ledger, with ePay on
// one side, and the shop and a reader of the feed on the other.
type stage struct {
	t     *testing.T
	db    database
	nodes []*node
	epay  *sender
	shop  *shop
	feed  *feedReader
	// byURL has events go to the shop's own address, and not through the site.
	byURL bool
}

// newStage starts no node.
func newStage(t *testing.T, db database, nodes int) *stage {
	s := &stage{t: t, db: db, shop: newShop(t), byURL: strings.Contains(t.Name(), "ByURL") ||
		os.Getenv("EPAY_UPSTREAM") == "url"}
	var urls []string
	for i := range nodes {
		n := &node{number: i, url: "http://" + rig.Loopback(rig.FreePort(t))}
		n.Caddy = rig.NewCaddy(t, s.site(n))
		// Start must not wait, so that nodes can start together, or die starting.
		n.serving, n.Ready = n.Ready, nil
		s.nodes, urls = append(s.nodes, n), append(urls, n.url)
	}
	s.epay = &sender{t: t, urls: urls, pace: 80 * time.Millisecond, invoices: map[string]bool{}}
	s.feed = &feedReader{t: t, urls: urls}
	return s
}

// bothWays runs a scenario with each form of upstream. The others use a path, unless EPAY_UPSTREAM is "url".
func bothWays(t *testing.T, test func(*testing.T)) {
	t.Parallel()
	for _, way := range []string{"ByPath", "ByURL"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			test(t)
		})
	}
}

// site is a node's site block, with more options if given. The shop's server
// also stands in for ePay's code service, so that nothing leaves the machine.
func (s *stage) site(n *node, options ...string) string {
	upstream := fmt.Sprint("/events/", n.number)
	if s.byURL {
		upstream = s.shop.URL + upstream
	}
	return fmt.Sprintf(`%s {
	epay {
		min %s
		secret {env.EPAY_SECRET}
		environment production
		gateway_url %s
		upstream %s
		expiry_grace 0s
		webhook_secret {env.EPAY_WEBHOOK_SECRET}
		api_key {env.EPAY_API_KEY}
		database %q
		%s
	}
	respond / %q
	reverse_proxy /events/* %[3]s {
		# A reload closes the idle connections of a transport with options, but not the default's.
		transport http {
			keepalive 2m
		}
	}
}
`, n.url, rig.MIN, s.shop.URL, upstream, s.db, strings.Join(options, "\n"), shopPage)
}

// start starts nodes together, by default all, and waits until they serve.
func (s *stage) start(nodes ...*node) {
	s.t.Helper()
	if len(nodes) == 0 {
		nodes = s.nodes
	}
	for _, n := range nodes {
		n.Start()
	}
	for _, n := range nodes {
		rig.Eventually(s.t, "Caddy to start", func() bool {
			s.mustRun(n)
			return n.serving()
		})
	}
}

func (s *stage) mustRun(n *node) {
	s.t.Helper()
	if !n.Running() {
		s.t.Fatalf("node %d exited by itself, with status %d", n.number, n.ExitCode())
	}
}

func (s *stage) kill(n *node) {
	s.t.Helper()
	s.mustRun(n)
	n.Kill()
}

// load sets ePay and the feed's reader going, and waits for the first OKs.
func (s *stage) load() {
	s.t.Helper()
	s.epay.start()
	s.feed.follow()
	s.epay.progress(20)
}

// create asks a node for a payment that must be given.
func (s *stage) create(n *node, request string) (p payment) {
	s.t.Helper()
	reply, err := callAPI(http.MethodPost, n.url, "payments", request)
	rig.Must(s.t, err)
	if reply.Status/100 != 2 {
		s.t.Fatalf("a checkout got %d %s", reply.Status, reply.Body)
	}
	rig.Must(s.t, json.Unmarshal([]byte(reply.Body), &p))
	s.epay.issued(p.Invoice)
	return p
}

// expectOutage checks how a node answers while its ledger takes no writes.
func (s *stage) expectOutage(n *node) {
	s.t.Helper()
	if page := rig.Do(s.t, http.StatusOK, http.MethodGet, n.url, ""); page.Body != shopPage {
		s.t.Errorf("the shop's page is %q", page.Body)
	}
	// Neither of these is sent again, so the audit finds it if it was stored.
	reply, err := post(n.url, rig.Notification(s.epay.foreignPayment().line()))
	if err != nil || reply.Status != http.StatusOK || !strings.HasPrefix(reply.Body, "ERR=") {
		s.t.Errorf("ePay got %d %q, %v, want ERR", reply.Status, reply.Body, err)
	}
	reply, err = callAPI(http.MethodPost, n.url, "payments", `{"amount":"5.00"}`)
	if err != nil || reply.Status != http.StatusServiceUnavailable {
		s.t.Errorf("a checkout got %d %q, %v, want 503", reply.Status, reply.Body, err)
	}
}

// drain waits until Caddy believes that it has nothing left to deliver. A long
// backlog may take any time, as long as the shop keeps getting more of it.
func (s *stage) drain() {
	s.t.Helper()
	for empty := false; !empty; {
		before := s.shop.commits()
		rig.Eventually(s.t, "the backlog to be delivered", func() bool {
			page, err := readPage(s.nodes[0].url, "delivered=false&limit=1")
			empty = err == nil && len(page.Data) == 0
			return empty || s.shop.commits() > before+100
		})
	}
}

// settle lets ePay and delivery finish, and audits the run.
func (s *stage) settle() findings {
	s.t.Helper()
	s.epay.finish()
	s.drain()
	return audit(s.epay.oks, s.shop.record(), s.feed.all())
}

// verify ends a scenario: the promise was kept, and the ledger is sound.
func (s *stage) verify() {
	s.t.Helper()
	found := s.settle()
	s.t.Logf("%v; ePay was refused %d times and unanswered %d times", found, s.epay.refusals.Load(), s.epay.silences.Load())
	if found.oks == 0 {
		s.t.Error("no notification got an OK, so the scenario shows nothing")
	}
	for breach, cases := range found.breaches {
		s.t.Errorf("each of these %d %s: %q", len(cases), breach, cases[:min(5, len(cases))])
	}
	for _, n := range s.nodes {
		s.mustRun(n)
		n.Stop()
		if _, after, found := strings.Cut(n.Log(), "panic"); found {
			s.t.Errorf("node %d logged a panic%.2000s", n.number, after)
		}
	}
	s.db.checkIntegrity(s.t)
	// A checkout that was cut off and repeated must have left one invoice.
	s.db.expect(s.t, strconv.Itoa(len(s.epay.invoices)), "SELECT count(*) FROM epay_payments")
}
