package bench

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// BenchmarkImport times the whole command, from reading the file to printing the
// table, on a new ledger each time. Notifications keep arriving meanwhile.
func BenchmarkImport(b *testing.B) {
	var f figures
	for range rounds {
		for _, rows := range []int{1_000, 10_000} {
			measureImport(b, &f, rows)
		}
	}
	f.ratio("10000 rows: import, ms", "1000 rows: import, ms")
	f.print()
}

func measureImport(b *testing.B, f *figures, rows int) {
	port := rig.FreePort(b)
	c := rig.NewCaddy(b, fmt.Sprintf("http://%s {\nepay {\nmin %s\nsecret {env.EPAY_SECRET}\nenvironment sandbox\nupstream none\n}\n}",
		rig.Loopback(port), rig.MIN))
	c.Start()
	defer c.Stop()
	list := []byte("Абонат;Сума;Описание;Име;E-mail\n")
	for n := range rows {
		list = fmt.Appendf(list, "%05d;45,50;Такса за януари;Ученик %[1]d;pupil%[1]d@example.bg\n", n)
	}
	file := filepath.Join(c.Dir, "list.csv")
	rig.Must(b, os.WriteFile(file, list, 0o600))

	timeCommand := func(name string, args ...string) {
		start := time.Now()
		table, err := c.Command(slices.Concat([]string{"epay"}, args, []string{"--address", c.Admin})...).Output()
		f.add(fmt.Sprintf("%d rows: %s, ms", rows, name), time.Since(start).Seconds()*1000)
		rig.Must(b, err)
		if links := bytes.Count(table, []byte("/epay/pay/")); links != rows {
			b.Fatalf("%s gave %d links for %d rows", name, links, rows)
		}
	}
	slowest := slowestNotificationDuring(b, port, func() { timeCommand("import", "import", file) })
	f.add(fmt.Sprintf("%d rows: slowest notification meanwhile, ms", rows), slowest.Seconds()*1000)
	timeCommand("the same import again", "import", file)
	timeCommand("unpaid", "unpaid")
}

// slowestNotificationDuring sends a notification every 20 ms while work runs.
func slowestNotificationDuring(b *testing.B, port int, work func()) (slowest time.Duration) {
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			invoice := fmt.Sprint("INVOICE=", newInvoice())
			start := time.Now()
			reply, err := rig.Try("POST", "http://"+rig.Loopback(port)+"/epay/notify", rig.Notification(invoice+":STATUS=DENIED"), "Content-Type", rig.FormType)
			slowest = max(slowest, time.Since(start))
			if err != nil || reply.Body != invoice+":STATUS=OK\n" {
				b.Errorf("a notification got %q, %v", reply.Body, err)
			}
			select {
			case <-stop:
				return
			case <-time.After(20 * time.Millisecond):
			}
		}
	}()
	defer func() {
		close(stop)
		<-stopped
	}()
	work()
	return slowest
}
