package bench

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const (
	rounds      = 3
	runTime     = 4 * time.Second
	largeLedger = 1_000_000
)

// figures holds each round's value of each measure.
type figures struct {
	names  []string
	values map[string][]float64
}

func (f *figures) add(name string, value float64) {
	if f.values == nil {
		f.values = map[string][]float64{}
	}
	if f.values[name] == nil {
		f.names = append(f.names, name)
	}
	f.values[name] = append(f.values[name], value)
}

// ratio divides two figures of the same round.
func (f *figures) ratio(name, by string) {
	for i, value := range f.values[name] {
		f.add(name+" ÷ "+by, value/f.values[by][i])
	}
}

func (f *figures) print() {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintf(w, "\n%d cores, %d connections\tmedian\tleast\tmost\n", runtime.NumCPU(), connections)
	for _, name := range f.names {
		v, digits := slices.Sorted(slices.Values(f.values[name])), 0
		if v[0] < 100 {
			digits = 2
		}
		_, _ = fmt.Fprintf(w, "%s\t%.*f\t%.*f\t%.*f\n", name, digits, v[len(v)/2], digits, v[0], digits, v[len(v)-1])
	}
	_ = w.Flush()
}

// measureLedger runs the measures that need the shop on one node, withShopUp among them. Then
// it takes the shop away and calls withShopDown, since that leaves a backlog.
func measureLedger(b *testing.B, f *figures, label string, s *shop, from string, withShopUp, withShopDown func(*node)) {
	dir := rig.TempDir(b)
	database := filepath.Join(dir, "ledger.db")
	if from != "" {
		copyFile(b, from, database)
	}
	n := startNode(b, s, database, true)
	f.add(label+"delay p99, ms", n.delay(b))
	withShopUp(n)
	page := gets("/page", "a page of the shop")
	pages := takeTurns(b, 20, runTime/20, side{page, n.port}, side{page, n.plain})
	f.add(label+"pages/s", pages[0])
	f.add(label+"plain pages/s", pages[1])
	f.add(label+"checkouts/s", rate(b, gets("/buy", "303 See Other"), n.port))
	rig.Must(b, n.Reload(n.sites(b, false)))
	withShopDown(n)
	n.Stop()
	rig.Must(b, os.RemoveAll(dir))
}

func BenchmarkBesidePHP(b *testing.B) {
	var f figures
	s, php, static, script := newShop(b), rig.NewPHP(b), rig.FreePort(b), rig.FreePort(b)
	php.Start()
	rig.NewCaddy(b, fmt.Sprintf(":%d {\nrespond INVOICE=1:STATUS=OK\n}\n:%d {\nroot * %s\nphp_fastcgi unix/%s {\nenv EPAY_SECRET {env.EPAY_SECRET}\n}\n}",
		static, script, filepath.Join(rig.Root(b), "e2e", "bench", "testdata"), php.Socket)).Start()
	rig.Must(b, dial(b, script).exchange(notificationOf("/notify.php?store=setup", 1), ":STATUS=OK"))
	for range rounds {
		f.add("fsyncs/s", fsyncRate(b))
		f.add("PHP/s", rate(b, notifications("/notify.php"), script))
		measureLedger(b, &f, "", s, "", func(n *node) {
			rates := takeTurns(b, 8, runTime/4, side{notifications("/notify.php?store"), script}, side{endToEnd(s), n.port})
			f.add("storing PHP/s", rates[0])
			f.add("end to end/s", rates[1])
		}, func(*node) {})
		measureOKs(b, &f, s, static)
	}
	for _, name := range []string{"OKs/s", "OKs/s, foreign invoices"} {
		f.ratio(name, "static/s")
		f.ratio(name, "storing PHP/s")
	}
	f.ratio("OKs/s", "first release: OKs/s")
	f.ratio("end to end/s", "storing PHP/s")
	f.ratio("pages/s", "plain pages/s")
	f.ratio("checkouts/s", "plain pages/s")
	f.print()
}

// measureOKs has this binary, the first release and a static answer take turns, with the shop down.
func measureOKs(b *testing.B, f *figures, s *shop, static int) {
	start := func() *node { return startNode(b, s, filepath.Join(rig.TempDir(b), "ledger.db"), false) }
	var released *node
	withBinary(b, "first-release", func() { released = start() })
	ours, foreign := start(), notifications("/epay/notify")
	rates := takeTurns(b, 6, runTime/8, side{ours.issue(b, 2*runTime), ours.port}, side{foreign, static},
		side{released.issue(b, 2*runTime), released.port}, side{foreign, ours.port})
	for i, name := range []string{"OKs/s", "static/s", "first release: OKs/s", "OKs/s, foreign invoices"} {
		f.add(name, rates[i])
	}
	ours.Stop()
	released.Stop()
}

