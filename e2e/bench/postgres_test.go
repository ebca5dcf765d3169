package bench

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

func BenchmarkPostgreSQL(b *testing.B) {
	cluster, err := pgtest.New()
	rig.Must(b, err)
	defer cluster.Remove()
	var f figures
	s := newShop(b)
	for range rounds {
		for count := 1; count <= 2; count++ {
			database, err := cluster.NewDatabase()
			rig.Must(b, err)
			var nodes []*node
			var ports []int
			for range count {
				n := startNode(b, s, database, true)
				nodes, ports = append(nodes, n), append(ports, n.port)
			}
			label := fmt.Sprintf("nodes: %d, ", count)
			f.add(label+"delay p99, ms", nodes[0].delay(b))
			f.add(label+"end to end/s", rate(b, endToEnd(s), ports...))
			f.add(label+"checkouts/s", rate(b, checkouts, ports...))
			for _, n := range nodes {
				rig.Must(b, n.Reload(n.sites(b, false)))
			}
			f.add(label+"OKs/s", rate(b, notifications("/epay/notify"), ports...))
			for _, n := range nodes {
				n.Stop()
			}
		}
	}
	f.print()
}

func BenchmarkPostgreSQLAMillisecondAway(b *testing.B) {
	cluster, err := pgtest.New()
	rig.Must(b, err)
	defer cluster.Remove()
	relay, err := cluster.NewRelay(time.Millisecond)
	rig.Must(b, err)
	defer func() { rig.Must(b, relay.Close()) }()
	var f figures
	s := newShop(b)
	start := func() *node {
		database, err := cluster.NewDatabase()
		rig.Must(b, err)
		return startNode(b, s, strings.Replace(database, cluster.Address(), relay.Addr().String(), 1), false)
	}
	for range rounds {
		var released *node
		withBinary(b, "previous-release", func() { released = start() })
		ours := start()
		f.compare(b, 4, runTime/8, "OKs/s, shop down", side{ours.issue(b, 2*runTime), ours.port},
			"previous release: OKs/s", side{released.issue(b, 2*runTime), released.port})
		ours.Stop()
		released.Stop()

		n := start()
		// All of the node's round trips count, those that deliver the events too.
		pay := n.issue(b, runTime)
		rig.Must(b, n.Reload(n.sites(b, true)))
		trips, events := relay.Trips.Load(), s.events.Load()
		paid, took := load(b, pay, runTime/2, n.port)
		s.awaitEvents(b, events+paid)
		f.add("OKs/s, shop up", float64(paid)/took.Seconds())
		f.add("round trips a notification, delivery included", float64(relay.Trips.Load()-trips)/float64(paid))

		notify := func(form string) error {
			reply, err := rig.Try(http.MethodPost, "http://"+rig.Loopback(n.port)+"/epay/notify", form, "Content-Type",
				rig.FormType)
			if err == nil && !strings.HasSuffix(reply.Body, ":STATUS=OK\n") {
				return errors.New(reply.Body)
			}
			return err
		}
		trips = relay.Trips.Load()
		rig.Must(b, notify(longPacket(1000)))
		f.add("round trips for 1,000 lines", float64(relay.Trips.Load()-trips))

		form, answered, buyer := longPacket(10_000), make(chan error, 1), dial(b, n.port)
		start, slowest := time.Now(), time.Duration(0)
		go func() { answered <- notify(form) }()
		for len(answered) == 0 {
			asked := time.Now()
			rig.Must(b, buyer.exchange(checkouts.request(), checkouts.expect))
			slowest = max(slowest, time.Since(asked))
		}
		rig.Must(b, errors.Join(<-answered, buyer.Close()))
		f.add("10,000 lines, s", time.Since(start).Seconds())
		f.add("slowest checkout meanwhile, s", slowest.Seconds())
		n.Stop()
	}
	f.print()
}
