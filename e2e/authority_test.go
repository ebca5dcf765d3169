package e2e

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestAShopWithAPrivateAuthorityIsReachedAsTheManualSays(t *testing.T) {
	shop := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNoContent)
	}))
	defer shop.Close()
	dir, origin := rig.TempDir(t), fmt.Sprint("http://localhost:", rig.FreePort(t))
	writeFile(t, dir, "private-ca.pem",
		string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: shop.Certificate().Raw})))
	proxy := strings.NewReplacer("https://shop.internal:8443", shop.URL, "/etc/caddy-epay", dir).
		Replace(snippet(t, "frameworks.md", "A private certificate authority"))
	caddy := startSite(t, origin, manualSite(t, origin, proxy))
	wantIn(t, doctor(t, caddy)["signed ping"], "ok: ")

	rig.Must(t, caddy.Reload(manualSite(t, origin, "", "/epay-events", shop.URL)))
	wantIn(t, doctor(t, caddy)["shop reachable"], "fail: ", "SSL_CERT_FILE")
	caddy.Stop()
	caddy.Env = append(caddy.Env, "SSL_CERT_FILE="+dir+"/private-ca.pem")
	caddy.Start()
	wantIn(t, doctor(t, caddy)["signed ping"], "ok: ")
}
