package ui

import (
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/ocfl"
)

// The cookies.
const (
	sessionCookie = "session"
	attemptCookie = "sign-in"
	noticeCookie  = "notice"

	attemptLife = 15 * time.Minute
	noticeLife  = time.Minute
)

// newCookie names a cookie for this server alone, since browsers share cookies among a host's ports.
// Over HTTPS its prefix stops a neighbouring subdomain from setting it.
func (r *request) newCookie(kind string) *http.Cookie {
	cookie := &http.Cookie{Name: "muniment-" + kind + "-" + ocfl.Digest([]byte(r.Base()))[:8], Path: r.Root(), HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if r.base.Scheme == "https" {
		cookie.Name, cookie.Path, cookie.Secure = "__Host-"+cookie.Name, "/", true
	}
	return cookie
}

func (r *request) cookie(kind string) string {
	if cookie, err := r.Request.Cookie(r.newCookie(kind).Name); err == nil {
		return cookie.Value
	}
	return ""
}

// setCookie with no value removes the cookie.
func (r *request) setCookie(kind, value string, life time.Duration) {
	cookie := r.newCookie(kind)
	if cookie.Value, cookie.MaxAge = value, int(life/time.Second); value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(r.Writer, cookie)
}
