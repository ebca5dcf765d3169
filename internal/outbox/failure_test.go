package outbox

import (
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

func TestSentencesOfOlderLedgersGiveTheirKindAndDetail(t *testing.T) {
	for sentence, want := range map[string]Failure{
		"": {},
		"the shop has no such route (it answered 404): does upstream name a route that takes POST?": {NotFound, "HTTP 404"},
		"cannot connect to the shop (dial (tcp): refused): is it running, and is upstream right?":   {NoConnection, "dial (tcp): refused"},
		"not acknowledged; the details have been erased":                                            {Kind: Erased},
		"the shop answered 500": {Unrecognized, "the shop answered 500"},
	} {
		if got := FailureFromSentence(sentence); got != want {
			t.Errorf("%q: got %+v, want %+v", sentence, got, want)
		}
	}
}

func TestEveryKindOfFailureHasItsWords(t *testing.T) {
	for kind, opening := range oldOpenings {
		f := FailureFromSentence(opening + " (x): advice")
		if f.Kind != kind || f.Summary(i18n.Bulgarian) == "" || f.Advice(i18n.English) == "" {
			t.Errorf("%s reads as %+v, worded as %q", kind, f, f)
		}
	}
}
