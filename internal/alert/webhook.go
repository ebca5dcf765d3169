package alert

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// MaxRetryAfter is the longest wait that a service can ask for.
	MaxRetryAfter = time.Hour
	maxAnswerSize = 64 << 10
)

// transport keeps no connection open, because alerts are rare.
var transport = &http.Transport{
	Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: maxAnswerSize,
}

func parseWebhook(u *url.URL) (Channel, error) {
	prefix, scheme, hasPrefix := strings.Cut(u.Scheme, "+")
	if hasPrefix {
		u.Scheme = scheme
	}
	found := slices.IndexFunc(services, func(s service) bool {
		if hasPrefix {
			return s.prefix == prefix
		}
		return inDomains(u, s.domains)
	})
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	if !isHTTP || hasPrefix && found < 0 {
		return Channel{}, errors.New("must be an http or https URL, or an smtp or smtps URL for e-mail. " +
			"Before http or https you may write discord+, googlechat+, teams+, telegram+ or ntfy+")
	}
	// Without a prefix any http URL is accepted, so that every config that Caddy once loaded still loads.
	if prefix == "telegram" && u.Query().Get("chat_id") == "" {
		return Channel{}, errors.New("needs the chat for Telegram: end it with /sendMessage?chat_id=<the chat's id>")
	}
	chosen := plainWebhook
	if found >= 0 {
		chosen = services[found]
	}
	send := func(ctx context.Context, message Message) error {
		target := *u
		body, header := chosen.format(&target, message)
		return post(ctx, &target, body, header)
	}
	return Channel{Name: chosen.name, send: send}, nil
}

// post uses the transport directly, so it follows no redirect.
func post(ctx context.Context, target *url.URL, body []byte, header http.Header) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), bytes.NewReader(body))
	if err != nil {
		return &Error{Reason: "it is not a URL", Refused: true}
	}
	request.Header = header
	request.Header.Set("User-Agent", "caddy-epay")
	if target.User != nil {
		password, _ := target.User.Password()
		request.SetBasicAuth(target.User.Username(), password)
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return connectionError(ctx)
	}
	defer func() { _ = response.Body.Close() }()
	status := response.StatusCode
	if status/100 == 2 {
		return nil
	}
	// The answer's text is not quoted, because it may repeat the URL.
	return &Error{
		Reason:     fmt.Sprintf("it answered %d", status),
		Status:     status,
		Refused:    status/100 == 4 && status != http.StatusTooManyRequests,
		RetryAfter: retryAfter(response),
	}
}

// retryAfter reads the Retry-After header, which holds seconds or a date. Discord and
// Telegram also give the seconds in the body of a 429.
func retryAfter(response *http.Response) time.Duration {
	header := response.Header.Get("Retry-After")
	seconds, _ := strconv.ParseFloat(header, 64)
	date, err := http.ParseTime(header)
	if err == nil {
		seconds = time.Until(date).Seconds()
	}
	if header == "" && response.StatusCode == http.StatusTooManyRequests {
		var body struct {
			Discord  float64 `json:"retry_after"`
			Telegram struct {
				Seconds float64 `json:"retry_after"`
			} `json:"parameters"`
		}
		_ = json.NewDecoder(io.LimitReader(response.Body, maxAnswerSize)).Decode(&body) // Any other body asks for no wait.
		seconds = max(body.Discord, body.Telegram.Seconds)
	}
	if seconds > 0 {
		return time.Duration(min(seconds, MaxRetryAfter.Seconds()) * float64(time.Second))
	}
	return 0
}
