package sandbox

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

func sign(encoded, secret string) []byte {
	mac := hmac.New(sha1.New, []byte(secret))
	mac.Write([]byte(encoded))
	return mac.Sum(nil)
}

func seal(text, secret string) (encoded, checksum string) {
	encoded = base64.StdEncoding.EncodeToString([]byte(text))
	return encoded, hex.EncodeToString(sign(encoded, secret))
}

// unseal takes ENCODED and CHECKSUM from a form and returns the packet's
// fields, after checking that they name our merchant. It must be the last reader of
// the form, whose mistakes it reports.
func (s *Sandbox) unseal(form *fields) (*fields, error) {
	form.take("LANG")
	encoded, checksum := form.takeRequired("ENCODED"), form.takeRequired("CHECKSUM")
	if err := form.finish(); err != nil {
		return nil, err
	}
	merchant := s.merchant.Load()
	if merchant == nil {
		return nil, errNoMerchant
	}
	if strings.Contains(encoded, " ") {
		return nil, errors.New("ENCODED holds a space: was a + left unescaped?")
	}
	text, err := base64.StdEncoding.Strict().DecodeString(encoded)
	if err != nil || strings.ContainsAny(encoded, "\r\n") {
		return nil, errors.New("ENCODED must be padded base64 on one line")
	}
	given, err := hex.DecodeString(checksum)
	if err != nil || !hmac.Equal(given, sign(encoded, merchant.Secret)) {
		return nil, errors.New("CHECKSUM does not match: it must be the hex HMAC-SHA1 of the base64 text, keyed with the merchant's secret")
	}

	packet := &fields{values: map[string][]string{}, ignored: form.ignored}
	for n, line := range strings.Split(strings.TrimSuffix(string(text), "\n"), "\n") {
		key, value, ok := strings.Cut(line, "=")
		if strings.TrimSpace(line) == "" {
			continue
		}
		if !ok {
			return nil, fmt.Errorf("line %d of ENCODED is not KEY=value", n+1)
		}
		packet.add(key, value)
	}
	packet.take("LANG")
	checkMerchant(packet, merchant)
	return packet, nil
}

func checkMerchant(packet *fields, merchant *Merchant) {
	number, email := packet.take("MIN"), packet.take("EMAIL")
	if number == "" && email == "" {
		packet.reject("MIN", "or EMAIL is required")
	}
	if number != "" && number != merchant.MIN {
		packet.reject("MIN", "is not this merchant's")
	}
	if email != "" && !strings.EqualFold(email, merchant.Email) {
		packet.reject("EMAIL", "is not this merchant's")
	}
}
