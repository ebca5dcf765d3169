package e2e

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// slowHandler notes each event that it starts on. For an invoice below 100 it then hangs while the file "hang" exists.
const slowHandler = `<?php
$event = json_decode(file_get_contents('php://input'), true);
$invoice = (int) $event['data']['invoice'];
file_put_contents(__DIR__ . '/started', "$invoice {$_SERVER['HTTP_ACCEPT']}\n", FILE_APPEND | LOCK_EX);
while ($invoice < 100 && file_exists(__DIR__ . '/hang')) {
    usleep(50000);
    clearstatcache();
}
http_response_code(204);`

// The shop has four PHP workers. The test waits past the timeout of an attempt and the first retries.
func TestEventsThatHangInPHPLeaveAWorkerForPagesAndForPaidOrders(t *testing.T) {
	t.Parallel()
	dir, origin := rig.TempDir(t), fmt.Sprint("http://localhost:", rig.FreePort(t))
	writeFile(t, dir, "events.php", slowHandler)
	writeFile(t, dir, "index.php", "<?php echo 'the shop is open';")
	writeFile(t, dir, "hang", "")
	writeFile(t, dir, "started", "")
	rig.Must(t, os.Chmod(dir+"/started", 0o666))
	php := rig.NewPHP(t)
	php.Start()
	startSite(t, origin, manualSite(t, origin, "root * "+dir+"\nphp_fastcgi unix/"+php.Socket, "/epay-events", "/events.php"))
	started := func() []string {
		text, err := os.ReadFile(dir + "/started")
		rig.Must(t, err)
		return strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	}
	notify := func(status string, invoices ...int) {
		for _, invoice := range invoices {
			line := fmt.Sprintf("INVOICE=%d:STATUS=%s", invoice, status)
			rig.Do(t, http.StatusOK, http.MethodPost, origin+"/epay/notify", rig.Notification(line), "Content-Type", rig.FormType)
		}
	}

	notify("EXPIRED", 1, 2, 3, 4, 5)
	rig.Eventually(t, "two events to hang", func() bool { return len(started()) == 2 })
	notify("PAID", 100)
	rig.Eventually(t, "the paid event to pass them", func() bool { return len(started()) == 3 })
	if got := started()[2]; got != "100 */*" {
		t.Errorf("the third event and its Accept header are %q", got)
	}

	notify("PAID", 6, 7, 8)
	for began := time.Now(); time.Since(began) < 25*time.Second; time.Sleep(time.Second) {
		wantIn(t, rig.Do(t, http.StatusOK, http.MethodGet, origin+"/", "").Body, "the shop is open")
	}
	if got := started(); len(got) != 4 {
		t.Errorf("three events should hang and one should have passed, but the shop has started on %q", got)
	}

	rig.Must(t, os.Remove(dir+"/hang"))
	rig.Eventually(t, "the other events", func() bool { return len(started()) == 9 })
}
