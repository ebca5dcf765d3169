package sandbox

import (
	"strconv"
	"strings"
)

const (
	maxDebtorName = 26
	// The desk shows this many lines, which limits the size of an entry.
	maxLinesShown = 5
)

// readBudget checks what a budget request adds to a request for a code, and
// returns the amount and the rows for the desk.
func readBudget(packet *fields, decode charset) (money, []detail) {
	packet.require("MERCHANT", "OBLIG_PERSON")
	details := append([]detail{
		{"recipient", packet.text("MERCHANT", decode, maxText)},
		{"debtor", packet.text("OBLIG_PERSON", decode, maxDebtorName)},
	}, packet.account()...)
	checkDebtor(packet)

	if !packet.has("TOTAL") && !packet.has("SUM1") {
		return packet.amount("AMOUNT"), append(details, detail{"statement", readLine(packet, decode, "")})
	}
	total, sum := packet.amount("TOTAL"), money(0)
	for n := 1; n == 1 || packet.has("SUM"+strconv.Itoa(n)); n++ {
		amount, statement := packet.amount("SUM"+strconv.Itoa(n)), readLine(packet, decode, strconv.Itoa(n))
		// The cap keeps the sum from overflowing and then matching the total by chance.
		sum = min(sum+amount, total+1)
		if n <= maxLinesShown {
			details = append(details, detail{"statement", statement + " (" + amount.String() + ")"})
		}
	}
	if sum != total {
		packet.reject("TOTAL", "is not the sum of SUM1, SUM2 and so on")
	}
	return total, details
}

func checkDebtor(packet *fields) {
	given := 0
	for _, id := range []struct {
		key   string
		valid func(string) bool
	}{{"EGN", validEGN}, {"LNC", validLNC}, {"BULSTAT", validBulstat}} {
		if packet.has(id.key) {
			given++
			packet.require(id.key)
			packet.check(id.key, id.valid, "is malformed or has a wrong check digit")
		}
	}
	if given != 1 {
		packet.reject("EGN, LNC or BULSTAT", "must be given, and only one of them")
	}
}

// readLine checks one line, whose keys end in n, and returns its statement.
func readLine(packet *fields, decode charset, n string) string {
	packet.require("STATEMENT"+n, "DOC_NO"+n)
	packet.paymentType("PSTATEMENT" + n)
	document := packet.text("DOC_NO"+n, decode, maxText)
	if document != "" {
		kind := document[:1]
		if !strings.Contains("1234569", kind) {
			packet.reject("DOC_NO"+n, "must start with a kind: 1 to 6, or 9")
		}
		if strings.Contains("236", kind) {
			packet.require("DOC_DATE" + n)
		}
		if strings.Contains("1245", kind) {
			packet.require("DATE_BEGIN"+n, "DATE_END"+n)
		}
	}
	packet.date("DOC_DATE" + n)
	begin, end := packet.date("DATE_BEGIN"+n), packet.date("DATE_END"+n)
	if !end.IsZero() && end.Before(begin) {
		packet.reject("DATE_END"+n, "is before DATE_BEGIN"+n)
	}
	return packet.text("STATEMENT"+n, decode, maxText)
}
