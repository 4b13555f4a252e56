package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/model"
)

// pathOf returns a path of some length whose names are all short enough.
func pathOf(length int) string {
	return strings.Repeat(letters(99)+"/", (length-1)/100) + letters((length-1)%100+1)
}

func levels(depth int) string { return strings.Repeat("a/", depth-1) + "a" }

// importFolder submits a job that adds a folder.
func (s *cappedServer) importFolder(path string) answer {
	return s.call(http.MethodPost, s.Storage+"/import", model.ImportJob{
		ArchivalGroup: s.Client.ID("lib/book"), ArchivalGroupName: new("Book"), ContainersToAdd: []model.Container{{Resource: model.Resource{ID: s.Client.ID("lib/book/" + path)}}},
	})
}

// sparse makes a file of some size that takes no room.
func (s *cappedServer) sparse(path, head string, size int) {
	tree{filepath.Base(path): head}.writeTo(s.t, filepath.Dir(path))
	require.NoError(s.t, os.Truncate(path, int64(size)))
}

// bodyCases pass a body's limit as declared, as a stream, and once it is expanded.
func bodyCases(url func(*cappedServer) string) []overstep {
	return []overstep{
		func(s *cappedServer, n int) answer { return s.declare(http.MethodPost, url(s), n+1) },
		func(s *cappedServer, n int) answer {
			return s.send(http.MethodPost, url(s), repeated("", " ", n+1, ""), -1)
		},
		func(s *cappedServer, n int) answer {
			body := bytes.NewReader(packed(s.t, "", " ", n+1, ""))
			return s.send(http.MethodPost, url(s), body, body.Len(), "Content-Encoding", "gzip")
		},
	}
}

func (s *cappedServer) importJSON(head, piece string, count int, tail string) answer {
	return s.send(http.MethodPost, s.Storage+"/import", repeated(head, piece, count, tail), -1)
}

func (s *cappedServer) registerClient(wanted model.NewClient) answer {
	wanted.Scopes = []string{"read"}
	return s.call(http.MethodPost, "/clients", wanted)
}

func (s *cappedServer) askForToken(form string) answer {
	return s.send(http.MethodPost, "/oauth/token", strings.NewReader(form), len(form), "Content-Type", "application/x-www-form-urlencoded")
}

var requestCases = map[string][]overstep{
	"A file's or folder's name":   {func(s *cappedServer, n int) answer { return s.importFolder(letters(n + 1)) }},
	"A path in an Archival Group": {func(s *cappedServer, n int) answer { return s.importFolder(pathOf(n + 1)) }},
	"Its depth in the group":      {func(s *cappedServer, n int) answer { return s.importFolder(levels(n + 1)) }},
	"The path of a container or an Archival Group": {
		func(s *cappedServer, n int) answer { return s.call(http.MethodPut, "/repository/"+pathOf(n+1), nil) },
		func(s *cappedServer, n int) answer {
			return s.call(http.MethodPost, "/deposits", model.DepositRequest{ArchivalGroup: s.Client.ID(pathOf(n + 1))})
		},
	},
	"Its depth in the repository": {func(s *cappedServer, n int) answer { return s.call(http.MethodPut, "/repository/"+levels(n+1), nil) }},
	"A display name, a removal's reason or a comment": {
		func(s *cappedServer, n int) answer {
			return s.call(http.MethodPut, "/repository/named", model.Container{Name: letters(n + 1)})
		},
		func(s *cappedServer, n int) answer {
			return s.call(http.MethodPost, "/removals", model.NewRemoval{ArchivalGroup: s.Client.ID("lib/book"), Reason: letters(n + 1)})
		},
	},

	"Headers":                 {func(s *cappedServer, n int) answer { return s.get("/health", "X-Long", letters(n+4<<10)) }},
	"A JSON body":             bodyCases(func(*cappedServer) string { return "/deposits" }),
	"A body that lists files": bodyCases(func(s *cappedServer) string { return s.Storage + "/import" }),
	"A job passed by `jobLocation`": {func(s *cappedServer, n int) answer {
		job := s.scratch()
		s.sparse(job.Path(), "{", n+1)
		return s.unread(func() answer {
			return s.call(http.MethodPost, s.Storage+"/import", model.ImportJob{JobLocation: job.String()})
		})
	}},
	"Items in all of a body's lists, and so changes in a job": {
		func(s *cappedServer, n int) answer {
			return s.importJSON(`{"binariesToAdd": [`, "{},", n-1, `{}], "binariesToDelete": [{}]}`)
		},
		func(s *cappedServer, n int) answer { return s.importJSON("{", `"a":0,`, n+20, `"a":0}`) },
	},
	"Nesting of JSON":  {func(s *cappedServer, n int) answer { return s.importJSON("", "[", n+1, strings.Repeat("]", n+1)) }},
	"A string in JSON": {func(s *cappedServer, n int) answer { return s.importJSON(`{"id": "`, "a", n+1, `"}`) }},

	"`pageSize` of deposits": {func(s *cappedServer, n int) answer { return s.get(fmt.Sprint("/deposits?pageSize=", n+1)) }},
	"`pageSize` of a search": {func(s *cappedServer, n int) answer { return s.get(fmt.Sprint("/search?text=a&pageSize=", n+1)) }},
	"A search's `text`":      {func(s *cappedServer, n int) answer { return s.get("/search?text=" + letters(n+1)) }},

	"A client's name": {func(s *cappedServer, n int) answer { return s.registerClient(model.NewClient{Name: letters(n + 1)}) }},
	"A client's id": {func(s *cappedServer, n int) answer {
		return s.registerClient(model.NewClient{Name: "a", ClientID: letters(n + 1)})
	}},
	"Containers that a client is confined to": {func(s *cappedServer, n int) answer {
		return s.registerClient(model.NewClient{Name: "a", Containers: slices.Repeat([]string{"lib"}, n+1)})
	}},
	"A form sent to the issuer": {func(s *cappedServer, n int) answer { return s.askForToken(letters(n + 1)) }},
	"Wrong secrets, from all callers together": {func(s *cappedServer, n int) (got answer) {
		const form = "grant_type=client_credentials&client_id=admin&client_secret="
		tries := 0
		for ; got.status != http.StatusTooManyRequests && tries < 1000; tries++ {
			got = s.askForToken(form + "wrong")
		}
		assert.Greater(s.t, tries, n)
		assert.Equal(s.t, http.StatusOK, s.askForToken(form+s.ClientSecret).status)
		return got
	}},
}
