package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"regexp"
	"strings"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/model"
)

// keyed returns the URL of a path in the Archivematica API, with the server's own key.
func (s *cappedServer) keyed(path string) string {
	a := s.Archivematica
	return a.URL + "/api/v2/" + path + "?username=" + a.User + "&api_key=" + a.APIKey
}

func (s *cappedServer) createInArchivematica(resource string, fields map[string]any) string {
	got := s.call(http.MethodPost, s.keyed(resource+"/"), fields)
	require.Equal(s.t, http.StatusCreated, got.status, got.body)
	var made struct{ UUID string }
	require.NoError(s.t, json.Unmarshal([]byte(got.body), &made))
	return made.UUID
}

// location makes a location of a new pipeline.
func (s *cappedServer) location(purpose string) (id, pipeline string) {
	pipeline = s.createInArchivematica("pipeline", map[string]any{"uuid": uuid.NewString(), "description": "Test"})
	space := s.createInArchivematica("space", map[string]any{"access_protocol": "FS", "path": s.scratch().Path()})
	return s.createInArchivematica("location", map[string]any{"space": space, "purpose": purpose, "relative_path": "here", "pipeline": pipeline}), pipeline
}

func (s *cappedServer) store(more map[string]any) answer {
	fields := map[string]any{"package_type": "AIP", "current_location": uuid.NewString(), "origin_pipeline": uuid.NewString()}
	maps.Copy(fields, more)
	return s.call(http.MethodPost, s.keyed("file/"), fields)
}

func (s *cappedServer) swordDeposit(mets string) answer {
	collection, _ := s.location("SD")
	return s.send(http.MethodPost, s.keyed("location/"+collection+"/sword/collection/"), strings.NewReader(mets), len(mets), "In-Progress", "true")
}

var archivematicaCases = map[string][]overstep{
	"JSON to store or copy": bodyCases(func(s *cappedServer) string { return s.keyed("file/") }),
	"METS sent to SWORD":    {func(s *cappedServer, n int) answer { return s.swordDeposit(letters(n + 1)) }},
	"A text field":          {func(s *cappedServer, n int) answer { return s.store(map[string]any{"origin_path": letters(n + 1)}) }},
	"`misc_attributes`": {func(s *cappedServer, n int) answer {
		return s.store(map[string]any{"misc_attributes": map[string]string{"a": letters(n + 1 - len(`{"a":""}`))}})
	}},
	"A package's events and agents": {func(s *cappedServer, n int) answer {
		return s.send(http.MethodPost, s.keyed("file/"), repeated(`{"package_type": "AIP", "current_location": "", "origin_pipeline": "", "events": [`, " ", n-1, "]}"), -1)
	}},
	"Sources in one copy": {func(s *cappedServer, n int) answer {
		location, pipeline := s.location("CP")
		return s.call(http.MethodPost, s.keyed("location/"+location+"/"), map[string]any{"origin_location": location, "pipeline": pipeline, "files": make([]struct{}, n+1)})
	}},
	"Replicators of a location": {func(s *cappedServer, n int) answer {
		location, _ := s.location("AS")
		return s.call(http.MethodPatch, "/archivematica/locations/"+location, model.ArchivematicaLocationPatch{Replicators: new(make([]string, n+1))})
	}},
	"A file in a SWORD deposit": {func(s *cappedServer, n int) answer {
		receipt := s.swordDeposit(`<mets xmlns="http://www.loc.gov/METS/" LABEL="Maps" OBJID="maps:1"/>`)
		media := regexp.MustCompile(`file/[\w-]+/sword/media/`).FindString(receipt.body)
		require.NotEmpty(s.t, media, receipt.body)
		return s.declare(http.MethodPost, s.keyed(media), n+1, "Content-Disposition", "attachment; filename=a")
	}},
}
