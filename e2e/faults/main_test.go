package faults

import (
	"context"
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"
)

var (
	full = os.Getenv("EPAY_FAULTS") == "full"
	seed = rand.Uint64()
)

func TestMain(m *testing.M) {
	if given := os.Getenv("EPAY_SEED"); given != "" {
		var err error
		if seed, err = strconv.ParseUint(given, 10, 64); err != nil {
			fmt.Fprintln(os.Stderr, "EPAY_SEED must be a whole number:", err)
			os.Exit(2)
		}
	}
	// Scenarios mostly wait for claims to lapse, so more fit than there are cores.
	// A -parallel on the command line is parsed later, and wins.
	if err := flag.Set("test.parallel", "5"); err != nil {
		panic(err)
	}
	fmt.Printf("EPAY_SEED=%d\n", seed)
	os.Exit(m.Run())
}

// count picks a scenario's size.
func count(inShortRun, inFullRun int) int {
	if full {
		return inFullRun
	}
	return inShortRun
}

// dice gives each part of each test its own stream, so that one test run alone
// makes the choices that it made among the others.
func dice(t *testing.T, part any) *rand.Rand {
	h := fnv.New64a()
	_, _ = fmt.Fprint(h, t.Name(), "/", part)
	return rand.New(rand.NewPCG(seed, h.Sum64()))
}

func pick[T any](r *rand.Rand, among []T) T { return among[r.IntN(len(among))] }

func upTo(r *rand.Rand, d time.Duration) time.Duration { return time.Duration(r.Int64N(int64(d))) }

// pause reports whether the whole time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
