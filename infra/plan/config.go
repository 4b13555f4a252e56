package plan

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// Config is the operator's choices. Each field is the CDK context key in its tag, which is
// named env so that values are read exactly as a server's settings are.
type Config struct {
	Env    string `env:"env"`
	Engine string `env:"engine"`
	// Account, if set, is the only account that the stacks deploy to.
	Account string `env:"account"`
	// Fargate gives a native deployment a VPC, for stages that outlast Lambda's 15 minutes.
	Fargate bool `env:"fargate"`

	// Architecture is a GOARCH, and Binaries holds <unit>/bootstrap built for it.
	Architecture string `env:"architecture"`
	Binaries     string `env:"binaries"`
	// Signatures is any text; a new one makes the tools image fetch its signatures again.
	Signatures string `env:"signatures"`
	// Memory sizes are in MB.
	RouteMemory int `env:"routeMemory"`
	StageMemory int `env:"stageMemory"`
	HeavyMemory int `env:"heavyMemory"`

	Domain         string `env:"domain"`
	CertificateARN string `env:"certificateArn"`
	HostedZoneID   string `env:"hostedZoneId"`
	WebACLARN      string `env:"webAclArn"`
	// CORSOrigins may upload to the working bucket from a browser, besides the UI.
	CORSOrigins []string `env:"corsOrigins"`
	// RateLimit is the requests a second that each method of an API takes.
	RateLimit  int `env:"rateLimit"`
	BurstLimit int `env:"burstLimit"`
	// APITimeout is in seconds. More than 29 needs a raised quota.
	APITimeout int `env:"apiTimeout"`
	// APILogRole sets the role that API Gateway logs with, of which a region of an account has one.
	APILogRole bool `env:"apiLogRole"`

	// Clients are further Cognito machine clients, each written as name:scope+scope.
	Clients []string `env:"clients"`

	// ReplicaBucket is ReplicaHere or a region, to have a replica's bucket made.
	ReplicaBucket string `env:"replicaBucket"`
	// ReplicaAccount, if set, owns that bucket.
	ReplicaAccount string `env:"replicaAccount"`
	// KMSKeys are the ARNs of the keys that allowed buckets and replicas are encrypted with.
	KMSKeys []string `env:"kmsKeys"`

	AlarmEmails []string `env:"alarmEmails"`
	LogDays     int      `env:"logDays"`
	// Protect guards stacks, tables, the user pool and the database against deletion.
	Protect bool `env:"protect"`

	FedoraImage  string `env:"fedoraImage"`
	FedoraCPU    int    `env:"fedoraCpu"`
	FedoraMemory int    `env:"fedoraMemory"`
	// FedoraDisk is in GiB. It holds every byte of every open transaction.
	FedoraDisk    int    `env:"fedoraDisk"`
	FedoraJobs    int    `env:"fedoraJobs"`
	DatabaseClass string `env:"databaseClass"`
	// DatabaseVersion is PostgreSQL's. Given only a major version, RDS picks a minor one that it still offers.
	DatabaseVersion string `env:"databaseVersion"`
	// MultiAZ gives the database a standby, and each zone its own NAT gateway.
	MultiAZ bool   `env:"multiAz"`
	VPCCIDR string `env:"vpcCidr"`

	// Settings holds the fields of host.Settings that were given, by their variables.
	Settings map[string]string
	// Allow and Replicas are those settings, parsed.
	Allow, Replicas []blob.URI
}

// ReplicaHere asks for the replica's bucket in the deployment's own region.
const ReplicaHere = "here"

// Environments lists the values of the context key env.
func Environments() []string { return []string{"dev", "staging", "prod"} }

func defaults(env string) Config {
	c := Config{
		Env: env, Engine: wiring.EngineFedora, Architecture: "arm64",
		// 1,769 MB comes with a whole processor, and 3,008 MB is the most that a new account may give a function.
		RouteMemory: 1769, StageMemory: 1769, HeavyMemory: 3008,
		RateLimit: 100, BurstLimit: 200, APITimeout: 29, APILogRole: true, LogDays: 30,
		FedoraImage: "fcrepo/fcrepo:6.5.2-tomcat9", FedoraCPU: 1024, FedoraMemory: 4096, FedoraDisk: 100,
		DatabaseClass: "t4g.small", DatabaseVersion: "17", VPCCIDR: "10.42.0.0/16",
		// Lambda streams at 2 MB/s, so S3 serves a larger file far sooner.
		Settings: map[string]string{"MUNIMENT_PARTS": "8", "MUNIMENT_MAX_STREAM": fmt.Sprint(32 << 20)},
	}
	if env != "dev" {
		c.LogDays, c.FedoraCPU, c.FedoraMemory, c.FedoraDisk, c.DatabaseClass = 90, 2048, 8192, 500, "t4g.medium"
	}
	if env == "prod" {
		c.RateLimit, c.BurstLimit, c.LogDays, c.FedoraDisk, c.Protect, c.MultiAZ = 500, 1000, 365, 1000, true, true
	}
	return c
}

// Fedora reports whether the engine is Fedora.
func (c *Config) Fedora() bool { return c.Engine == wiring.EngineFedora }

// Network reports whether there is a VPC and a cluster.
func (c *Config) Network() bool { return c.Fedora() || c.Fargate }

// Cognito reports whether the deployment has a user pool of its own.
func (c *Config) Cognito() bool { return c.Settings[issuerVariable] == "" }

// Client is a Cognito machine client.
type Client struct {
	Name   string
	Scopes []auth.Scope
}

// AdminClient is the machine client that every user pool has.
const AdminClient = "admin"

