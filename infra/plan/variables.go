package plan

import (
	"maps"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// The variables of host.Settings that the deployment fills, or gives to some functions only.
const (
	rootVariable      = "MUNIMENT_ROOT"
	workingVariable   = "MUNIMENT_WORKING"
	stateVariable     = "MUNIMENT_STATE"
	replicasVariable  = "MUNIMENT_REPLICAS"
	issuerVariable    = "MUNIMENT_OIDC_ISSUER"
	audienceVariable  = "MUNIMENT_OIDC_AUDIENCE"
	uiClientVariable  = "MUNIMENT_UI_CLIENT_ID"
	maxStreamVariable = "MUNIMENT_MAX_STREAM"
	clamVariable      = "MUNIMENT_CLAM_DATABASE"
)

func (p *Plan) variables(f *Function) map[string]string {
	c := &p.Config
	v := maps.Clone(c.Settings)
	v[wiring.Function], v[wiring.Environment] = f.Name, c.Env
	// Every function is told where Muniment's own storage is, so that it can refuse a job that names it.
	v[rootVariable] = "s3://" + c.Bucket(BucketOCFL)
	v[workingVariable] = "s3://" + c.Bucket(BucketWorking)
	v[stateVariable] = "s3://" + c.Bucket(BucketState)
	var replicas []string
	for _, uri := range c.Replicas {
		replicas = append(replicas, strings.ReplaceAll(uri.String(), ",", "%2C"))
	}
	if c.ReplicaBucket != "" {
		replicas = append(replicas, "s3://"+c.Bucket(BucketReplica))
	}
	v[replicasVariable] = strings.Join(replicas, ",")

	p.callerVariables(f, v)
	if !f.Image {
		delete(v, clamVariable)
	}
	for _, n := range f.Needs {
		p.needVariables(n, v)
	}
	maps.DeleteFunc(v, func(_, value string) bool { return value == "" })
	return v
}

// callerVariables sets what only functions that face callers have, and takes it from the rest.
func (p *Plan) callerVariables(f *Function, v map[string]string) {
	c := &p.Config
	for _, api := range apis {
		delete(v, urlVariable(api))
		if f.Kind == Route && p.API(api) != nil {
			v[urlVariable(api)] = c.URL(api)
		}
	}
	if c.Cognito() {
		v[issuerVariable] = Import(ExportIssuer)
		if p.API(route.Preservation) != nil {
			v[uiClientVariable] = Import(ExportUIClient)
		}
	}
	if f.Kind != Route {
		delete(v, uiClientVariable)
		delete(v, maxStreamVariable)
	}
	if f.Kind != Route && f.Kind != Authorizer {
		delete(v, issuerVariable)
		delete(v, audienceVariable)
	}
}

func (p *Plan) needVariables(n need.Need, v map[string]string) {
	c := &p.Config
	switch n.Kind {
	case need.KindTable:
		for _, name := range tablesOf(n) {
			v[wiring.Table(name)] = c.Table(name)
		}
	case need.KindWorkflow:
		v[wiring.WorkflowPrefix] = c.StateMachineARN("")
	case need.KindSecret:
		v[wiring.SecretPrefix] = c.SecretPrefix()
	case need.KindContainers:
		v[wiring.ContainersFunction] = c.containers().AWSName
	case need.KindEngine:
		v[wiring.Engine] = Import(ExportEngine)
		if c.Fedora() {
			v[wiring.FedoraURL] = "http://fedora." + c.FedoraNamespace() + ":" + strconv.Itoa(FedoraPort) + "/fcrepo/rest"
			v[wiring.FedoraSecret] = Import(ExportFedoraSecret)
			if c.FedoraJobs > 0 {
				v[wiring.FedoraJobs] = strconv.Itoa(c.FedoraJobs)
			}
		}
	}
}

func tablesOf(n need.Need) []table.Name {
	if n.Name == "" {
		return table.Names()
	}
	return []table.Name{table.Name(n.Name)}
}
