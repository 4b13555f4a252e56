package cli

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/spf13/pflag"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/rebuild"
)

// serverFlags are the settings of a server, whether `serve` starts it or a client command does.
type serverFlags struct {
	options server.Options
	// chosen holds what flags set. Whatever is zero in it is left to the environment.
	chosen host.Settings
}

// addShared adds the flags that change what happens to a new version, and so matter to every server.
func (s *serverFlags) addShared(flags *pflag.FlagSet) {
	o, c := &s.options, &s.chosen
	flags.StringArrayVar(&o.Allow, "allow", nil, "a `folder` or s3:// URI that origins and destinations may lie in (repeatable)")
	flags.StringArrayVar(&o.AllowHosts, "allow-host", nil, "a `host` that URLs from users may name (repeatable)")
	flags.StringArrayVar(&o.Replicas, "replica", nil, "a `folder` or s3:// URI that holds a copy of the storage root (repeatable)")
	flags.StringVar(&c.Webhook, "webhook", "", "a `URL` that is told of damage")
	flags.StringArrayVar(&c.IIIF, "iiif", nil, "a container, by `path`, whose groups are published as IIIF (repeatable)")
	flags.StringVar(&c.IIIFCloudURL, "iiif-cloud-url", "", "send manifests to the IIIF Cloud Services customer at this `URL`")
	flags.IntVar(&c.IIIFCloudSpace, "iiif-cloud-space", 0, "the `number` of the space in IIIF Cloud Services")
	flags.StringVar(&c.IIIFCloudAssetsURL, "iiif-cloud-assets-url", "", "that customer's `URL` in the asset API, through which withdrawn images are deleted")
	flags.StringVar(&c.IdentityRepositoryURL, "identity-repository-url", "", "the base `URL` by which the identity service knows groups, if not the Preservation API's")
	flags.StringVar(&c.IdentityURL, "identity-url", "", "the identity service's base `URL`")
	flags.StringVar(&o.FedoraURL, "fedora-url", "", "write through the Fedora 6 whose REST API is at this `URL`")
	flags.StringVar(&o.FedoraRoot, "fedora-root", "", "the `folder` or s3:// URI of the storage root that Fedora writes")
	flags.StringVar(&o.FedoraUser, "fedora-user", "", "Fedora's user `name`; the password is MUNIMENT_FEDORA_PASSWORD")
}

// addServing adds the flags that only a server that stays up can use.
func (s *serverFlags) addServing(flags *pflag.FlagSet) {
	o, c := &s.options, &s.chosen
	flags.IntVar(&o.Port, "port", server.DefaultPort, "the Preservation API's port `N`; Storage is on N+1, S3 on N+2 and Archivematica on N+3; 0 picks free ports")
	flags.StringVar(&o.Bind, "bind", "", "the `address` to listen on (default 127.0.0.1)")
	flags.BoolVar(&o.NoAuth, "no-auth", false, "take every caller for an administrator; refused off loopback")
	flags.StringVar(&o.PreservationURL, "preservation-url", "", "the Preservation API's public `URL`, as behind a proxy")
	flags.StringVar(&o.StorageURL, "storage-url", "", "the Storage API's public `URL`")
	flags.StringVar(&o.S3URL, "s3-url", "", "the S3 endpoint's public `URL`")
	flags.StringVar(&o.ArchivematicaURL, "archivematica-url", "", "the Archivematica API's public `URL`")
	flags.StringVar(&c.OIDCIssuer, "oidc-issuer", "", "take tokens from the OpenID Connect issuer at this `URL`")
	flags.StringArrayVar(&c.OIDCAudience, "oidc-audience", nil, "an `audience` or client id that those tokens may name (repeatable)")
	flags.StringVar(&c.UIClientID, "ui-client-id", "", "the OpenID Connect client, by `id`, that signs people in to the UI")
	flags.StringVar(&c.ClamDatabase, "clam-database", "", "the `path` of ClamAV's signatures, if not its default")
	flags.Var((*duration)(&c.DepositExpiry), "deposit-expiry", "how long an inactive deposit's files are kept, such as 30d")
	flags.Var((*duration)(&c.FixityInterval), "fixity-interval", "how often each group is reread, such as 90d")
	flags.Int64Var(&c.FixityRate, "fixity-rate", 0, "the most `bytes` a second that scheduled checks read")
}

func (s *serverFlags) configure(settings *host.Settings) {
	c := &s.chosen
	prefer(&settings.Webhook, c.Webhook)
	prefer(&settings.IIIFCloudURL, c.IIIFCloudURL)
	prefer(&settings.IIIFCloudSpace, c.IIIFCloudSpace)
	prefer(&settings.IIIFCloudAssetsURL, c.IIIFCloudAssetsURL)
	prefer(&settings.IdentityRepositoryURL, c.IdentityRepositoryURL)
	prefer(&settings.IdentityURL, c.IdentityURL)
	prefer(&settings.OIDCIssuer, c.OIDCIssuer)
	prefer(&settings.UIClientID, c.UIClientID)
	prefer(&settings.ClamDatabase, c.ClamDatabase)
	prefer(&settings.DepositExpiry, c.DepositExpiry)
	prefer(&settings.FixityInterval, c.FixityInterval)
	prefer(&settings.FixityRate, c.FixityRate)
	if c.IIIF != nil {
		settings.IIIF = c.IIIF
	}
	if c.OIDCAudience != nil {
		settings.OIDCAudience = c.OIDCAudience
	}
}

func prefer[T comparable](setting *T, chosen T) { *setting = cmp.Or(chosen, *setting) }

// serverOptions completes what the flags say. Level is the least that is logged without --verbose.
func (a *app) serverOptions(flags *serverFlags, level slog.Level) (server.Options, error) {
	options := flags.options
	if options.Dir = cmp.Or(a.data, a.Getenv("MUNIMENT_DATA")); options.Dir == "" {
		return options, usage("name the data directory with --data or MUNIMENT_DATA")
	}
	if a.verbose {
		level = slog.LevelDebug
	}
	var handler slog.Handler = slog.NewTextHandler(a.Stderr, &slog.HandlerOptions{Level: level})
	if a.json {
		handler = slog.NewJSONHandler(a.Stderr, &slog.HandlerOptions{Level: level})
	}
	options.Units, options.Configure, options.Getenv, options.Log = functions.Units(), flags.configure, a.Getenv, slog.New(handler)
	options.Checks = append(options.Checks, rebuild.Check)
	options.Archivematica = registry.EnsureConnectionUser
	return options, nil
}

// duration is a flag that also takes whole days.
type duration time.Duration

func (d *duration) Type() string { return "duration" }

func (d *duration) String() string {
	if *d == 0 {
		return ""
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(text string) error {
	parsed, err := host.ParseDuration(text)
	if err != nil || parsed <= 0 {
		return usage("write a length of time such as 90d, 12h or 30m")
	}
	*d = duration(parsed)
	return nil
}