// MachineClients returns the administrator's client and the operator's.
func (c *Config) MachineClients() []Client {
	clients := []Client{{Name: AdminClient, Scopes: []auth.Scope{auth.Admin}}}
	for _, text := range c.Clients {
		name, scopes, _ := strings.Cut(text, ":")
		client := Client{Name: name}
		for scope := range strings.SplitSeq(scopes, "+") {
			client.Scopes = append(client.Scopes, auth.Scope(scope))
		}
		clients = append(clients, client)
	}
	return clients
}

var (
	regionName = regexp.MustCompile(`^[a-z]{2}(-[a-z]+)+-\d$`)
	accountID  = regexp.MustCompile(`^(\d{12})?$`)
	webOrigin  = regexp.MustCompile(`^https?://[^/\s]+$`)
	domainName = regexp.MustCompile(`^([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z]{2,}$`)
	// logDays are the retentions that CloudWatch Logs takes.
	logDays = []int{1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653}
)

// fargateSize reports whether Fargate offers the pair, among the sizes that Fedora can run in.
func fargateSize(cpu, memory int) bool {
	sizes := map[int]struct{ low, high, step int }{
		512: {2, 4, 1}, 1024: {2, 8, 1}, 2048: {4, 16, 1}, 4096: {8, 30, 1}, 8192: {16, 60, 4}, 16384: {32, 120, 8},
	}
	gb, ok := sizes[cpu]
	return ok && memory%(gb.step*1024) == 0 && gb.low*1024 <= memory && memory <= gb.high*1024
}

func (c *Config) check(settings *host.Settings) error {
	var errs []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	within := func(key string, value, low, high int) {
		require(low <= value && value <= high, "%s must be from %d to %d, not %d", key, low, high, value)
	}
	require(c.Fedora() || c.Engine == wiring.EngineNative, "engine must be fedora or native, not %q", c.Engine)
	require(c.Architecture == "arm64" || c.Architecture == "amd64", "architecture must be arm64 or amd64, not %q", c.Architecture)
	within("routeMemory", c.RouteMemory, 128, 10240)
	within("stageMemory", c.StageMemory, 128, 10240)
	within("heavyMemory", c.HeavyMemory, 128, 10240)
	within("apiTimeout", c.APITimeout, 1, maxSeconds)
	within("rateLimit", c.RateLimit, 1, 1_000_000)
	within("burstLimit", c.BurstLimit, 1, 1_000_000)
	within("fedoraDisk", c.FedoraDisk, 20, 16384)
	within("fedoraJobs", c.FedoraJobs, 0, 16)
	within("parts", settings.Parts, 0, 40)
	within("maxStream", int(settings.MaxStream), 1, 200_000_000)
	require(slices.Contains(logDays, c.LogDays), "logDays must be one of %v, not %d", logDays, c.LogDays)
	require(c.ReplicaBucket == "" || c.ReplicaBucket == ReplicaHere || regionName.MatchString(c.ReplicaBucket),
		"replicaBucket must be %q or a region, not %q; name an existing bucket in replicas", ReplicaHere, c.ReplicaBucket)
	require(accountID.MatchString(c.Account) && accountID.MatchString(c.ReplicaAccount), "account and replicaAccount must be 12 digits, in quotes in JSON")
	require(c.ReplicaAccount == "" || c.Account != "" && c.ReplicaBucket != "", "replicaAccount needs replicaBucket, and account to say whom the bucket trusts")
	require(fargateSize(c.FedoraCPU, c.FedoraMemory), "Fargate has no task with fedoraCpu %d and fedoraMemory %d; 1024 takes 2048 to 8192, and 2048 takes 4096 to 16384", c.FedoraCPU, c.FedoraMemory)
	network, err := netip.ParsePrefix(c.VPCCIDR)
	require(err == nil && network.Addr().Is4() && network == network.Masked() && 16 <= network.Bits() && network.Bits() <= 22, "vpcCidr must be an IPv4 network from /16 to /22, not %q", c.VPCCIDR)
	for _, origin := range c.CORSOrigins {
		require(webOrigin.MatchString(origin), "corsOrigins holds origins such as https://example.org, not %q", origin)
	}
	require(c.Domain == "" || domainName.MatchString(c.Domain), "domain must be a host name in lower case, not %q", c.Domain)
	require((c.Domain != "") == (c.CertificateARN != "" || c.HostedZoneID != ""), "domain goes with certificateArn, hostedZoneId or both")
	require(c.Cognito() || len(settings.OIDCAudience) > 0, "oidcIssuer needs oidcAudience, or tokens meant for other services would be accepted")
	require(c.Cognito() || len(c.Clients) == 0, "clients are made in Cognito, which oidcIssuer replaces")
	for _, uri := range slices.Concat(c.Allow, c.Replicas) {
		require(uri.Scheme == blob.SchemeS3, "%s is not an s3:// URI, and functions have no other storage", uri)
		require(!strings.ContainsAny(uri.Bucket+uri.Key, "*?$"), "%s has *, ? or $, which IAM would read as a pattern", uri)
	}
	seen := map[string]bool{}
	for _, client := range c.MachineClients() {
		known := !slices.ContainsFunc(client.Scopes, func(s auth.Scope) bool { return !slices.Contains(auth.Scopes(), s) })
		require(known && slug.MatchString(client.Name), "the client %q must be written as name:scope+scope, with scopes from %v", client.Name, auth.Scopes())
		require(!seen[client.Name], "there are two clients named %q", client.Name)
		seen[client.Name] = true
	}
	return errors.Join(errs...)
}
