package faults

import (
	"bytes"
	"context"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// slowTime is past the 15 seconds of an attempt. Caddy keeps such a request open, so the shop must end it.
const slowTime = 17 * time.Second

// hang says nothing until Caddy has gone.
func hang(v visit) {
	<-v.request.Context().Done()
	panic(http.ErrAbortHandler)
}

// stall says nothing for too long, and then drops the connection.
func stall(v visit) {
	pause(v.request.Context(), slowTime)
	panic(http.ErrAbortHandler)
}

// stream answers with a body that goes on for too long. A 200 may be taken for the shop's word
// that it has the event, so it commits before one.
func stream(status, size int, every time.Duration) manner {
	return func(v visit) {
		if status == http.StatusOK {
			v.commit()
		}
		v.WriteHeader(status)
		ctx, cancel := context.WithTimeout(v.request.Context(), slowTime)
		defer cancel()
		for chunk := bytes.Repeat([]byte("."), size); pause(ctx, every); {
			if _, err := v.Write(chunk); err != nil || http.NewResponseController(v.ResponseWriter).Flush() != nil {
				return
			}
		}
	}
}

func redirect(status int) manner {
	// The shop fails the test if anything comes to this address.
	return func(v visit) { http.Redirect(v, v.request, "/login", status) }
}

var badManners = []manner{
	stall,
	func(v visit) { v.WriteHeader(http.StatusInternalServerError) },
	redirect(http.StatusFound),
	redirect(http.StatusTemporaryRedirect),
	stream(http.StatusOK, 32<<10, 0),
	stream(http.StatusOK, 1, 100*time.Millisecond),
	stream(http.StatusInternalServerError, 32<<10, 0),
	stream(http.StatusInternalServerError, 1, 100*time.Millisecond),
	func(v visit) {
		v.commit()
		panic(http.ErrAbortHandler)
	},
}

func TestMisbehavingShopGetsEveryEvent(t *testing.T) { bothWays(t, misbehave) }

func misbehave(t *testing.T) {
	s := newStage(t, newSQLite(t), 1)
	r, lapses, shown := dice(t, "manners"), len(badManners)*count(2, 15), 0
	var mu sync.Mutex
	s.shop.behave(func(v visit) {
		treat := manner(accept)
		mu.Lock()
		// Retries are let down too, but not so often that the back-off grows long.
		if shown < lapses && v.attempt <= 2 && r.IntN(5) == 0 {
			treat = badManners[shown%len(badManners)]
			shown++
		}
		mu.Unlock()
		treat(v)
	})
	s.epay.pace = 200 * time.Millisecond
	s.start()
	s.load()
	for goal := 1; goal <= lapses; goal++ {
		rig.Eventually(t, "another attempt for the shop to spoil", func() bool {
			mu.Lock()
			defer mu.Unlock()
			return shown >= goal
		})
	}
	t.Logf("the shop misbehaved %d times, in %d ways", lapses, len(badManners))
	s.verify()
}
