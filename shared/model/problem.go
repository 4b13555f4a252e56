package model

import "fmt"

// Problem is an RFC 9457 problem document: the body of every error reply.
type Problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	// Errors names every file concerned; Detail names only the first fifty.
	Errors []FileProblem `json:"errors,omitempty"`
}

// FileProblem is what is wrong with one file.
type FileProblem struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

func (p *Problem) Error() string { return fmt.Sprintf("%s (HTTP %d)", p.Detail, p.Status) }

// Error is one of a job's errors.
type Error struct {
	// ID is the resource concerned, if there is one.
	ID      *string `json:"id"`
	Message string  `json:"message"`
}

// Health is the reply from /health.
type Health struct {
	Status string `json:"status"`
}
