package route

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
)

var statuses = map[fault.Kind]int{
	fault.Invalid:         http.StatusBadRequest,
	fault.Unauthenticated: http.StatusUnauthorized,
	fault.Forbidden:       http.StatusForbidden,
	fault.NotFound:        http.StatusNotFound,
	fault.Conflict:        http.StatusConflict,
	fault.Gone:            http.StatusGone,
	fault.TooLarge:        http.StatusRequestEntityTooLarge,
	fault.TooMany:         http.StatusTooManyRequests,
	fault.Unprocessable:   http.StatusUnprocessableEntity,
	fault.Pending:         http.StatusServiceUnavailable,
	fault.Damaged:         http.StatusInternalServerError,
	fault.Upstream:        http.StatusBadGateway,
	fault.NotConfigured:   http.StatusNotImplemented,
}

// Status returns the HTTP status for an error.
func Status(err error) int {
	if status, ok := statuses[fault.KindOf(err)]; ok {
		return status
	}
	return http.StatusInternalServerError
}

// WriteError sends an error as an RFC 9457 problem document. Only a fault's words are
// shown: other errors may hold what the caller should not see.
func WriteError(w http.ResponseWriter, err error) {
	f, ok := errors.AsType[*fault.Error](err)
	if !ok {
		writeProblem(w, problem(http.StatusInternalServerError, "the server met an unexpected error; its log has the cause"))
		return
	}
	p := problem(Status(f), f.Error())
	for _, item := range f.Items {
		p.Errors = append(p.Errors, model.FileProblem{Path: item.Path, Message: item.Message})
	}
	switch f.Kind {
	case fault.Unauthenticated:
		w.Header().Set("WWW-Authenticate", `Bearer realm="muniment"`)
	case fault.Pending, fault.TooMany:
		w.Header().Set("Retry-After", "1")
	}
	writeProblem(w, p)
}

func problem(status int, detail string) model.Problem {
	return model.Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

func writeProblem(w http.ResponseWriter, p model.Problem) {
	for _, header := range []string{"Content-Length", "Content-Range", "Content-Disposition", "Content-Encoding", "Repr-Digest", "ETag", "Last-Modified", "Cache-Control"} {
		w.Header().Del(header)
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(p.Status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(p) // a caller who has gone cannot be told
}
