package tastypie_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/archivematica/tastypie"
	"github.com/muniment-archive/muniment/shared/fault"
)

func FuzzFilters(f *testing.F) {
	for _, seed := range []string{"stored_date__range=2020-01-01,none", "related_packages__related_packages__status__iregex=^up", "current_location__used__in=", "uuid__=x", "status__in__in=1"} {
		f.Add(seed)
	}
	object := tastypie.Object{"uuid": "u", "status": "UPLOADED", "used": int64(1), "stored_date": tastypie.At(time.Unix(1e9, 0)), "related_packages": []string{"/api/v2/file/u/"}, "current_location": "/api/v2/location/l/"}
	f.Fuzz(func(t *testing.T, raw string) {
		query, _ := url.ParseQuery(raw)
		filters, err := tastypie.Filters("file", query)
		if err != nil {
			assert.Equal(t, fault.Invalid, fault.KindOf(err))
			return
		}
		_, err = tastypie.Match(filters, object, func(string, string) (tastypie.Object, error) { return object, nil })
		require.NoError(t, err)
	})
}
