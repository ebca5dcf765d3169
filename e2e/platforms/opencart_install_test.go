package platforms

import (
	"archive/zip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// opencartFirstRelease is the commit of the oldest extension that a store may have.
const opencartFirstRelease = "faeaaec"

const (
	opencartPayments      = "marketplace/extension&type=payment"
	opencartInstallButton = `#extension a.btn-success[href*="caddy_epay"]`
	opencartEditButton    = `#extension a.btn-primary[href*="caddy_epay"]`
)

func opencartCommand(t *testing.T, name string, arguments ...string) {
	t.Helper()
	out, err := exec.Command(rig.Need(t, name), arguments...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", name, err, out)
	}
}

// opencartZips packages the extensions of a source tree, and returns the folder with the zips.
func opencartZips(t *testing.T, tree string) string {
	folder := t.TempDir()
	opencartCommand(t, "php", filepath.Join(tree, "extensions", "opencart-common", "package.php"), folder)
	return folder
}

func opencartFirstReleaseZips(t *testing.T) string {
	tree := t.TempDir()
	archive := filepath.Join(tree, "release.tar")
	opencartCommand(t, "git", "-C", rig.Root(t), "archive", "-o", archive, opencartFirstRelease, "extensions", "LICENSE")
	opencartCommand(t, "tar", "-xf", archive, "-C", tree)
	return opencartZips(t, tree)
}

func (shop *opencartShop) zip(folder string) string {
	return filepath.Join(folder, fmt.Sprintf("caddy_epay_oc%d.ocmod.zip", shop.version))
}

// pressInInstaller presses a button in our row of OpenCart 4's installer, once the row has it.
func (shop *opencartShop) pressInInstaller(class string) {
	button := fmt.Sprintf(`$("#extension tr:contains('ePay.bg') a.%s")`, class)
	rig.Eventually(shop.admin.t, "the installer's "+class, func() bool {
		return rig.Eval[bool](shop.admin.Browser, button+".length > 0")
	})
	shop.admin.run("window.confirm = () => true; " + button + "[0].click()")
}

func (shop *opencartShop) upload(zips string) {
	shop.open("marketplace/installer", "#button-upload")
	shop.admin.press("#button-upload")
	shop.admin.Do(chromedp.SetUploadFiles("#form-upload input", []string{shop.zip(zips)}))
	if shop.version == 4 {
		shop.pressInInstaller("btn-success")
	}
	shop.admin.WaitText("#progress-text", "Success")
}

// install uploads the zip and installs the payment, unless the shop has them from an earlier run.
func (shop *opencartShop) install(zips string) {
	shop.open(opencartPayments, "#extension table")
	if !shop.admin.has(`#extension a[href*="caddy_epay"]`) {
		shop.upload(zips)
		shop.open(opencartPayments, "#extension table")
	}
	if shop.admin.has(opencartInstallButton) {
		shop.admin.press(opencartInstallButton)
	}
	shop.admin.settle(opencartEditButton)
}

// reinstall uninstalls the payment and installs it from another zip, which is OpenCart 4's way to upgrade.
func (shop *opencartShop) reinstall(zips string) {
	shop.open(opencartPayments, "#extension table")
	shop.admin.run("window.confirm = () => true")
	shop.admin.press(`#extension a.btn-danger[href*="caddy_epay"]`)
	shop.admin.settle(opencartInstallButton)
	if shop.version == 4 {
		shop.open("marketplace/installer", "#extension table")
		shop.pressInInstaller("btn-warning")
		shop.pressInInstaller("btn-danger")
		shop.admin.settle("#extension table")
	}
	shop.upload(zips)
	shop.install(zips)
}

// replaceFiles puts a zip's files over the installed ones.
func (shop *opencartShop) replaceFiles(t *testing.T, zips string) {
	if shop.version == 3 {
		shop.upload(zips)
		return
	}
	files, err := zip.OpenReader(shop.zip(zips))
	rig.Must(t, err)
	folder := filepath.Join(shop.env("FOLDER"), "extension", "caddy_epay_oc4")
	rig.Must(t, os.RemoveAll(folder))
	rig.Must(t, os.CopyFS(folder, files))
	rig.Must(t, files.Close())
}

// savedSettings is the settings form as it would be sent, which leaves out the two keys.
func (shop *opencartShop) savedSettings() []string {
	shop.open(shop.extension(), "#form-payment")
	return strings.Split(rig.Eval[string](shop.admin.Browser, `$("#form-payment").serialize()`), "&")
}

// checkUpgrade wants the settings and two open orders to come through an upgrade.
func (shop *opencartShop) checkUpgrade(t *testing.T, upgrade func()) {
	shop.override("code_hours", "48", "72")
	shop.override("card_title", `Карта "A&B" \ 'C'`, "")
	before := shop.savedSettings()
	buyer := shop.newBuyer(t)
	toCancel, toPay := shop.newBuyer(t).getCode(), buyer.getCode()

	upgrade()

	buyer.answerAtDesk(toPay, "pay")
	shop.awaitNote(toPay.orderID(), "Paid through ePay")
	shop.wantStatus(toPay.orderID(), "Processing")
	after := shop.savedSettings()
	for _, field := range before {
		if !slices.Contains(after, field) {
			t.Errorf("the setting %s is lost: %v", field, after)
		}
	}
	shop.wantConnection()

	// A retry needs a table and an event that the first release lacks.
	isDown := shop.interruptAPI(t)
	isDown.Store(true)
	shop.setStatus(toCancel.orderID(), "Canceled")
	isDown.Store(false)
	shop.visitUntilCanceled(t, toCancel)
}

func (shop *opencartShop) testUpgrade(t *testing.T) {
	shop.checkUpgrade(t, func() { shop.reinstall(opencartZips(t, rig.Root(t))) })
}

// TestOpenCartFirstRelease needs a shop that has never had the extension, and leaves today's in it.
func TestOpenCartFirstRelease(t *testing.T) {
	forEachOpenCart(t, func(t *testing.T, shop *opencartShop) {
		shop.logIn(t)
		shop.open(opencartPayments, "#extension table")
		if shop.admin.has(`#extension a[href*="caddy_epay"]`) || strings.Contains(shop.admin.Text("#footer"), " 4.0.") {
			t.Skip("no installed shop that can take the first release: it must be new, and not OpenCart 4.0")
		}
		if shop.env("FOLDER") == "" || shop.env("COPY") == "" {
			t.Skipf("no installed shop whose files can be changed: set EPAY_OPENCART%d_FOLDER and _COPY", shop.version)
		}
		shop.install(opencartFirstReleaseZips(t))
		shop.admin.want(shop.configure("#button-test", shop.firstSettings()...), "the webhook secret is right")

		shop.checkUpgrade(t, func() {
			shop.replaceFiles(t, opencartZips(t, rig.Root(t)))
			// The new files run for the first time on the copy, which must still know that it is one.
			shop.newCopy(t).wantCopyNotice()
		})
	})
}

func TestOpenCartTooOld(t *testing.T) {
	shop := &opencartShop{version: 4}
	shop.url = strings.TrimSuffix(shop.env("OLD_URL"), "/")
	if shop.url == "" {
		t.Skip("no installed shop older than 4.0.2.0: set EPAY_OPENCART4_OLD_URL, _USER and _PASSWORD")
	}
	shop.logIn(t)
	shop.upload(opencartZips(t, rig.Root(t)))
	shop.open(opencartPayments, "#extension table")
	shop.admin.press(opencartInstallButton)
	shop.admin.WaitText(".alert-danger", "was not installed. It works with OpenCart 4.0.2 and 4.1")
	shop.screenshot(shop.admin, "too-old")
	shop.open(opencartPayments, opencartInstallButton)
}
