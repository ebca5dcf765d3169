package bench

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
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

// compare has two sides take turns, and adds their rates and the ratio of the first to the second.
func (f *figures) compare(b *testing.B, passes int, each time.Duration, name string, x side, by string, y side) {
	rates := takeTurns(b, passes, each, x, y)
	f.add(name, rates[0])
	f.add(by, rates[1])
	f.add(name+" ÷ "+by, rates[0]/rates[1])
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
		measureWithShopUp(b, &f, s, script)
		measureOKs(b, &f, s, static)
	}
	for _, name := range []string{"OKs/s", "OKs/s, foreign invoices"} {
		f.ratio(name, "static/s")
		f.ratio(name, "storing PHP/s")
	}
	f.ratio("OKs/s", "previous release: OKs/s")
	f.print()
}

func measureWithShopUp(b *testing.B, f *figures, s *shop, script int) {
	n := startNode(b, s, filepath.Join(rig.TempDir(b), "ledger.db"), true)
	f.add("delay p99, ms", n.delay(b))
	f.compare(b, 8, runTime/4, "end to end/s", side{endToEnd(s), n.port},
		"storing PHP/s", side{notifications("/notify.php?store"), script})
	f.compare(b, 20, runTime/20, "pages/s", side{pages, n.port}, "plain pages/s", side{pages, n.plain})
	f.compare(b, 8, runTime/8, "checkouts/s", side{checkouts, n.port}, "plain pages/s beside them", side{pages, n.plain})
	n.Stop()
}

// measureOKs has this binary, the previous release and a static answer take turns, with the shop down.
func measureOKs(b *testing.B, f *figures, s *shop, static int) {
	start := func() *node { return startNode(b, s, filepath.Join(rig.TempDir(b), "ledger.db"), false) }
	var released *node
	withBinary(b, "previous-release", func() { released = start() })
	ours, foreign := start(), notifications("/epay/notify")
	rates := takeTurns(b, 6, runTime/8, side{ours.issue(b, 2*runTime), ours.port}, side{foreign, static},
		side{released.issue(b, 2*runTime), released.port}, side{foreign, ours.port})
	for i, name := range []string{"OKs/s", "static/s", "previous release: OKs/s", "OKs/s, foreign invoices"} {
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
