package faults

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const (
	memoryCap        = 256 << 20
	notificationSize = 4 << 20
	lineSize         = 4 << 10
	requestSize      = 64 << 10
	metadataSize     = 4 << 10
)

// startCapped starts the node under a limit on its data, which needs no
// privilege and ends a Go program that exceeds it. The returned function checks
// the peak of resident memory too, which includes the program's code.
func (s *stage) startCapped(n *node) (checkPeak func()) {
	s.t.Helper()
	needProc(s.t)
	prlimit := rig.Need(s.t, "prlimit")
	s.start(n)
	if out, err := exec.Command(prlimit, "--pid", strconv.Itoa(n.PID()), fmt.Sprint("--data=", memoryCap)).CombinedOutput(); err != nil {
		s.t.Fatalf("prlimit: %v: %s", err, out)
	}
	return func() {
		s.t.Helper()
		s.mustRun(n)
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.PID()))
		rig.Must(s.t, err)
		_, figure, _ := strings.Cut(string(status), "VmHWM:")
		var kiB int
		_, err = fmt.Sscan(figure, &kiB)
		rig.Must(s.t, err)
		if s.t.Logf("resident memory peaked at %d MiB", kiB>>10); kiB<<10 > memoryCap {
			s.t.Errorf("that is over %d MiB", memoryCap>>20)
		}
	}
}

// postRaw sends a request by hand and returns the answer's status. It reads
// while send writes, since a refusal may come before the body has ended.
func postRaw(n *node, path, framing string, send func(io.Writer)) (int, error) {
	host := strings.TrimPrefix(n.url, "http://")
	conn, err := net.Dial("tcp", host)
	if err != nil {
		return 0, err
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	defer func() { _ = conn.Close() }()
	sending.Go(func() {
		_, _ = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Type: %s\r\n%s\r\n\r\n",
			path, host, rig.APIKey, rig.FormType, framing)
		send(conn)
	})
	if err := conn.SetReadDeadline(time.Now().Add(rig.Patience)); err != nil {
		return 0, err
	}
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0, err
	}
	if !resp.Close {
		err = errors.New("the connection is kept open")
	}
	return resp.StatusCode, errors.Join(err, resp.Body.Close())
}

const chunked = "Transfer-Encoding: chunked"

func declared(size int) string { return fmt.Sprint("Content-Length: ", size) }

// endless sends a start and then padding, until the connection is closed. Only
// a server that does not wait for the end can answer it.
func endless(start string, size int, every time.Duration) func(io.Writer) {
	return func(w io.Writer) {
		padding := strings.Repeat(" ", size)
		for chunk := start; ; chunk = padding {
			if _, err := fmt.Fprintf(w, "%x\r\n%s\r\n", len(chunk), chunk); err != nil {
				return
			}
			time.Sleep(every)
		}
	}
}

func (s *stage) expectRaw(want int, what string, n *node, path, framing string, send func(io.Writer)) {
	if status, err := postRaw(n, path, framing, send); status != want || err != nil {
		s.t.Errorf("%s got %d, %v, want %d", what, status, err, want)
	}
}

func padTo(size int, start, end string) string {
	return start + strings.Repeat("x", size-len(start)-len(end)) + end
}

// Each refused notification is well signed and never resent, so the audit finds
// any that was stored.
func TestOversizedNotificationsAreRefusedUnderMemoryCap(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	checkPeak := s.startCapped(n)
	signed := func() string { return rig.Notification(s.epay.foreignPayment().line()) + "&padding=" }

	s.expectRaw(http.StatusRequestEntityTooLarge, "a declared size with no body", n, "/epay/notify", declared(notificationSize+1), func(io.Writer) {})
	s.expectRaw(http.StatusRequestEntityTooLarge, "a chunked body one byte too long", n, "/epay/notify", chunked, func(w io.Writer) {
		_, _ = fmt.Fprintf(w, "%x\r\n%s\r\n0\r\n\r\n", notificationSize+1, padTo(notificationSize+1, signed(), ""))
	})

	// Held at once, either half of this crowd would fill the cap. Junk that just
	// fits is the costlier, as it is read as far as its checksum.
	var crowd sync.WaitGroup
	join := func(want int, framing string, send func(io.Writer)) {
		crowd.Go(func() {
			// One that waits too long for its turn is refused as slow.
			status, err := postRaw(n, "/epay/notify", framing, send)
			if err != nil || status != want && status != http.StatusRequestTimeout {
				t.Errorf("one of many large bodies got %d, %v, want %d", status, err, want)
			}
		})
	}
	junk := padTo(notificationSize, "encoded=%2B", "&checksum="+strings.Repeat("0", 40))
	for range memoryCap / notificationSize {
		join(http.StatusRequestEntityTooLarge, chunked, endless(signed(), 64<<10, 0))
		join(http.StatusOK, declared(len(junk))+"\r\nConnection: close", func(w io.Writer) { _, _ = io.WriteString(w, junk) })
	}
	t.Cleanup(crowd.Wait)
	s.epay.mustNotify(n.url, s.epay.foreignPayment())
	crowd.Wait()

	tooLong := rig.Notification(s.epay.foreignPayment().line(), padTo(lineSize+1, s.epay.foreignPayment().line()+":NOTE=", ""))
	if reply, err := post(n.url, tooLong); err != nil || !strings.HasPrefix(reply.Body, "ERR=line 2 is longer") {
		t.Errorf("a line one byte too long got %q, %v", reply.Body, err)
	}

	largest := s.epay.foreignPayment()
	form := padTo(notificationSize, rig.Notification(padTo(lineSize, largest.line()+":NOTE=", ""))+"&padding=", "")
	if reply, err := post(n.url, form); err != nil || reply.Body != "INVOICE="+largest.invoice+":STATUS=OK\n" {
		t.Errorf("a line and a body exactly at their limits got %q, %v", reply.Body, err)
	}
	s.epay.owe(largest)

	checkPeak()
	s.verify()
	s.db.expect(t, "2", "SELECT count(*) FROM epay_packets")
}

