package sandbox

import (
	"net/http"
	"strings"
	"testing"
)

func TestWhatOtherLibrariesSendIsTaken(t *testing.T) {
	lowerCase := strings.NewReplacer("ENCODED=", "encoded=", "CHECKSUM=", "checksum=").Replace
	inUTF8 := edit(bill, "DESCR=Тест", "ENCODING=utf-8")
	for name, c := range map[string]struct{ path, form, want string }{
		"a POST for a code":   {billPath, signed(bill).Encode(), "IDN="},
		"UTF-8 for a code":    {billPath, signed(inUTF8).Encode(), "IDN="},
		"lower-case names":    {"/", "page=paylogin&" + lowerCase(signed(strings.Replace(example, "AMOUNT", "amount", 1)).Encode()), "22.80"},
		"LANG for an account": {"/", "PAGE=paylogin&LANG=EN&" + signed(example+"\nLANG=en").Encode(), "Simulation: Payment"},
		"a card with no LANG": {"/", "PAGE=credit_paydirect&" + signed(example).Encode(), "22.80"},
		"blank lines":         {"/", "PAGE=paylogin&" + signed("\n"+example+"\n\n").Encode(), "22.80"},
		"unknown fields":      {"/", "PAGE=paylogin&submit=Go&" + signed(example+"\nCOLOUR=red").Encode(), "<dd>SUBMIT, COLOUR</dd>"},
	} {
		if got := newFixture(t).do(http.MethodPost, c.path, c.form); got.status != http.StatusOK ||
			!strings.Contains(got.body, c.want) {
			t.Errorf("%s: got %d %s", name, got.status, got.body)
		}
	}
	f := newFixture(t)
	desk := f.do(http.MethodGet, "/desk?code="+f.code(billPath, inUTF8+"\nCOLOUR=red"), "").body
	if !strings.Contains(desk, "<dd>Тест</dd>") || !strings.Contains(desk, `class="ignored"`) {
		t.Errorf("the desk shows %s", desk)
	}
}
