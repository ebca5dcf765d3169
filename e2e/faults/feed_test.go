package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

type feedPage struct {
	Data []json.RawMessage
	Next string
}

func readPage(url, query string) (page feedPage, err error) {
	reply, err := callAPI(http.MethodGet, url, "events?"+query, "")
	if err != nil {
		return page, err
	}
	if reply.Status != http.StatusOK {
		return page, fmt.Errorf("the feed answered %d %s", reply.Status, reply.Body)
	}
	err = json.Unmarshal([]byte(reply.Body), &page)
	return page, err
}

// feedReader follows `next` from whichever node answers, and never looks back.
// It stays at the end of the feed, where an event that committed late would be skipped.
type feedReader struct {
	t    *testing.T
	urls []string

	mu     sync.Mutex
	next   string
	events []event
}

func (f *feedReader) follow() {
	var reading sync.WaitGroup
	f.t.Cleanup(reading.Wait)
	r := dice(f.t, "feed")
	reading.Go(func() {
		for pause(f.t.Context(), upTo(r, 60*time.Millisecond)) {
			f.advance(pick(r, f.urls))
		}
	})
}

// advance reads a page, and reports whether the feed had nothing more.
func (f *feedReader) advance(url string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	page, err := readPage(url, "limit=100&after="+f.next)
	if err != nil {
		return false
	}
	for _, body := range page.Data {
		e, err := parseEvent(body)
		if err != nil {
			f.t.Errorf("the feed holds %s: %v", body, err)
		}
		f.events = append(f.events, e)
	}
	f.next = page.Next
	return len(page.Data) == 0
}

// startOver is for a ledger that has lost its end, and so refuses the cursor.
func (f *feedReader) startOver() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.next, f.events = "", nil
}

// all reads to the end and returns everything seen since the start.
func (f *feedReader) all() []event {
	f.t.Helper()
	rig.Eventually(f.t, "the end of the feed", func() bool { return f.advance(f.urls[0]) })
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.events
}
