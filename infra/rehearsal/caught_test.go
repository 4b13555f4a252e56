package rehearsal

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/proxy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/table"
)

// These tests show that the rehearsal can fail.

type object = map[string]any

func variablesOf(function *template.Resource) object {
	return function.Properties["Environment"].(object)["Variables"].(object)
}

func functionNamed(a *template.Assembly, name string) *template.Resource {
	all := a.Of("AWS::Lambda::Function")
	return all[slices.IndexFunc(all, func(r *template.Resource) bool { return variablesOf(r)[wiring.Function] == name })]
}

// withoutGrant takes one action from one function's role.
func withoutGrant(t *testing.T, function, action string) func(*Options) {
	return func(o *Options) {
		role := o.Assembly.Find("AWS::IAM::Role", functionNamed(o.Assembly, function).Properties["Role"].(string))
		before, err := json.Marshal(role.Properties)
		require.NoError(t, err)
		require.Contains(t, string(before), `"`+action+`"`)
		require.NoError(t, json.Unmarshal([]byte(strings.ReplaceAll(string(before), `"`+action+`"`, `"none:Nothing"`)), &role.Properties))
	}
}

func TestAMissingGrantIsCaught(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, noSchedules, withoutGrant(t, "import-transfer", "s3:PutObject"))
	d.expected = []string{"import-transfer: no policy allows s3:PutObject on arn:aws:s3:::muniment-dev-ocfl-"}
	d.submit(d.newJob("group", someFiles(1)))
	d.awaitViolations(1)
}

func TestAMissingVariableIsCaught(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, noSchedules, func(o *Options) {
		delete(variablesOf(functionNamed(o.Assembly, "create-container")), wiring.ContainersFunction)
	})
	d.expected = []string{"create-container: Runtime.ExitError", "lacks " + wiring.ContainersFunction}
	_, err := d.api.CreateContainer(d.context(), "shelf", "")
	assert.GreaterOrEqual(t, client.Status(err), http.StatusInternalServerError)
}

func TestWhatIsPastALimitIsCaught(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, noSchedules)
	d.expected = []string{"an item's size in muniment-dev-jobs is 409", "import-validate: the size of the output", "an event's size"}

	i := slices.IndexFunc(d.functions, func(f *function) bool { return f.Name == "import-publish" })
	tables := dynamodb.NewFromConfig(d.emulators.config(d.proxy.Endpoint(proxy.Caller{Name: "import-publish", Role: d.functions[i].Role})))
	_, err := tables.PutItem(d.context(), &dynamodb.PutItemInput{
		TableName: aws.String(d.Setting(wiring.Table(table.Jobs))),
		Item:      map[string]types.AttributeValue{"value": &types.AttributeValueMemberB{Value: make([]byte, table.MaxItem)}},
	})
	assert.ErrorContains(t, err, "AWS's limit")

	_, err = d.Invoke(d.context(), "import-publish", make([]byte, 6<<20+1))
	assert.ErrorContains(t, err, "AWS's limit")

	d.Machines.Intercept(func(function string, _ []byte, run func() ([]byte, error)) ([]byte, error) {
		if function == "import-validate" {
			return json.Marshal(object{"cursor": strings.Repeat("x", 256<<10)})
		}
		return run()
	})
	d.submit(d.newJob("group", someFiles(1)))
	d.awaitViolations(3)
}

func (d *deployment) awaitViolations(count int) {
	d.t.Helper()
	require.NoError(d.t, client.Poll(d.context(), func() (bool, error) { return len(d.Ledger.Violations()) >= count, nil }))
}
