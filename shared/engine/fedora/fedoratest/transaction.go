package fedoratest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"
)

// The states of a transaction. The closed ones read as Fedora's messages do.
const (
	open       = "is open"
	failed     = "is in a failed state"
	committing = "is being committed"
	committed  = "has already been committed"
	rolledBack = "has already been rolled back"
	expired    = "expired"
)

type transaction struct {
	id      string
	state   string
	expires time.Time
	// writer is held by one write, or by the commit.
	writer    sync.Mutex
	writes    map[string]*resource
	ancestors map[string]int
	exclusive map[string]bool
	shared    map[string]bool
	files     []string
}

func (s *Server) begin() *transaction {
	id := make([]byte, 16)
	_, _ = rand.Read(id) // never fails
	tx := &transaction{
		id: fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]), state: open, expires: time.Now().Add(s.options.Timeout),
		writes: map[string]*resource{}, ancestors: map[string]int{}, exclusive: map[string]bool{}, shared: map[string]bool{},
	}
	s.transactions[tx.id] = tx
	return tx
}

func (tx *transaction) closed() bool {
	return tx.state == committed || tx.state == rolledBack || tx.state == expired
}

func (tx *transaction) refusal(status int) error {
	return refuse(status, "Transaction with transactionId: %s %s.", tx.id, tx.state)
}

func (tx *transaction) poison() {
	if tx.state == open {
		tx.state = failed
	}
}

func (tx *transaction) put(r *resource) { place(tx.writes, tx.ancestors, r.ID, r) }

func (tx *transaction) close(state string) {
	for _, file := range tx.files {
		_ = os.Remove(file) // the folder is the test's own, and goes with it
	}
	tx.state, tx.files = state, nil
	tx.writes, tx.ancestors, tx.exclusive, tx.shared = nil, nil, nil, nil
}

func (s *Server) sweep() {
	for _, tx := range s.transactions {
		if (tx.state == open || tx.state == failed) && time.Now().After(tx.expires) {
			tx.close(expired)
		}
	}
}

// joined returns the transaction that a request names, and renews it.
func (s *Server) joined(r *http.Request) (*transaction, error) {
	name := r.Header.Get("Atomic-ID")
	if name == "" {
		return nil, nil
	}
	tx := s.transactions[strings.TrimPrefix(name, "http://"+r.Host+BasePath+"/fcr:tx/")]
	switch {
	case tx == nil:
		return nil, refuse(http.StatusConflict, "No Transaction found with transactionId: %s", name)
	case tx.closed():
		return nil, tx.refusal(http.StatusConflict)
	}
	tx.expires = time.Now().Add(s.options.Timeout)
	return tx, nil
}

func (s *Server) lock(tx *transaction, id string, exclusive bool) error {
	for _, other := range s.transactions {
		if other != tx && (other.exclusive[id] || exclusive && other.shared[id]) {
			message := fmt.Sprintf(`{"message":%q}`, "Cannot update "+id+" because it is being updated by another client.")
			return &refusal{status: http.StatusConflict, contentType: "application/json", message: message}
		}
	}
	if exclusive {
		tx.exclusive[id] = true
	} else {
		tx.shared[id] = true
	}
	return nil
}

func (s *Server) serveTransaction(w http.ResponseWriter, r *http.Request, id string) error {
	if id == "" && r.Method == http.MethodPost {
		tx := s.begin()
		w.Header().Set("Location", "http://"+r.Host+BasePath+"/fcr:tx/"+tx.id)
		w.Header().Set("Expires", tx.expires.UTC().Format(http.TimeFormat))
		w.WriteHeader(http.StatusCreated)
		return nil
	}
	tx := s.transactions[id]
	if tx == nil {
		return refuse(http.StatusNotFound, "No Transaction found with transactionId: %s", id)
	}
	if r.Method == http.MethodPut || r.Method == http.MethodDelete || r.Method == http.MethodPost && tx.state == committing {
		s.unlocked(tx.writer.Lock)
		defer tx.writer.Unlock()
	}
	if tx.closed() {
		return tx.refusal(http.StatusGone)
	}
	switch r.Method {
	case http.MethodPost:
		s.hooks.keepAlives++
		tx.expires = time.Now().Add(s.options.Timeout)
		fallthrough
	case http.MethodGet:
		w.Header().Set("Atomic-Expires", tx.expires.UTC().Format(http.TimeFormat))
	case http.MethodDelete:
		tx.close(rolledBack)
	case http.MethodPut:
		hook := s.hooks.commit
		s.hooks.commit = commitHook{}
		if err := s.commit(r.Context(), tx, hook); err != nil {
			return err
		}
	default:
		return refuse(http.StatusMethodNotAllowed, "Method Not Allowed")
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// commit goes on when the client has gone. As in Fedora, the OCFL is written before the index.
func (s *Server) commit(ctx context.Context, tx *transaction, hook commitHook) (err error) {
	if tx.state != open {
		defer tx.close(rolledBack)
		return tx.refusal(http.StatusConflict)
	}
	tx.state = committing
	s.unlocked(func() {
		if hook.hold != nil {
			hook.hold()
		}
		err = s.store(context.WithoutCancel(ctx), tx.writes)
	})
	if err != nil {
		tx.close(rolledBack)
		return refuse(http.StatusConflict, "Failed to commit transaction %s: %v", tx.id, err)
	}
	if !hook.crash {
		for id, r := range tx.writes {
			s.index(id, r)
		}
	}
	tx.close(committed)
	if hook.crash {
		s.forget()
	}
	if hook.crash || hook.loseReply {
		panic(http.ErrAbortHandler)
	}
	return nil
}

func (s *Server) forget() {
	for id, tx := range s.transactions {
		if tx.state != committing {
			tx.close(rolledBack)
			delete(s.transactions, id)
		}
	}
}
