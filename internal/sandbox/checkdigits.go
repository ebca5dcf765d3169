package sandbox

import (
	"regexp"
	"strings"
	"time"
)

var (
	tenDigits      = regexp.MustCompile(`^\d{10}$`)
	bulstatPattern = regexp.MustCompile(`^\d{9}(\d{4})?$`)
	ibanPattern    = regexp.MustCompile(`^[A-Z]{2}\d{2}[A-Z\d]{11,30}$`)
)

// weightedSum sums the leading digits, each multiplied by its weight.
func weightedSum(digits string, weights ...int) int {
	sum := 0
	for i, weight := range weights {
		sum += int(digits[i]-'0') * weight
	}
	return sum
}

func validEGN(egn string) bool {
	if !tenDigits.MatchString(egn) {
		return false
	}
	year, month, day := 1900+weightedSum(egn, 10, 1), weightedSum(egn[2:], 10, 1), weightedSum(egn[4:], 10, 1)
	switch {
	case month > 40:
		year, month = year+100, month-40
	case month > 20:
		year, month = year-100, month-20
	}
	born := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return int(born.Month()) == month && born.Day() == day &&
		weightedSum(egn, 2, 4, 8, 5, 10, 9, 7, 3, 6)%11%10 == int(egn[9]-'0')
}

func validLNC(lnc string) bool {
	return tenDigits.MatchString(lnc) && weightedSum(lnc, 21, 19, 17, 13, 11, 9, 7, 3, 1)%10 == int(lnc[9]-'0')
}

func validBulstat(number string) bool {
	if !bulstatPattern.MatchString(number) {
		return false
	}
	checkDigitMatches := func(digits string, first, second []int) bool {
		check := weightedSum(digits, first...) % 11
		if check == 10 {
			check = weightedSum(digits, second...) % 11 % 10
		}
		return check == int(digits[len(first)]-'0')
	}
	return checkDigitMatches(number, []int{1, 2, 3, 4, 5, 6, 7, 8}, []int{3, 4, 5, 6, 7, 8, 9, 10}) &&
		(len(number) == 9 || checkDigitMatches(number[8:], []int{2, 7, 3, 5}, []int{4, 9, 5, 7}))
}

func validIBAN(iban string) bool {
	if !ibanPattern.MatchString(iban) || strings.HasPrefix(iban, "BG") && len(iban) != 22 {
		return false
	}
	rest := 0
	for _, c := range iban[4:] + iban[:4] {
		if c >= 'A' {
			rest = (rest*100 + int(c-'A') + 10) % 97
		} else {
			rest = (rest*10 + int(c-'0')) % 97
		}
	}
	return rest == 1
}
