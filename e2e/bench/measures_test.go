package bench

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// node is a Caddy with two sites in front of the shop: one with the plugin, one without.
type node struct {
	*rig.Caddy
	port, plain int
	database    string
	shop        *shop
	// upstream is the origin of the shop's event route, or empty for a path.
	upstream string
}

func startNode(b *testing.B, s *shop, database string, shopUp bool) *node {
	n := &node{port: rig.FreePort(b), plain: rig.FreePort(b), database: database, shop: s, upstream: s.URL}
	n.Caddy = rig.NewCaddy(b, n.sites(b, shopUp))
	n.Start()
	return n
}

// withBinary has the Caddys that fn makes run another binary, which `make bench` has built.
func withBinary(b *testing.B, name string, fn func()) {
	ours := rig.Binary(b)
	b.Setenv("EPAY_CADDY", filepath.Join(rig.Root(b), ".cache", name))
	defer b.Setenv("EPAY_CADDY", ours)
	fn()
}

// proxy keeps a connection for each client; with Caddy's default of 32, the
// baseline would spend its time dialling.
func proxy(s *shop) string {
	return fmt.Sprintf("reverse_proxy %s {\ntransport http {\nkeepalive_idle_conns_per_host %d\n}\n}", s.URL, 2*connections)
}

func (n *node) sites(b *testing.B, shopUp bool) string {
	upstream := n.upstream
	if !shopUp {
		upstream = "http://" + rig.Loopback(rig.FreePort(b))
	}
	return fmt.Sprintf(`:%d {
		basic_auth /epay/dashboard/* {
			%s %s
		}
		epay {
			min %s
			secret {env.EPAY_SECRET}
			environment production
			upstream %s/events
			webhook_secret {env.EPAY_WEBHOOK_SECRET}
			api_key {env.EPAY_API_KEY}
			database %s
			dashboard %[2]s
		}
		%[7]s
	}
	:%d {
		basic_auth /epay/dashboard/* {
			%[2]s %[3]s
		}
		%[7]s
	}`, n.port, rig.DashboardUser, rig.DashboardHash, rig.MIN, upstream, n.database, proxy(n.shop), n.plain)
}

func (s *shop) awaitEvents(b *testing.B, total int64) time.Time {
	for start := time.Now(); s.events.Load() < total; {
		if time.Sleep(time.Millisecond); time.Since(start) > 5*time.Minute {
			b.Fatal("the events did not all arrive")
		}
	}
	return time.Now()
}

// delay is the 99th percentile, in milliseconds, from OK to the shop's receipt at 100 a second.
func (n *node) delay(b *testing.B) float64 {
	const samples = 500
	arrivals := make(chan time.Time, samples)
	n.shop.arrivals.Store(&arrivals)
	defer n.shop.arrivals.Store(nil)
	c, tick := dial(b, n.port), time.NewTicker(10*time.Millisecond)
	defer tick.Stop()
	oks := make([]time.Time, samples)
	for i := range oks {
		<-tick.C
		rig.Must(b, c.exchange(notificationOf("/epay/notify", newInvoice()), ":STATUS=OK"))
		oks[i] = time.Now()
	}
	rig.Must(b, c.Close())
	delays := make([]float64, samples)
	for i, ok := range oks {
		delays[i] = (<-arrivals).Sub(ok).Seconds() * 1000
	}
	slices.Sort(delays)
	return delays[samples*99/100-1]
}

// issue creates payments, each with an order, for a time. The job pays them in turn.
func (n *node) issue(b *testing.B, d time.Duration) job {
	var made, paid atomic.Int64
	first := invoices.Add(1e7)
	invoices.Add(1e7)
	load(b, job{request: func() []byte {
		body := fmt.Sprintf(`{"invoice":%d,"order":"B-%[1]d","amount":"22.80","description":"Two books","return_url":"/thanks"}`, first+made.Add(1))
		return fmt.Appendf(nil, "POST /epay/v1/payments HTTP/1.1\r\nHost: shop\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", rig.APIKey, len(body), body)
	}, expect: "201 Created"}, d, n.port)
	return job{request: func() []byte {
		next := paid.Add(1)
		if next == made.Load()+1 {
			b.Error("ran out of issued invoices")
		}
		return notificationOf("/epay/notify", first+next)
	}, expect: ":STATUS=OK"}
}

// fetch returns how long a GET took, in milliseconds, and the size of its answer.
func (n *node) fetch(b *testing.B, path string) (float64, int64) {
	req, err := http.NewRequest(http.MethodGet, "http://"+rig.Loopback(n.port)+path, nil)
	rig.Must(b, err)
	if req.SetBasicAuth(rig.DashboardUser, rig.DashboardPassword); strings.HasPrefix(path, "/epay/v1/") {
		req.Header.Set("Authorization", "Bearer "+rig.APIKey)
	}
	start := time.Now()
	resp, err := http.DefaultClient.Do(req)
	rig.Must(b, err)
	size, err := io.Copy(io.Discard, resp.Body)
	rig.Must(b, err)
	if rig.Must(b, resp.Body.Close()); resp.StatusCode != http.StatusOK && !strings.HasSuffix(path, "/health") {
		b.Fatalf("%s: %s", path, resp.Status)
	}
	return time.Since(start).Seconds() * 1000, size
}

func procFile(b *testing.B, p *rig.Process, name string) string {
	text, err := os.ReadFile(filepath.Join("/proc", fmt.Sprint(p.PID()), name))
	rig.Must(b, err)
	return string(text)
}

// peakMemory is the most that a process has had resident, in MiB.
func peakMemory(b *testing.B, p *rig.Process) float64 {
	_, rest, _ := strings.Cut(procFile(b, p, "status"), "VmHWM:")
	var kib float64
	_, err := fmt.Sscan(rest, &kib)
	rig.Must(b, err)
	return kib / 1024
}

// cpuTicks is the processor time of a process and all its children, in hundredths of a second.
func cpuTicks(b *testing.B, pid int) float64 {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0 // A child has ended, and its parent's figure includes its time.
	}
	_, rest, _ := strings.Cut(string(stat), ") ")
	var user, system, childrenUser, childrenSystem float64
	_, err = fmt.Sscan(strings.Join(strings.Fields(rest)[11:15], " "), &user, &system, &childrenUser, &childrenSystem)
	rig.Must(b, err)
	ticks := user + system + childrenUser + childrenSystem
	// pgrep exits with 1 when there is no child.
	children, _ := exec.Command("pgrep", "-P", fmt.Sprint(pid)).Output()
	for _, child := range strings.Fields(string(children)) {
		childPID, err := strconv.Atoi(child)
		rig.Must(b, err)
		ticks += cpuTicks(b, childPID)
	}
	return ticks
}

// idleCPU is the percentage of one core that each process uses over a time.
func idleCPU(b *testing.B, over time.Duration, pids ...int) []float64 {
	used := make([]float64, len(pids))
	for i, pid := range pids {
		used[i] = cpuTicks(b, pid)
	}
	time.Sleep(over)
	for i, pid := range pids {
		used[i] = (cpuTicks(b, pid) - used[i]) / over.Seconds()
	}
	return used
}
