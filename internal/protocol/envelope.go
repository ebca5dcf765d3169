package protocol

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/url"
	"strings"
)

// Envelope is a packet as it travels: base64 text and its checksum.
type Envelope struct {
	Encoded  string
	Checksum string
}

// Sealer signs a packet with the merchant's secret, which this package never sees.
type Sealer interface {
	Seal(text []byte) Envelope
}

const maxFormFields = 64

// ReadEnvelope finds the two fields in a form or multipart body, whatever their
// letter case.
func ReadEnvelope(contentType string, body []byte) (Envelope, error) {
	var e Envelope
	set := func(name, value string) {
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "encoded":
			e.Encoded = value
		case "checksum":
			e.Checksum = strings.TrimSpace(value)
		}
	}
	if strings.HasPrefix(strings.ToLower(contentType), "multipart/") {
		_, params, _ := mime.ParseMediaType(contentType)
		readMultipart(multipart.NewReader(bytes.NewReader(body), params["boundary"]), set)
	} else {
		readForm(string(bytes.TrimPrefix(body, []byte("\uFEFF"))), set)
	}
	if e.Encoded == "" || e.Checksum == "" {
		return e, errors.New("the form fields encoded and checksum are required")
	}
	return e, nil
}

func readForm(body string, set func(name, value string)) {
	for i := 0; body != "" && i < maxFormFields; i++ {
		var field string
		field, body, _ = strings.Cut(body, "&")
		name, escaped, _ := strings.Cut(field, "=")
		// Base64 has no spaces, so a "+" is itself even when it was not escaped.
		if value, err := url.PathUnescape(strings.TrimSpace(escaped)); err == nil {
			set(name, value)
		}
	}
}

func readMultipart(r *multipart.Reader, set func(name, value string)) {
	for range maxFormFields {
		part, err := r.NextPart()
		if err != nil {
			return
		}
		if value, err := io.ReadAll(part); err == nil {
			set(part.FormName(), string(value))
		}
	}
}
