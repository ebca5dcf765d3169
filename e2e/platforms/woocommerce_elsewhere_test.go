package platforms

import (
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// TestWooCommerceElsewhere follows docs/hosted-elsewhere.md for two shops under another web server.
// Its Caddy has only what their settings pages show.
func TestWooCommerceElsewhere(t *testing.T) {
	first, second := openWooShop(t, "EPAY_WOOCOMMERCE_FIRST"), openWooShop(t, "EPAY_WOOCOMMERCE_SECOND")
	shops := []*wooShop{first, second}
	var keys, sites []string
	for i, s := range shops {
		s.install()
		s.stock()
		s.caddy.place, s.caddy.merchant = "elsewhere", fmt.Sprint(1000000001+i)
		wooWant(t, s.configure("#caddy-epay-test", "[place]", "elsewhere", "[address]", ""), "Enter the address of Caddy")
		sites = append(sites, s.blockFor("http://"+rig.Loopback(rig.FreePort(t)), "/epay"))
		keys = append(keys, s.makeKeys()...)
	}
	wooWant(t, sites[0], "acknowledge    strict", "upstream       "+first.url+"/?wc-api=caddy_epay")
	caddy := rig.NewCaddy(t, strings.Join(sites, "\n"), keys...)
	caddy.Start()
	first.run("a host for each shop", func(t *testing.T, _ *wooShop) { wooKeptApart(t, first, second) })

	first.run("wrong blocks", func(t *testing.T, s *wooShop) {
		wrong := map[string]string{
			"not with the payment page": regexp.MustCompile(`public_url .*`).ReplaceAllString(sites[0], "public_url "+s.url),
			// The second shop now has the first one's secret, as a copy would.
			"went to another installation": strings.Replace(sites[0], s.url, second.url, 1),
		}
		second.configure("", "[webhook_secret]", s.caddy.webhookSecret)
		for want, site := range wrong {
			rig.Must(t, caddy.Reload(site))
			wooWant(t, s.configure("#caddy-epay-test"), want)
		}
	})

	// The second block's epay directive goes into the first block's site.
	origin := "http://" + rig.Loopback(rig.FreePort(t))
	_, directive, _ := strings.Cut(second.blockFor(origin+"/second", ""), "\n")
	rig.Must(t, caddy.Reload(strings.Replace(first.blockFor(origin+"/first", ""), "\trespond 404\n}\n", directive, 1)))
	first.run("one host for both", func(t *testing.T, _ *wooShop) { wooKeptApart(t, first, second) })
	wooRunAll(first)
}

// shown returns one of the texts that the settings page offers to copy.
func (s *wooShop) shown(name string) string {
	return rig.Eval[string](s.owner, fmt.Sprintf(`document.querySelector("#caddy-epay-%s").value`, name))
}

// blockFor saves an address of Caddy, and returns the block that the page then shows.
func (s *wooShop) blockFor(address, defaultPath string) string {
	s.caddy.address, s.caddy.base = address, address+defaultPath
	s.configure("", "[address]", address, "[environment]", "sandbox", "[merchant]", s.caddy.merchant)
	return s.shown("block")
}

// makeKeys runs the page's command up to where it would save them, and returns the lines of the env file.
func (s *wooShop) makeKeys() []string {
	command, _, _ := strings.Cut(strings.TrimPrefix(s.shown("keygen"), "caddy "), "| sudo")
	printed, err := exec.CommandContext(s.t.Context(), "sh", "-c", `"$0" `+command, rig.Binary(s.t)).Output()
	rig.Must(s.t, err)
	lines := strings.Fields(string(printed))
	_, s.caddy.webhookSecret, _ = strings.Cut(lines[0], "=")
	_, s.caddy.apiKey, _ = strings.Cut(lines[1], "=")
	return lines
}

// wooKeptApart sells in both shops, and wants neither to see the other's payments.
func wooKeptApart(t *testing.T, first, second *wooShop) {
	parent := second.t.T
	second.t.T = t
	defer func() { second.t.T = parent }()
	for s, other := range map[*wooShop]*wooShop{first: second, second: first} {
		wooSetUp(t, s)
		s.owner.Screenshot("woocommerce-elsewhere")
		wooBuyByCard(t, s, s.newBuyer("block"))
		wooBuyByCode(t, s, s.newBuyer("classic"))
		rig.Do(t, http.StatusUnauthorized, http.MethodGet, other.caddy.base+"/v1/payments", "",
			"Authorization", "Bearer "+s.caddy.apiKey)
		other.api(http.StatusNotFound, http.MethodGet, "/payments/"+s.latestInvoice(), "")
		reply := rig.Do(t, http.StatusOK, http.MethodPost, s.caddy.base+"/notify", "", "Content-Type", rig.FormType)
		wooWant(t, reply.Body, "ERR=")
	}
}
