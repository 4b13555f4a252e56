package wiring

import (
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// Helper is a function that exists only on AWS.
type Helper struct {
	// Name is the value of Function. The binary is built from functions/<Name>/lambda.
	Name  string
	Needs need.Set
	// Variables are those that it requires besides what its needs imply.
	Variables []string
}

// Authorizer is API Gateway's TOKEN authorizer, for every route that takes a token. It is
// configured by MUNIMENT_OIDC_ISSUER and MUNIMENT_OIDC_AUDIENCE. Its policy covers the
// whole stage, so its answer can be cached; each route checks its own scope.
func Authorizer() Helper {
	return Helper{Name: "authorizer", Needs: need.Table(table.Access, need.Read), Variables: []string{"MUNIMENT_OIDC_ISSUER"}}
}

// Containers creates and deletes containers through the engine, for functions that declare
// need.Containers and so hold no right to write OCFL themselves.
func Containers() Helper {
	return Helper{Name: "containers", Needs: need.Of(need.Engine(), need.OCFL(need.Erase))}
}

// PrincipalKey is the key in the authorizer's context whose value is an auth.Principal, as JSON.
const PrincipalKey = "principal"
