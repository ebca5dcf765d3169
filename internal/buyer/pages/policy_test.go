package pages

import (
	"net/http"
	"testing"
)

func TestAPolicyIsReadAsABrowserWould(t *testing.T) {
	for given, want := range map[string][2]bool{ // whether it blocks the form, and the assets
		"":                                       {false, false},
		policy:                                   {false, false},
		"default-src 'self'":                     {false, false},
		"default-src 'self'; form-action 'self'": {true, false},
		"Form-Action 'self' https://WWW.epay.bg/":            {false, false},
		"form-action *.epay.bg:443":                          {false, false},
		"form-action https:":                                 {false, false},
		"form-action https://epay.bg https://demo.epay.bg":   {true, false},
		"form-action https://www.epay.bg:8443":               {true, false},
		"form-action *, form-action 'none'":                  {true, false},
		"default-src 'none'":                                 {false, true},
		"default-src 'self'; script-src 'nonce-a'":           {false, true},
		"default-src https://shop.example.bg; img-src data:": {false, false},
	} {
		sent, site := http.Header{policyHeader: {given}}, "https://shop.example.bg"
		got := [2]bool{FormObstacle(sent, site, "https://www.epay.bg") != "", AssetObstacle(sent, site) != ""}
		if got != want {
			t.Errorf("%s: got %v, want %v", given, got, want)
		}
	}
}
