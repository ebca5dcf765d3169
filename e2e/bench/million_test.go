package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func BenchmarkAMillionPayments(b *testing.B) {
	var f figures
	s, ledgers := newShop(b), stock(b)
	for range rounds {
		measureBesideFewer(b, &f, s, ledgers)
	}
	measureLookups(b, &f, s, ledgers)
	for range rounds {
		measureClosingTheMonth(b, &f, s, ledgers)
	}
	measureMemory(b, &f, s, ledgers.backlog)
	f.print()
}

// measureBesideFewer has fresh copies of the large and the small ledger take turns.
// The OKs come last, as the shop is taken away for them.
func measureBesideFewer(b *testing.B, f *figures, s *shop, ledgers stocked) {
	dir := rig.TempDir(b)
	start := func(label, from string) *node {
		database := filepath.Join(dir, filepath.Base(from))
		copyFile(b, from, database)
		n := startNode(b, s, database, true)
		f.add(label+"delay p99, ms", n.delay(b))
		return n
	}
	large, small := start("1M: ", ledgers.large), start("100k: ", ledgers.small)
	compare := func(name string, j job) {
		f.compare(b, 8, runTime/8, "1M: "+name, side{j, large.port}, "100k: "+name, side{j, small.port})
	}
	compare("end to end/s", endToEnd(s))
	compare("pages/s", pages)
	compare("checkouts/s", checkouts)
	rig.Must(b, large.Reload(large.sites(b, false)))
	rig.Must(b, small.Reload(small.sites(b, false)))
	compare("OKs/s", notifications("/epay/notify"))
	large.Stop()
	small.Stop()
	rig.Must(b, os.RemoveAll(dir))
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
			f.add("idle CPU, % of a core", idleCPU(b, 10*time.Second, n.PID())[0])
			before := peakMemory(b, n.Process)
			took, size := n.fetch(b, "/epay/dashboard/export?format=excel")
			f.add("export of 1M: seconds", took/1000)
			f.add("export of 1M: MiB written", float64(size)/(1<<20))
			f.add("export of 1M: MiB more memory", peakMemory(b, n.Process)-before)
		}
		n.Stop()
	}
}

// measureClosingTheMonth asks for last month's report from the large ledger, and for the whole of the small one as a workbook.
func measureClosingTheMonth(b *testing.B, f *figures, s *shop, ledgers stocked) {
	n := startNode(b, s, ledgers.large, true)
	lastMonth := time.Now().AddDate(0, 0, -time.Now().Day()).Format("2006-01")
	slowest := slowestNotificationDuring(b, n.port, func() {
		took, _ := n.fetch(b, "/epay/v1/report?month="+lastMonth)
		f.add("1M: a month's report, ms", took)
	})
	n.Stop()

	n = startNode(b, s, ledgers.small, true)
	n.fetch(b, "/epay/dashboard/")
	before := peakMemory(b, n.Process)
	slowest = max(slowest, slowestNotificationDuring(b, n.port, func() {
		took, _ := n.fetch(b, "/epay/dashboard/export?format=xlsx")
		f.add("workbook of 100k: seconds", took/1000)
	}))
	f.add("workbook of 100k: MiB more memory", peakMemory(b, n.Process)-before)
	f.add("slowest notification during the report and the workbook, ms", slowest.Seconds()*1000)
	n.Stop()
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
		rate(b, pages, port)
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
