package epay

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

var (
	errChecksum = errors.New("checksum does not match")
	errEncoding = errors.New("encoded is not base64")
)

// signer holds the merchant's secret. ePay's checksum is HMAC-SHA1 of a packet's
// base64 text, the same in both directions.
type signer struct{ secret []byte }

func (s signer) sum(encoded string) []byte {
	mac := hmac.New(sha1.New, s.secret)
	mac.Write([]byte(encoded))
	return mac.Sum(nil)
}

// Seal signs a packet.
func (s signer) Seal(text []byte) protocol.Envelope {
	encoded := base64.StdEncoding.EncodeToString(text)
	return protocol.Envelope{Encoded: encoded, Checksum: hex.EncodeToString(s.sum(encoded))}
}

// open returns a packet's text, once its checksum is found to hold.
func (s signer) open(e protocol.Envelope) ([]byte, error) {
	claimed, err := hex.DecodeString(e.Checksum)
	if err != nil || !hmac.Equal(claimed, s.sum(e.Encoded)) {
		return nil, errChecksum
	}
	return unpack(e.Encoded)
}

func (s signer) verify(e protocol.Envelope) bool {
	_, err := s.open(e)
	return !errors.Is(err, errChecksum)
}

func unpack(encoded string) ([]byte, error) {
	text, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=\r\n"))
	if err != nil {
		return nil, errEncoding
	}
	return text, nil
}

var _ protocol.Sealer = signer{}
