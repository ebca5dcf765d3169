package payment

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Amount is money in cents. In a payment, zero means that the amount is not known.
type Amount int64

// ePay takes amounts above 0.01. The upper limit is ours.
const (
	MinAmount Amount = 2
	MaxAmount Amount = 999_999_999_99
)

const maxAmountLength = 40

var (
	errAmountForm      = errors.New(`must be a positive decimal such as "22.80"`)
	errAmountAmbiguous = errors.New(`is ambiguous, as the separator may mark thousands or decimals: write it with two decimals and no thousands separator`)
	errAmountFraction  = errors.New("has a fraction of a cent: round it to two decimals")
	errAmountLarge     = errors.New("must be at most " + MaxAmount.String())

	ambiguousAmount = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	// Each spelling captures the whole part and the decimals.
	amountSpellings = []*regexp.Regexp{
		regexp.MustCompile(`^(\d+)(?:[.,](\d+))?$`),
		regexp.MustCompile(`^()[.,](\d+)$`),
		regexp.MustCompile(`^([1-9]\d{0,2}(?:[ ']\d{3})+)(?:[.,](\d+))?$`),
		regexp.MustCompile(`^([1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d+))?$`),
		regexp.MustCompile(`^([1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d+))?$`),
	}
	plainNumber = regexp.MustCompile(`^\d+(\.\d+)?([eE][+-]?\d{1,2})?$`)
)

// String gives two decimals, or "" for zero.
func (a Amount) String() string {
	if a == 0 {
		return ""
	}
	return a.Decimal()
}

// Decimal gives two decimals, also for zero.
func (a Amount) Decimal() string {
	sign, cents := "", uint64(a)
	if a < 0 {
		sign, cents = "-", -cents
	}
	return fmt.Sprintf("%s%d.%02d", sign, cents/100, cents%100)
}

// ParseAmount reads an amount as people write it: "22.8", "22,80", "1 234,50".
func ParseAmount(s string) (Amount, error) {
	if len(s) > maxAmountLength {
		return 0, errAmountForm
	}
	s = strings.Join(strings.FieldsFunc(s, unicode.IsSpace), " ")
	if ambiguousAmount.MatchString(s) {
		return 0, errAmountAmbiguous
	}
	for _, spelling := range amountSpellings {
		if m := spelling.FindStringSubmatch(s); m != nil {
			whole, decimals := textutil.Keep(m[1], textutil.IsDigit), m[2]
			if len(decimals) >= floatDecimals {
				return ParseNumber("0" + whole + "." + decimals)
			}
			return fromDigits(whole, decimals)
		}
	}
	return 0, errAmountForm
}

// floatDecimals or more decimals are not written by a person: they are a float that was turned into text.
const floatDecimals = 6

// floatError is how far from a whole cent a shop's sum of floats may be: 0.000001.
var floatError = big.NewRat(1, 1_000_000)

// ParseNumber reads a JSON number, in which a point always marks decimals.
func ParseNumber(s string) (Amount, error) {
	if len(s) > maxAmountLength || !plainNumber.MatchString(s) {
		return 0, errAmountForm
	}
	exact, _ := new(big.Rat).SetString(s)
	nearest := exact.FloatString(2)
	distance, _ := new(big.Rat).SetString(nearest)
	distance.Sub(distance, exact)
	distance.Abs(distance)
	if distance.Cmp(floatError) > 0 {
		return 0, errAmountFraction
	}
	whole, decimals, _ := strings.Cut(nearest, ".")
	return fromDigits(whole, decimals)
}

func fromDigits(whole, decimals string) (Amount, error) {
	decimals = strings.TrimRight(decimals, "0")
	if len(decimals) > 2 {
		return 0, errAmountFraction
	}
	cents, err := strconv.ParseInt(whole+(decimals + "00")[:2], 10, 64)
	if err != nil || Amount(cents) > MaxAmount {
		return 0, errAmountLarge
	}
	return Amount(cents), nil
}
