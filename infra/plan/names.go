package plan

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// Resources find each other by name rather than by reference. That is what lets a stage start
// its own workflow, a bucket notify a queue that trusts it, and a function know the URL of the
// API that calls it, with no cycle in the templates.

// Placeholders for CloudFormation's pseudo parameters.
const (
	Partition = "${AWS::Partition}"
	Region    = "${AWS::Region}"
	Account   = "${AWS::AccountId}"
	URLSuffix = "${AWS::URLSuffix}"
)

// Exports hold the few values that AWS chooses. Each is always exported, used or not, since
// CloudFormation refuses to remove an export before its last user has gone.
const (
	// ExportEngine is a lock: while functions import it, CloudFormation refuses to change the
	// engine under a storage root that the other one wrote.
	ExportEngine       = "engine"
	ExportIssuer       = "issuer"
	ExportUIClient     = "ui-client"
	ExportFedoraSecret = "fedora-secret"
	ExportCluster      = "cluster"
	ExportEngineGroup  = "engine-security-group" // reaches Fedora
	ExportTaskGroup    = "task-security-group"   // does not
)

// ExportSubnets are the private subnets.
var ExportSubnets = []string{"subnet-1", "subnet-2"}

// ExportAPI names the export of a REST API's id.
func ExportAPI(api route.API) string { return string(api) + "-api" }

// Import is the placeholder for an export.
func Import(export string) string { return "${import:" + export + "}" }

var placeholder = regexp.MustCompile(`\$\{(AWS::\w+|import:[a-z0-9-]+)\}`)

// Expand replaces each placeholder in a text with its value.
func Expand(text string, value func(placeholder string) string) string {
	return placeholder.ReplaceAllStringFunc(text, value)
}

// Imported returns the export that a placeholder stands for, if it stands for one.
func Imported(placeholder string) (export string, ok bool) {
	return strings.CutPrefix(strings.TrimSuffix(placeholder, "}"), "${import:")
}

// ARN makes the ARN of a resource in the deployment's account and region.
func ARN(service, resource string) string {
	return "arn:" + Partition + ":" + service + ":" + Region + ":" + Account + ":" + resource
}

// BucketARN makes a bucket's ARN.
func BucketARN(bucket string) string { return "arn:" + Partition + ":s3:::" + bucket }

// The buckets.
const (
	BucketOCFL    = "ocfl"
	BucketWorking = "working"
	BucketState   = "state"
	BucketLogs    = "logs"
	BucketReplica = "replica"
	// BucketReplicaLogs lies beside the replica: S3 logs only within an account and a region.
	BucketReplicaLogs = "replica-logs"
)

// Name prefixes a name with the product and the environment.
func (c *Config) Name(name string) string { return "muniment-" + c.Env + "-" + name }

// Bucket names a bucket.
func (c *Config) Bucket(bucket string) string {
	account, region := Account, Region
	if bucket == BucketReplica {
		account = cmp.Or(c.ReplicaAccount, Account)
		if c.ReplicaBucket != ReplicaHere {
			region = c.ReplicaBucket
		}
	}
	return c.Name(bucket) + "-" + account + "-" + region
}

// Table names a table.
func (c *Config) Table(name table.Name) string { return c.Name(string(name)) }

// SecretPrefix is what the names of the operator's secrets begin with.
func (c *Config) SecretPrefix() string { return "muniment/" + c.Env + "/" }

// LogGroup names the log group that a group's functions share.
func (c *Config) LogGroup(group string) string { return "/muniment/" + c.Env + "/" + group }

// StateMachineARN returns the ARN of a workflow's state machine.
func (c *Config) StateMachineARN(workflow string) string {
	return ARN("states", "stateMachine:"+c.Name(workflow))
}

// Queue names a listener's queue.
func (c *Config) Queue(listener string) string { return c.Name(listener) }

// DeadLetters names the queue for what a listener could not handle.
func (c *Config) DeadLetters(listener string) string { return c.Name(listener) + "-dead" }

// FedoraNamespace is the private DNS zone that Fedora is found in.
func (c *Config) FedoraNamespace() string { return c.Env + ".muniment.internal" }

// FedoraPort is Tomcat's port.
const FedoraPort = 8080

// Host returns an API's custom host name, or "".
func (c *Config) Host(api route.API) string {
	if c.Domain == "" || api == route.Preservation {
		return c.Domain
	}
	return string(api) + "." + c.Domain
}

// URL returns an API's base URL.
func (c *Config) URL(api route.API) string {
	if given := c.Settings[urlVariable(api)]; given != "" {
		return strings.TrimSuffix(given, "/")
	}
	if c.Domain != "" {
		return "https://" + c.Host(api)
	}
	return "https://" + Import(ExportAPI(api)) + ".execute-api." + Region + "." + URLSuffix + "/" + c.Env
}

// Origin returns the origin that browsers send from the UI's pages.
func (c *Config) Origin() string {
	scheme, rest, _ := strings.Cut(c.URL(route.Preservation), "://")
	host, _, _ := strings.Cut(rest, "/")
	return scheme + "://" + host
}

// The UI's pages that an issuer sends people back to, below the Preservation API's URL.
const (
	SignedInPath  = "/ui/callback"
	SignedOutPath = "/ui/"
)

func urlVariable(api route.API) string { return "MUNIMENT_" + strings.ToUpper(string(api)) + "_URL" }

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}