// BenchmarkThroughTheSite drains a backlog by a path, and by a URL of a second site on
// loopback, which is what a shop needs without a path. The shop's own port is there for scale.
func BenchmarkThroughTheSite(b *testing.B) {
	const events = 20_000
	var f figures
	s := newShop(b)
	n := startNode(b, s, filepath.Join(rig.TempDir(b), "ledger.db"), false)
	for range rounds {
		for _, way := range []string{"path", "second site", "shop's port"} {
			rig.Must(b, n.Reload(n.sites(b, false)))
			rig.Do(b, http.StatusOK, http.MethodPost, "http://"+rig.Loopback(n.port)+"/epay/notify", longPacket(events),
				"Content-Type", rig.FormType)
			n.upstream = map[string]string{"path": "", "second site": "http://" + rig.Loopback(n.plain),
				"shop's port": s.URL}[way]
			before := s.events.Load()
			rig.Must(b, n.Reload(n.sites(b, true)))
			// The first and the last few wait for a poll or a back-off.
			from := s.awaitEvents(b, before+events/10)
			f.add("events/s, "+way, 0.8*events/s.awaitEvents(b, before+events*9/10).Sub(from).Seconds())
			s.awaitEvents(b, before+events)
		}
	}
	f.ratio("events/s, path", "events/s, second site")
	f.ratio("events/s, path", "events/s, shop's port")
	f.print()
}

func BenchmarkAMillionPayments(b *testing.B) {
	var f figures
	s, ledgers := newShop(b), stock(b)
	measure := func(label, from string) {
		measureLedger(b, &f, label, s, from,
			func(n *node) { f.add(label+"end to end/s", rate(b, endToEnd(s), n.port)) },
			func(n *node) { f.add(label+"OKs/s", rate(b, notifications("/epay/notify"), n.port)) })
	}
	for range rounds {
		measure("100k: ", ledgers.small)
		measure("1M: ", ledgers.large)
	}
	for _, name := range []string{"OKs/s", "end to end/s", "pages/s", "checkouts/s"} {
		f.ratio("1M: "+name, "100k: "+name)
	}
	measureLookups(b, &f, s, ledgers)
	measureMemory(b, &f, s, ledgers.backlog)
	f.print()
}

func measureLookups(b *testing.B, f *figures, s *shop, ledgers stocked) {
	p := ledgers.newest
	paths := []string{
		"/dashboard/", "/dashboard/payments", "/dashboard/payments?status=denied", "/dashboard/payments/" + p.Invoice, "/dashboard/events",
		"/dashboard/link",
		"/v1/payments", "/v1/payments?limit=1000", "/v1/payments?status=expired", "/v1/payments?order=" + p.Order, "/v1/payments?to=2020-01-01",
		"/v1/events?limit=1000", "/v1/events?after=500000", "/v1/events?delivered=false", "/v1/events?delivered=true",
	}
	for label, database := range map[string]string{"delivered": ledgers.large, "backlog": ledgers.backlog} {
		n := startNode(b, s, database, false)
		for range rounds {
			slowest := 0.0
			for _, path := range paths {
				took, _ := n.fetch(b, "/epay"+path)
				if slowest = max(slowest, took); took > 100 {
					b.Logf("%s took %.0f ms", path, took)
				}
			}
			f.add("1M "+label+": slowest page or list, ms", slowest)
			slowest = 0
			for _, text := range []string{strings.ToLower(p.Order), "BOOKS", "22,80", "000123", "nothing"} {
				took, _ := n.fetch(b, "/epay/dashboard/search?q="+text)
				slowest = max(slowest, took)
			}
			f.add("1M "+label+": slowest search, ms", slowest)
			took, _ := n.fetch(b, "/epay/v1/health")
			f.add("1M "+label+": health, ms", took)
		}
		if database == ledgers.large {
			f.add("idle CPU, % of a core", idleCPU(b, n.Process))
			before := peakMemory(b, n.Process)
			took, size := n.fetch(b, "/epay/dashboard/export?format=excel")
			f.add("export of 1M: seconds", took/1000)
			f.add("export of 1M: MiB written", float64(size)/(1<<20))
			f.add("export of 1M: MiB more memory", peakMemory(b, n.Process)-before)
		}
		n.Stop()
	}
}

// measureMemory loads a node that is draining the backlog, and stock Caddy with
// the same requests, which it passes to the shop.
func measureMemory(b *testing.B, f *figures, s *shop, backlog string) {
	peak := func(c *rig.Caddy, port int, notify, buy string) float64 {
		defer c.Stop()
		j := notifications("/epay/notify")
		j.expect = notify
		rate(b, j, port)
		rate(b, gets("/buy", buy), port)
		rate(b, gets("/page", "a page of the shop"), port)
		return peakMemory(b, c.Process)
	}
	for range rounds {
		n := startNode(b, s, backlog, true)
		ours := peak(n.Caddy, n.port, ":STATUS=OK", "303 See Other")

		var stock *rig.Caddy
		port := rig.FreePort(b)
		withBinary(b, "stock-caddy", func() { stock = rig.NewCaddy(b, fmt.Sprintf(":%d {\n%s\n}", port, proxy(s))) })
		stock.Start()
		theirs := peak(stock, port, "200 OK", "200 OK")
		f.add("stock Caddy: peak MiB", theirs)
		f.add("1M backlog: peak MiB over stock", ours-theirs)
	}
}
