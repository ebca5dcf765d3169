package bench

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const connections = 64

// A job makes requests and names what each answer must hold.
type job struct {
	request func() []byte
	expect  string
	// shop, if set, must get an event for each request before the clock stops.
	shop *shop
}

var invoices atomic.Int64

func notificationOf(path string, invoice int64) []byte {
	form := rig.Notification(fmt.Sprintf("INVOICE=%d:STATUS=PAID:PAY_TIME=20261221121500:STAN=%06d:BCODE=A1B2C3", invoice, invoice%1e6))
	return fmt.Appendf(nil, "POST %s HTTP/1.1\r\nHost: shop\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s", path, rig.FormType, len(form), form)
}

// longPacket is a form that pays so many new invoices.
func longPacket(lines int) string {
	all := make([]string, lines)
	for i := range all {
		all[i] = fmt.Sprintf("INVOICE=%d:STATUS=PAID:PAY_TIME=20261221121500:STAN=%06d:BCODE=A1B2C3", newInvoice(), i)
	}
	return rig.Notification(all...)
}

func newInvoice() int64 { return 5e9 + invoices.Add(1) }

func notifications(path string) job {
	return job{request: func() []byte { return notificationOf(path, newInvoice()) }, expect: ":STATUS=OK"}
}

// endToEnd counts until the shop has the last event, so a growing backlog is no gain.
func endToEnd(s *shop) job {
	j := notifications("/epay/notify")
	j.shop = s
	return j
}

func gets(path, expect string) job {
	request := []byte("GET " + path + " HTTP/1.1\r\nHost: shop\r\n\r\n")
	return job{request: func() []byte { return request }, expect: expect}
}

var pages, checkouts = gets("/page", "a page of the shop"), gets("/buy", "303 See Other")

// conn is a client that does as little as it can, since it shares the cores with
// what it measures.
type conn struct {
	net.Conn
	in     *bufio.Reader
	answer []byte
}

func dial(b *testing.B, port int) *conn {
	c, err := net.Dial("tcp", rig.Loopback(port))
	rig.Must(b, err)
	return &conn{Conn: c, in: bufio.NewReader(c)}
}

func (c *conn) exchange(request []byte, expect string) error {
	if _, err := c.Write(request); err != nil {
		return err
	}
	c.answer = c.answer[:0]
	length, chunked := 0, false
	for {
		line, err := c.in.ReadSlice('\n')
		if err != nil {
			return err
		}
		if c.answer = append(c.answer, line...); len(line) == len("\r\n") {
			break
		}
		if value, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			length, _ = strconv.Atoi(string(bytes.TrimSpace(value)))
		}
		chunked = chunked || bytes.HasPrefix(line, []byte("Transfer-Encoding"))
	}
	err := c.read(length)
	for chunked && err == nil {
		var size int
		if _, err = fmt.Fscanf(c.in, "%x\n", &size); err == nil {
			err, chunked = c.read(size+len("\r\n")), size > 0
		}
	}
	if err == nil && !bytes.Contains(c.answer, []byte(expect)) {
		err = fmt.Errorf("an answer lacks %q: %s", expect, c.answer)
	}
	return err
}

func (c *conn) read(n int) error {
	start := len(c.answer)
	c.answer = slices.Grow(c.answer, n)[:start+n]
	_, err := io.ReadFull(c.in, c.answer[start:])
	return err
}

// load keeps the connections busy for a time, shared among the ports. Every
// answer is checked, so an error never counts as speed.
func load(b *testing.B, j job, d time.Duration, ports ...int) (answered int64, took time.Duration) {
	conns := make([]*conn, connections)
	for i := range conns {
		conns[i] = dial(b, ports[i%len(ports)])
	}
	var count atomic.Int64
	var wg sync.WaitGroup
	var eventsBefore int64
	if j.shop != nil {
		eventsBefore = j.shop.events.Load()
	}
	start := time.Now()
	for _, c := range conns {
		wg.Go(func() {
			defer func() { _ = c.Close() }()
			for time.Since(start) < d {
				if err := c.exchange(j.request(), j.expect); err != nil {
					b.Error(err)
					return
				}
				count.Add(1)
			}
		})
	}
	if wg.Wait(); b.Failed() {
		b.FailNow()
	}
	if j.shop != nil {
		j.shop.awaitEvents(b, eventsBefore+count.Load())
	}
	return count.Load(), time.Since(start)
}

func rate(b *testing.B, j job, ports ...int) float64 {
	n, took := load(b, j, runTime, ports...)
	return float64(n) / took.Seconds()
}

// A side is one of the things that are compared.
type side struct {
	job
	port int
}

// takeTurns loads the sides in slices, back and forth as in A B C C B A, so that the
// machine's drift falls on all alike. It returns their rates.
func takeTurns(b *testing.B, passes int, each time.Duration, sides ...side) []float64 {
	counts, seconds := make([]float64, len(sides)), make([]float64, len(sides))
	for pass := range passes {
		for i := range sides {
			if pass%2 == 1 {
				i = len(sides) - 1 - i
			}
			answered, took := load(b, sides[i].job, each, sides[i].port)
			counts[i], seconds[i] = counts[i]+float64(answered), seconds[i]+took.Seconds()
		}
	}
	for i := range counts {
		counts[i] /= seconds[i]
	}
	return counts
}

// shop is a trivial one: a page, a checkout and an event handler that does nothing.
type shop struct {
	*httptest.Server
	events atomic.Int64
	// arrivals, when set, gets the time of each event.
	arrivals atomic.Pointer[chan time.Time]
}

func newShop(b *testing.B) *shop {
	s, page := &shop{}, bytes.Repeat([]byte("a page of the shop. "), 50)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/events":
			if arrivals := s.arrivals.Load(); arrivals != nil {
				*arrivals <- time.Now()
			}
			_, _ = io.Copy(io.Discard, r.Body)
			s.events.Add(1)
			w.WriteHeader(http.StatusNoContent)
		case "/buy":
			w.Header().Set("Epay-Checkout", `{"order":"`+rand.Text()+`","amount":"22.80","description":"Two books","return_url":"/thanks"}`)
		default:
			_, _ = w.Write(page)
		}
	}))
	b.Cleanup(s.Close)
	return s
}
