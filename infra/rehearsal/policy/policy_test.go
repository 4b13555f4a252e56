package policy

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecide(t *testing.T) {
	var document Document
	require.NoError(t, json.Unmarshal([]byte(`{"Statement":[
		{"Effect":"Allow","Action":["s3:Get*","s3:PutObject"],"Resource":"bucket/jobs/*"},
		{"Effect":"Allow","Action":"secrets:Get","Resource":"key-??????"},
		{"Effect":"Deny","Principal":{"AWS":"*"},"Action":"s3:PutObject","Resource":"bucket/*",
			"Condition":{"ArnNotLike":{"aws:PrincipalArn":["role/*write/*"]}}},
		{"Effect":"Allow","Action":"odd:*","Resource":"*","Condition":{"DateLessThan":{"aws:CurrentTime":"2000"}}}
	]}`), &document))
	for _, c := range []struct{ role, action, resource, refusal string }{
		{"role/a", "s3:GetObject", "bucket/jobs/1/result", ""},
		{"role/a", "S3:getobject", "bucket/jobs/", ""},
		{"role/a", "s3:GetObject", "bucket/Jobs/1", "no policy allows"},
		{"role/a", "s3:DeleteObject", "bucket/jobs/1", "no policy allows"},
		{"role/a", "s3:PutObject", "bucket/jobs/1", "a policy denies"},
		{"role/write/a", "s3:PutObject", "bucket/jobs/1", ""},
		{"role/write/a", "s3:PutObject", "bucket/other", "no policy allows"},
		{"role/a", "secrets:Get", "key-AbC123", ""},
		{"role/a", "secrets:Get", "key-two-AbC123", "no policy allows"},
		{"role/a", "odd:Thing", "x", "cannot evaluate"},
	} {
		err := Decide(Request{Principal: c.role, Action: c.action, Resource: c.resource, Context: map[string]string{"aws:principalarn": c.role}}, document.Statement)
		if c.refusal == "" {
			assert.NoError(t, err, c)
		} else {
			assert.ErrorContains(t, err, c.refusal, c)
		}
	}
}
