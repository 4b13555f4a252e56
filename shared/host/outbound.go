package host

import (
	"net/http"
	"net/url"
	"slices"
	"time"
)

// Outbound returns a client that calls only listed hosts, through redirects too. The
// hosts of the trusted URLs, which must come from settings, count as listed.
func (s *Settings) Outbound(timeout time.Duration, trusted ...string) *http.Client {
	allowed := Settings{AllowHosts: slices.Clone(s.AllowHosts)}
	for _, raw := range trusted {
		if u, err := url.Parse(raw); err == nil && u.Host != "" {
			allowed.AllowHosts = append(allowed.AllowHosts, u.Host)
		}
	}
	return &http.Client{Timeout: timeout, Transport: listedTransport{&allowed}}
}

type listedTransport struct{ settings *Settings }

func (t listedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if err := t.settings.CheckOutbound(request.URL); err != nil {
		if request.Body != nil {
			_ = request.Body.Close() // RoundTrip must close it; the refusal is the error to report
		}
		return nil, err
	}
	return http.DefaultTransport.RoundTrip(request)
}
