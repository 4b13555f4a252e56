package server

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/unit"
)

// DefaultPort is the Preservation API's usual port.
const DefaultPort = 8080

// Options say what to serve, and where. Whatever is set here wins over the environment.
type Options struct {
	// Dir is the data directory, and Units is usually functions.Units().
	Dir   string
	Units []unit.Unit

	// Port is the Preservation API's. The Storage API, S3 and the Archivematica API take the
	// next three. 0 picks a free port for each.
	Port int
	// Bind is the address to listen on. "" means loopback.
	Bind string `env:"MUNIMENT_BIND"`
	// The base URLs by which others reach the server, if they are not where it listens.
	PreservationURL, StorageURL, ArchivematicaURL string
	S3URL                                         string `env:"MUNIMENT_S3_URL"`
	// NoAuth takes every caller for an administrator. It is refused off loopback.
	NoAuth bool

	// ShortLived is for a client command's own server. It serves only the Preservation and
	// Storage APIs, on free loopback ports, writes no connection.json, and settles as it closes.
	ShortLived bool

	// Allow and Replicas are folders, or file:// or s3:// URIs.
	Allow, Replicas []string
	// AlsoAllow adds to the allow-list, where Allow replaces the environment's.
	AlsoAllow  []string
	AllowHosts []string
	// Configure changes any other setting, after the environment has been read.
	Configure func(*host.Settings)

	// FedoraURL, if set, makes that Fedora the engine. FedoraRoot is then the storage root that it writes.
	FedoraURL      string `env:"MUNIMENT_FEDORA_URL"`
	FedoraUser     string `env:"MUNIMENT_FEDORA_USER"`
	FedoraPassword string `env:"MUNIMENT_FEDORA_PASSWORD"`
	FedoraRoot     string `env:"MUNIMENT_FEDORA_ROOT"`

	// Checks run before anything is served or resumed. An error stops the start.
	Checks []func(ctx context.Context, h *host.Host) error
	// Archivematica makes sure that the Archivematica API knows a user with the given key, which
	// is the same at every start, and returns the user's name for connection.json.
	Archivematica func(ctx context.Context, h *host.Host, apiKey string) (user string, err error)

	Log *slog.Logger
	// Getenv reads the environment. Nil means os.Getenv.
	Getenv func(string) string
}

// complete fills in what the environment and the defaults supply, and refuses what cannot work.
func (o *Options) complete() (settings host.Settings, err error) {
	if o.Getenv == nil {
		o.Getenv = os.Getenv
	}
	o.Log = cmp.Or(o.Log, slog.Default())
	var env Options
	if err := cmp.Or(host.ReadEnvironment(&env, o.Getenv), host.ReadEnvironment(&settings, o.Getenv)); err != nil {
		return settings, err
	}
	o.Bind, o.S3URL = strings.Trim(cmp.Or(o.Bind, env.Bind, loopback), "[]"), cmp.Or(o.S3URL, env.S3URL)
	o.FedoraURL, o.FedoraRoot = cmp.Or(o.FedoraURL, env.FedoraURL), cmp.Or(o.FedoraRoot, env.FedoraRoot)
	o.FedoraUser, o.FedoraPassword = cmp.Or(o.FedoraUser, env.FedoraUser), cmp.Or(o.FedoraPassword, env.FedoraPassword)
	settings.PreservationURL = cmp.Or(o.PreservationURL, settings.PreservationURL)
	settings.StorageURL = cmp.Or(o.StorageURL, settings.StorageURL)
	settings.ArchivematicaURL = cmp.Or(o.ArchivematicaURL, settings.ArchivematicaURL)
	if len(o.AllowHosts) > 0 {
		settings.AllowHosts = o.AllowHosts
	}
	if err := o.place(&settings); err != nil {
		return settings, err
	}
	if o.Configure != nil {
		o.Configure(&settings)
	}
	if o.ShortLived {
		o.Port, o.Bind, o.S3URL, o.NoAuth = 0, loopback, "", false
		settings.PreservationURL, settings.StorageURL = "", ""
	}
	return settings, o.checkAddresses(&settings.PreservationURL, &settings.StorageURL, &settings.ArchivematicaURL, &o.S3URL)
}

// place sets the storage root, the allow-list and the replicas.
func (o *Options) place(settings *host.Settings) (err error) {
	// A data directory always means the same storage root, whatever the environment says.
	settings.Root = blob.URI{}
	if (o.FedoraURL == "") != (o.FedoraRoot == "") {
		return fault.New(fault.Invalid, "to use Fedora, give both its URL and the OCFL storage root that it writes")
	}
	if o.FedoraRoot != "" {
		if settings.Root, err = Location(o.FedoraRoot); err != nil {
			return err
		}
	}
	if settings.Allow, err = locations(o.Allow, settings.Allow); err != nil {
		return err
	}
	also, err := locations(o.AlsoAllow, nil)
	if err != nil {
		return err
	}
	settings.Allow = append(settings.Allow, also...)
	if settings.Replicas, err = locations(o.Replicas, settings.Replicas); err != nil {
		return err
	}
	for _, uri := range slices.Concat(settings.Replicas, []blob.URI{settings.Root}) {
		if uri.Bucket == local.Bucket {
			return fault.New(fault.Invalid, "%s cannot hold a storage root: the bucket %q is this server's own, for deposits", uri, local.Bucket)
		}
	}
	return nil
}

func locations(texts []string, fallback []blob.URI) (uris []blob.URI, err error) {
	if len(texts) == 0 {
		return fallback, nil
	}
	for _, text := range texts {
		uri, err := Location(text)
		if err != nil {
			return nil, err
		}
		uris = append(uris, uri)
	}
	return uris, nil
}

// Location reads a folder's path, or a file:// or s3:// URI.
func Location(text string) (blob.URI, error) {
	if text == "" || strings.Contains(text, "://") {
		return blob.Parse(text)
	}
	path, err := filepath.Abs(text)
	if err != nil {
		return blob.URI{}, fmt.Errorf("finding the folder %s: %w", text, err)
	}
	return blob.File(path), nil
}

// checkAddresses also trims the slash from each base URL.
func (o *Options) checkAddresses(bases ...*string) error {
	if o.Port < 0 || o.Port > maxPort {
		return fault.New(fault.Invalid, "the port must be from 0 to %d, not %d", maxPort, o.Port)
	}
	reachedAt := []string{o.Bind}
	for _, base := range bases {
		if *base = strings.TrimRight(*base, "/"); *base == "" {
			continue
		}
		u, err := url.Parse(*base)
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || strings.ContainsAny(*base, "?#") {
			return fault.New(fault.Invalid, "%q is not a base URL; write one such as https://archive.example.org", *base)
		}
		reachedAt = append(reachedAt, u.Hostname())
	}
	for _, name := range reachedAt {
		if o.NoAuth && !isLoopback(name) {
			return fault.New(fault.Invalid, "--no-auth is refused off loopback: anybody who can reach %s would be an administrator", name)
		}
	}
	return nil
}

func isLoopback(name string) bool {
	address, err := netip.ParseAddr(name)
	return err == nil && address.IsLoopback() || strings.EqualFold(name, "localhost")
}
