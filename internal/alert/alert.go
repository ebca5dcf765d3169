// Package alert sends one message to one channel: e-mail, a chat service or a webhook.
// It knows each service's format and limits. Package health decides what is sent, and when.
//
// A channel's URL is a secret, so no error of this package quotes any part of it.
package alert

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// Timeout is how long one attempt to send may take.
const Timeout = 10 * time.Second

// maxURLLength is several times the length of the longest webhook URL that a service gives out.
const maxURLLength = 8192

// Channel is one URL of alert_url.
type Channel struct {
	// Name is the kind of channel, such as "Discord" or "e-mail".
	Name string
	// ID is the same for the same URL on every node, and is safe to store.
	ID string

	send func(context.Context, Message) error
}

// Error says why a message was not delivered.
type Error struct {
	// Reason is a clause about the channel, such as "it answered 404".
	Reason string
	// Status is the HTTP status or the SMTP reply code, or 0 if there was none.
	Status int
	// Refused says that the same message will fail again until someone corrects the setup.
	Refused bool
	// RetryAfter is how long the service asked us to wait, or 0.
	RetryAfter time.Duration
}

func (e *Error) Error() string { return e.Reason }

// Parse checks a URL of alert_url. It makes no connection. Its error continues a
// sentence that starts with the option's name.
func Parse(address string) (Channel, error) {
	if len(address) > maxURLLength {
		return Channel{}, fmt.Errorf("must be at most %d characters long", maxURLLength)
	}
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Hostname() == "" {
		return Channel{}, errors.New("must be an http or https URL, or an smtp or smtps URL for e-mail. " +
			"In a password, write / as %2F, # as %23, ? as %3F and % as %25")
	}
	parse := parseWebhook
	if u.Scheme == "smtp" || u.Scheme == "smtps" {
		parse = parseMail
	}
	id := digest(u)
	channel, err := parse(u)
	channel.ID = id
	return channel, err
}

// digest leaves out the password, which could be guessed from a digest if it is weak.
func digest(u *url.URL) string {
	sum := sha256.Sum256([]byte(u.Redacted()))
	return hex.EncodeToString(sum[:6])
}

// Send makes one attempt. Any error is an *Error.
func (c Channel) Send(ctx context.Context, message Message) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	return c.send(ctx, message)
}

// connectionError uses our own words, because Go's error names the host, which may be the secret.
func connectionError(ctx context.Context) *Error {
	deadline, _ := ctx.Deadline()
	if !time.Now().Before(deadline) {
		return &Error{Reason: fmt.Sprintf("it did not answer within %s", Timeout)}
	}
	return &Error{Reason: "it could not be reached: check its host, port and certificate"}
}
