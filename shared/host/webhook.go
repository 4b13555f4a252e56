package host

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

// SignatureHeader carries "sha256=" and the HMAC-SHA256 of a webhook's body, in hex.
const SignatureHeader = "X-Muniment-Signature"

// AlertMessage is the body that the webhook is sent.
type AlertMessage struct {
	Subject string    `json:"subject"`
	Detail  string    `json:"detail"`
	Time    time.Time `json:"time"`
}

// PostAlert sends an alert to the webhook, if there is one. It is signed if the key is not "".
func (s *Settings) PostAlert(ctx context.Context, key, subject, detail string) error {
	if s.Webhook == "" {
		return nil
	}
	body, err := json.Marshal(AlertMessage{Subject: subject, Detail: detail, Time: Now()})
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.Webhook, bytes.NewReader(body))
	if err != nil {
		return errors.New("the webhook is not a URL")
	}
	request.Header.Set("Content-Type", "application/json")
	if key != "" {
		mac := hmac.New(sha256.New, []byte(key))
		mac.Write(body)
		request.Header.Set(SignatureHeader, "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
	client := s.Outbound(10*time.Second, s.Webhook)
	// Following a redirect could turn the POST into a GET, and a lost alert into a success.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	reply, err := client.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err // a webhook's path is often its secret
	}
	if err != nil {
		return fmt.Errorf("calling the webhook at %s: %w", request.URL.Host, err)
	}
	defer reply.Body.Close()
	if reply.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("the webhook at %s answered %s", request.URL.Host, reply.Status)
	}
	return nil
}