func TestSlowSenderIsCutOff(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	checkPeak := s.startCapped(n)
	var slow sync.WaitGroup
	t.Cleanup(slow.Wait)
	for path, start := range map[string]string{
		"/epay/notify":      rig.Notification(s.epay.foreignPayment().line()),
		"/epay/v1/payments": `{"amount":"5.00"}`,
	} {
		slow.Go(func() {
			s.expectRaw(http.StatusRequestTimeout, "a trickle to "+path, n, path, chunked, endless(start, 1, 200*time.Millisecond))
		})
		slow.Go(func() {
			s.expectRaw(http.StatusRequestTimeout, "silence to "+path, n, path, declared(100), func(io.Writer) {})
		})
	}
	s.epay.mustNotify(n.url, s.epay.foreignPayment())
	slow.Wait()
	checkPeak()
	s.verify()
}

// requestLimits each make a payment request of a given size in one dimension.
var requestLimits = []struct {
	name    string
	most    int
	status  int
	reason  string
	request func(size int) string
}{
	{"bytes", requestSize, http.StatusRequestEntityTooLarge, "larger than 64 KiB", func(size int) string {
		return padTo(size, `{"amount":"5.00","description":"`, `"}`)
	}},
	{"levels", 32, http.StatusUnprocessableEntity, "more than 32 levels", func(size int) string {
		return `{"amount":"5.00","metadata":` + strings.Repeat(`{"a":`, size-1) + "1" + strings.Repeat("}", size)
	}},
	{"bytes of metadata", metadataSize, http.StatusUnprocessableEntity, "at most 4 KiB", func(size int) string {
		return `{"amount":"5.00","metadata":` + padTo(size, `{"a":"`, `"}`) + "}"
	}},
	{"lines", 50, http.StatusUnprocessableEntity, "at most 50", func(size int) string {
		return `{"method":"budget","statement":"Tax","debtor":{"name":"Debtor","egn":"7523169263"},` +
			`"recipient":{"name":"Payee","iban":"BG80BNBG96611020345678","bic":"BNBGBGSD"},` +
			`"lines":[` + strings.Repeat(`{"amount":"1.00"},`, size-1) + `{"amount":"1.00"}]}`
	}},
}

func TestOversizedCheckoutsAreRefusedUnderMemoryCap(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	s.shop.mux.HandleFunc("GET /ezp/", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "IDN=1234567890") })
	s.shop.mux.HandleFunc("POST /buy", func(w http.ResponseWriter, r *http.Request) {
		request, _ := io.ReadAll(r.Body)
		w.Header().Set("Epay-Checkout", string(request))
	})
	n.Configure(strings.Replace(s.site(n), "respond /", "reverse_proxy /buy "+s.shop.URL+"\nrespond /", 1))
	checkPeak := s.startCapped(n)

	s.expectRaw(http.StatusRequestEntityTooLarge, "an endless request", n, "/epay/v1/payments", chunked, endless(`{"amount":"5.00"}`, 4<<10, 0))
	for _, limit := range requestLimits {
		for _, size := range []int{limit.most + 1, 10 * limit.most} {
			request := limit.request(size)
			reply, err := callAPI(http.MethodPost, n.url, "payments", request[:min(len(request), requestSize+1)])
			if err != nil || reply.Status != limit.status || !strings.Contains(reply.Body, limit.reason) {
				t.Errorf("%d %s got %d %s, %v", size, limit.name, reply.Status, reply.Body, err)
			}
			if page := rig.Do(t, http.StatusBadGateway, http.MethodPost, n.url+"/buy", request); page.Header.Get("Epay-Checkout") != "" {
				t.Errorf("a header of %d %s reached the buyer", size, limit.name)
			}
		}
	}
	s.db.expect(t, "0", "SELECT count(*) FROM epay_payments")

	for _, limit := range requestLimits {
		s.create(n, limit.request(limit.most))
		rig.Do(t, http.StatusSeeOther, http.MethodPost, n.url+"/buy", limit.request(limit.most))
	}
	s.db.expect(t, strconv.Itoa(2*len(requestLimits)), "SELECT count(*) FROM epay_payments")
	checkPeak()
}

// This one keeps the processor busy, so it does not run beside the others.
func TestNotificationOf10000InvoicesIsAnsweredInFull(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, db database) {
		s := newStage(t, db, 1)
		checkPeak := s.startCapped(s.nodes[0])
		reports := make([]report, 10_000)
		for i := range reports {
			reports[i] = s.epay.foreignPayment()
		}
		sent := time.Now()
		s.epay.mustNotify(s.nodes[0].url, reports...)
		t.Logf("answered in %.1f s", time.Since(sent).Seconds())
		s.drain()
		checkPeak()
		s.verify()
		if db.isPostgres() {
			// Reading the table once for each invoice would make this 50 million.
			const counted = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables WHERE relname = 'epay_payments' AND n_tup_ins > 0"
			rig.Eventually(t, "PostgreSQL's statistics", func() bool { return len(db.ask(t, counted)) > 0 })
			if read, err := strconv.Atoi(db.ask(t, counted)[0]); err != nil || read > 2_000_000 {
				t.Errorf("PostgreSQL read %d rows of payments to store %d: %v", read, len(reports), err)
			}
		}
	})
}
