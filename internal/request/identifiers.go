package request

import (
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

var (
	ibanShape = regexp.MustCompile(`^BG\d\d[A-Z]{4}\d{6}[A-Z0-9]{8}$`)
	bicShape  = regexp.MustCompile(`^[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?$`)
	minShape  = regexp.MustCompile(`^[A-Z]?\d{1,20}$`)
)

// IsMIN reports whether s looks like an ePay customer number. Demo accounts
// start with a letter.
func IsMIN(s string) bool { return minShape.MatchString(s) }

func weigh(digits string, weights ...int) int {
	sum := 0
	for i, w := range weights {
		sum += w * int(digits[i]-'0')
	}
	return sum
}

func validEGN(s string) bool {
	if len(s) != 10 || !textutil.IsDigits(s) {
		return false
	}
	year, month, day := weigh(s, 10, 1), weigh(s[2:], 10, 1), weigh(s[4:], 10, 1)
	switch {
	case month > 40:
		year, month = year+2000, month-40
	case month > 20:
		year, month = year+1800, month-20
	default:
		year += 1900
	}
	born := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return int(born.Month()) == month && born.Day() == day &&
		weigh(s, 2, 4, 8, 5, 10, 9, 7, 3, 6)%11%10 == int(s[9]-'0')
}

func validLNC(s string) bool {
	return len(s) == 10 && textutil.IsDigits(s) && weigh(s, 21, 19, 17, 13, 11, 9, 7, 3, 1)%10 == int(s[9]-'0')
}

func validBULSTAT(s string) bool {
	if len(s) != 9 && len(s) != 13 || !textutil.IsDigits(s) {
		return false
	}
	holds := func(digits string, first, fallback []int) bool {
		check := weigh(digits, first...) % 11
		if check == 10 {
			check = weigh(digits, fallback...) % 11 % 10
		}
		return check == int(digits[len(first)]-'0')
	}
	return holds(s, []int{1, 2, 3, 4, 5, 6, 7, 8}, []int{3, 4, 5, 6, 7, 8, 9, 10}) &&
		(len(s) == 9 || holds(s[8:], []int{2, 7, 3, 5}, []int{4, 9, 5, 7}))
}

func validIBAN(s string) bool {
	if !ibanShape.MatchString(s) {
		return false
	}
	var rest int64
	for _, c := range s[4:] + s[:4] {
		value, _ := strconv.ParseInt(string(c), 36, 64)
		if value > 9 {
			rest *= 10
		}
		rest = (rest*10 + value) % 97
	}
	return rest == 1
}

// ungroup removes the spaces and hyphens with which people group a long number.
func ungroup(s string) string {
	return strings.ToUpper(textutil.Keep(s, func(r rune) bool { return !unicode.IsSpace(r) && r != '-' }))
}
