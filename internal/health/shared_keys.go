package health

import (
	"fmt"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Keys are the secrets that one merchant's shop holds. They are only compared, so a digest will do.
type Keys struct{ API, Webhook []string }

// FindSharedKeys returns a warning for each merchant that has a key in common with another.
func FindSharedKeys(merchants map[payment.Merchant]Keys) map[payment.Merchant][]Finding {
	warnings := map[payment.Merchant][]Finding{}
	for _, option := range []struct {
		name, danger string
		values       func(Keys) []string
	}{
		{"api_key", "read and cancel the other's payments", func(k Keys) []string { return k.API }},
		{"webhook_secret", "forge events that mark the other's orders paid", func(k Keys) []string { return k.Webhook }},
	} {
		holders := map[string][]string{}
		for id, keys := range merchants {
			for _, value := range option.values(keys) {
				holders[value] = append(holders[value], id.String())
			}
		}
		for id, keys := range merchants {
			var others []string
			for _, value := range option.values(keys) {
				others = append(others, holders[value]...)
			}
			others = slices.DeleteFunc(others, func(other string) bool { return other == id.String() })
			if len(others) > 0 {
				warnings[id] = append(warnings[id], doctorResult(option.name, Warn, fmt.Sprintf(
					"this merchant has the same %s as %s, so either shop can %s: give each merchant its own, from 'caddy epay keygen'",
					option.name, nameMerchants(others), option.danger)))
			}
		}
	}
	return warnings
}

func nameMerchants(names []string) string {
	slices.Sort(names)
	names = slices.Compact(names)
	if len(names) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNamed], ", "), len(names)-maxNamed)
	}
	return strings.Join(names, ", ")
}
