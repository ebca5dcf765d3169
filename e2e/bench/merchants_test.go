package bench

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

const (
	// settleTime lets the work of a start end before Caddy counts as idle.
	settleTime = 15 * time.Second
	idleTime   = time.Minute
)

// agency is one Caddy that serves many merchants, each under its own host name.
type agency struct {
	*rig.Caddy
	port   int
	alerts atomic.Int64
}

func startAgency(b *testing.B, s *shop, merchants int, database func(merchant int) string) *agency {
	a := &agency{port: rig.FreePort(b)}
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { a.alerts.Add(1) }))
	b.Cleanup(receiver.Close)
	var sites strings.Builder
	for i := range merchants {
		fmt.Fprintf(&sites, `http://shop%d.localhost:%d {
			epay {
				min %d
				secret {env.EPAY_SECRET}
				environment demo
				upstream /events
				webhook_secret {env.EPAY_WEBHOOK_SECRET}
				alert_url %s
				database %s
			}
			reverse_proxy %s
		}
		`, i, a.port, 1000000000+i, receiver.URL, database(i), s.URL)
	}
	a.Caddy = rig.NewCaddy(b, sites.String())
	a.Start()
	return a
}

// request sends a request to the first merchant's site, and wants the answer 200.
func (a *agency) request(b *testing.B, method, path, form string) {
	req, err := http.NewRequest(method, "http://"+rig.Loopback(a.port)+path, strings.NewReader(form))
	rig.Must(b, err)
	req.Host = "shop0.localhost"
	req.Header.Set("Content-Type", rig.FormType)
	resp, err := http.DefaultClient.Do(req)
	rig.Must(b, err)
	rig.Must(b, resp.Body.Close())
	if resp.StatusCode != http.StatusOK {
		b.Fatalf("%s: %s", path, resp.Status)
	}
}

// BenchmarkManyMerchantsOnSQLite measures what merchants cost while nobody pays.
func BenchmarkManyMerchantsOnSQLite(b *testing.B) {
	var f figures
	s := newShop(b)
	start := func(merchants int) *agency {
		file := filepath.Join(rig.TempDir(b), "ledger.db")
		return startAgency(b, s, merchants, func(int) string { return file })
	}
	few, many := start(20), start(200)
	time.Sleep(settleTime)
	used := idleCPU(b, idleTime, few.PID(), many.PID())
	f.add("20 merchants: idle CPU, %", used[0])
	f.add("200 merchants: idle CPU, %", used[1])
	f.ratio("200 merchants: idle CPU, %", "20 merchants: idle CPU, %")

	keepBusy(30 * time.Second)
	f.add("200 merchants: false alerts, idle and then on a busy machine", float64(many.alerts.Load()))
	// A real problem must raise an alert, or a count of zero would say nothing.
	before := many.alerts.Load()
	many.request(b, http.MethodPost, "/epay/notify", rig.Notification("INVOICE=7:STATUS=PAID:PAY_TIME=20261221121500:STAN=094338:BCODE=A1B2C3"))
	for began := time.Now(); many.alerts.Load() == before; time.Sleep(100 * time.Millisecond) {
		if time.Since(began) > 3*time.Minute {
			b.Fatal("an unknown payment raised no alert")
		}
	}
	f.print()
}

// keepBusy gives each core four times the work that it can do.
func keepBusy(d time.Duration) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4 * runtime.NumCPU()))
	var rounds atomic.Int64
	for range 4 * runtime.NumCPU() {
		go func() {
			for began := time.Now(); time.Since(began) < d; {
				rounds.Add(1)
			}
		}()
	}
	time.Sleep(d)
}

func BenchmarkManyMerchantsOnPostgreSQL(b *testing.B) {
	cluster, err := pgtest.New()
	rig.Must(b, err)
	defer cluster.Remove()
	server, err := cluster.PID()
	rig.Must(b, err)
	psql := func(database, statement string) string {
		out, err := exec.Command(cluster.Tool("psql"), "-qAtc", statement, database).Output()
		rig.Must(b, err)
		return strings.TrimSpace(string(out))
	}
	newDatabase := func() string {
		database, err := cluster.NewDatabase()
		rig.Must(b, err)
		return database
	}
	// The statistics are read from another database, so that reading them does not count.
	observer := newDatabase()
	statistic := func(database, column string) float64 {
		name := psql(database, "SELECT current_database()")
		value, err := strconv.ParseFloat(psql(observer, "SELECT "+column+" FROM pg_stat_database WHERE datname = '"+name+"'"), 64)
		rig.Must(b, err)
		return value
	}
	var f figures
	s := newShop(b)
	for _, merchants := range []int{1, 200} {
		database := newDatabase()
		a := startAgency(b, s, merchants, func(int) string { return database })
		time.Sleep(settleTime)
		before := statistic(database, "xact_commit + xact_rollback")
		used := idleCPU(b, idleTime, a.PID(), server)
		label := fmt.Sprintf("merchants: %d, ", merchants)
		f.add(label+"transactions a minute", (statistic(database, "xact_commit + xact_rollback")-before)/idleTime.Minutes())
		f.add(label+"idle CPU of Caddy, %", used[0])
		f.add(label+"idle CPU of the server, %", used[1])
		a.Stop()
	}

	const ledgers = 20
	database := newDatabase()
	a := startAgency(b, s, ledgers, func(merchant int) string {
		psql(database, fmt.Sprint("CREATE SCHEMA shop", merchant))
		return withParameter(database, fmt.Sprint("search_path=shop", merchant))
	})
	time.Sleep(settleTime + idleTime)
	f.add("idle connections for each ledger", statistic(database, "numbackends")/ledgers)
	a.Stop()

	// Nobody accepts from this listener, so a connection to it opens and then gets no answer.
	silent, err := net.Listen("tcp", rig.Loopback(0))
	rig.Must(b, err)
	defer func() { rig.Must(b, silent.Close()) }()
	began := time.Now()
	a = startAgency(b, s, ledgers, func(merchant int) string { return fmt.Sprintf("postgres://epay@%s/shop%d", silent.Addr(), merchant) })
	a.request(b, http.MethodGet, "/", "")
	f.add("first page while 20 ledgers do not answer, s", time.Since(began).Seconds())
	f.print()
}

func withParameter(url, parameter string) string {
	if strings.Contains(url, "?") {
		return url + "&" + parameter
	}
	return url + "?" + parameter
}
