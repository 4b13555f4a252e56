package fedoratest

import (
	"net/http"
	"slices"
	"strings"
	"sync"
)

type hooks struct {
	commit     commitHook
	failures   []plannedFailure
	keepAlives int
}

type commitHook struct {
	loseReply, crash bool
	hold             func()
}

type plannedFailure struct {
	method, pathPart string
	status           int
}

func (h *hooks) failure(r *http.Request, tx *transaction) error {
	for i, planned := range h.failures {
		if r.Method == planned.method && strings.Contains(r.URL.Path, planned.pathPart) {
			h.failures = slices.Delete(h.failures, i, i+1)
			if tx != nil {
				tx.poison()
			}
			return refuse(planned.status, "%s", http.StatusText(planned.status))
		}
	}
	return nil
}

func (s *Server) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// FailNext answers the next request with that method, and that text in its decoded
// path, with the status. The request does nothing but poison its transaction.
func (s *Server) FailNext(method, pathPart string, status int) {
	s.locked(func() { s.hooks.failures = append(s.hooks.failures, plannedFailure{method, pathPart, status}) })
}

// LoseNextCommitReply lets the next commit succeed, and then drops its connection.
func (s *Server) LoseNextCommitReply() { s.locked(func() { s.hooks.commit.loseReply = true }) }

// CrashInNextCommit lets the next commit write its OCFL, and then restarts before indexing it.
func (s *Server) CrashInNextCommit() { s.locked(func() { s.hooks.commit.crash = true }) }

// HoldNextCommit makes the next commit slow: it begins, and waits for release before it writes.
func (s *Server) HoldNextCommit() (begun <-chan struct{}, release func()) {
	started, released := make(chan struct{}), make(chan struct{})
	s.locked(func() {
		s.hooks.commit.hold = func() {
			close(started)
			<-released
		}
	})
	return started, sync.OnceFunc(func() { close(released) })
}

// ExpireTransactions times out every open transaction.
func (s *Server) ExpireTransactions() {
	s.locked(func() {
		for _, tx := range s.transactions {
			if tx.state == open || tx.state == failed {
				tx.close(expired)
			}
		}
	})
}

// ForgetTransactions is a restart: open and closed transactions alike become unknown.
func (s *Server) ForgetTransactions() { s.locked(s.forget) }

// OpenTransactions counts the transactions that have not ended.
func (s *Server) OpenTransactions() (count int) {
	s.locked(func() {
		s.sweep()
		for _, tx := range s.transactions {
			if !tx.closed() {
				count++
			}
		}
	})
	return count
}

// KeepAlives counts the keep-alives that have renewed a transaction.
func (s *Server) KeepAlives() (count int) {
	s.locked(func() { count = s.hooks.keepAlives })
	return count
}
