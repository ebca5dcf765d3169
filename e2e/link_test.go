package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// startBrandedSite has a name, a logo and a contact, under a strict policy of its own.
func startBrandedSite(t *testing.T, name string, options ...string) *dashboardSite {
	const logo = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 48 48">` +
		`<rect width="48" height="48" rx="10" fill="#b4452f"/>` +
		`<path d="M9 14q8-3 14 1v21q-6-4-14-1zM39 14q-8-3-14 1v21q6-4 14-1z" fill="#fff"/></svg>`
	return startDashboardSite(t, dashboardAuth("/epay/dashboard*")+`
		header /epay/pay/* >Content-Security-Policy "default-src 'self'"
		header /logo.svg Content-Type image/svg+xml
		respond /logo.svg `+"`"+logo+"`"+`
		respond /nothing 204`,
		append(options, `shop_name "`+name+`"`, "shop_logo /logo.svg", "shop_contact help@shop.example.bg",
			"return_wait 1s")...)
}

func choice(method string) string { return `#choice button[value="` + method + `"]` }

func TestLinkOutlivesARefusalIsPaidByCodeAndIsFound(t *testing.T) {
	const shop, description = "<b>Щъркел</b> & Co", "Две Книги <img src=x>"
	r := newReviewer(t)
	for _, r.language = range []string{"bg", "en"} {
		site := startBrandedSite(t, shop, "return_url /thanks")
		site.mended.Store(true)
		site.signInWith(r.Browser)
		link := makeAndCopyLink(r, site, description)

		r.visit(link, "choice", "Изберете начин", "Choose how")
		wantIn(t, r.Text("body"), shop, description, "help@shop.example.bg")
		if !rig.Eval[bool](r.Browser, "document.images.length === 1 && document.images[0].naturalWidth > 0") {
			t.Error("the logo is not the page's one image, or has not loaded")
		}
		r.Do(chromedp.KeyEvent(kb.Tab + kb.Enter))
		r.WaitText("#sandbox h1", r.pick("с карта", "Card payment"))
		r.Back()
		r.Click(choice("card"))
		r.Click(denyButton)
		r.review("denied", "отказано", "declined")
		wantIn(t, r.Text("a.button"), r.pick("Опитайте отново", "Try again"))

		r.visit(link, "denied", "отказано", "declined")
		r.visit(strings.Replace(link, "/pay/", "/return/", 1), "denied", "отказано", "declined")
		r.Click("a.button")
		r.Click(choice("easypay"))
		code := r.Text("#code")
		r.review("code", "Вашият код", "Your payment code")
		wantUnbroken(r)
		r.Click(`nav a[href$="?choose"]`)
		r.review("choice-with-code", "Изберете начин", "Choose how")
		r.Click(choice("easypay"))
		wantIn(t, r.Text("#code"), code)

		desk := r.NewTab()
		desk.Open(rig.Eval[string](r.Browser, `document.querySelector("#online").href`))
		desk.Click(payButton)
		desk.Text("#status")
		rig.Must(t, chromedp.Cancel(desk.Context))
		r.review("paid", "Платено", "Paid")

		r.Open(site.URL + "/epay/dashboard/payments")
		fillDashboardField(r.Browser, "q", "книги")
		r.Click("[role=search] button")
		r.review("search", "Търсене", "Search")
		wantIn(t, r.Text("tbody tr"), description, r.pick("Платено", "Paid"))
		wantIn(t, r.Text("tbody tr + tr"), r.pick("Отказано", "Denied"))
		r.Click("tbody a")
		wantIn(t, r.Text(".timeline"), code)
		r.review("payment", "Плащане №", "Invoice")
	}
}

// makeAndCopyLink returns what the Copy button put on the clipboard.
func makeAndCopyLink(r *reviewer, site *dashboardSite, description string) string {
	r.Open(site.URL + "/epay/dashboard/link?lang=" + r.language)
	fillDashboardField(r.Browser, "amount", "22,80")
	fillDashboardField(r.Browser, "description", description)
	r.Click(".fields button")
	r.review("link-ready", "Плащане №", "Invoice")
	r.Click("#copy")
	r.WaitText("#copied", r.pick("копирана", "was copied"))
	r.Click("input[name=q]")
	r.Do(chromedp.KeyEvent("v", chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	pasted := rig.Eval[string](r.Browser, `document.querySelector("input[name=q]").value`)
	if pasted != r.Text("#link") {
		r.t.Fatalf("the clipboard holds %q", pasted)
	}
	return pasted
}

// wantUnbroken narrows the page pixel by pixel, so that each "B-Pay" meets the end of a line.
func wantUnbroken(r *reviewer) {
	lines := rig.Eval[[]int](r.Browser, `(() => {
		const main = document.querySelector("main"), lines = new Set();
		for (let width = 360; width > 160; width--) {
			main.style.width = width + "px";
			const texts = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
			while (texts.nextNode()) {
				const at = texts.currentNode.data.indexOf("B-Pay"), word = new Range();
				if (at < 0) continue;
				word.setStart(texts.currentNode, at);
				word.setEnd(texts.currentNode, at + 5);
				lines.add(word.getClientRects().length);
			}
		}
		main.style.width = "";
		return [...lines];
	})()`)
	if len(lines) != 1 || lines[0] != 1 {
		r.t.Errorf("B-Pay takes %v lines", lines)
	}
}

func TestOfferIsChosenFromWithoutJavaScript(t *testing.T) {
	rig.Need(t, "chromium")
	site := startBrandedSite(t, "Книжарница Щъркел")
	site.mended.Store(true)
	_, link := createPayment(t, site.Example,
		`{"order": "A-1001", "amount": "22.80", "description": "Две книги", "offer": ["card", "easypay"]}`)
	b := rig.NewBrowser(t)
	b.DisableJavaScript()
	b.Open(link)
	b.Click(choice("easypay"))
	code := b.Text("#code")
	b.Click(`nav a[href$="?choose"]`)
	b.Click(choice("card"))
	b.Click("#gateway button")
	b.Click(payButton)
	b.WaitText("main:not(#sandbox) h1", "Платено")
	desk := rig.Do(t, http.StatusOK, http.MethodGet, site.URL+"/epay/sandbox/desk?lang=en&code="+code, "")
	if !strings.Contains(desk.Body, ">Expired<") {
		t.Errorf("the code that was left can still be paid:\n%s", desk.Body)
	}
}
