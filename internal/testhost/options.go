package testhost

import (
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/table"
)

type config struct {
	local.Options
	env            map[string]string
	signer         blob.Signer
	skipValidation bool
}

// Option adjusts a Host.
type Option func(*config)

// Options changes any of the local host's options, such as Dir, Slice or Remote.
func Options(change func(*local.Options)) Option { return func(c *config) { change(&c.Options) } }

// Settings changes the operator's settings.
func Settings(change func(*host.Settings)) Option { return func(c *config) { change(&c.Settings) } }

// Secret sets one of the operator's secrets, such as host.SecretWebhook.
func Secret(name, value string) Option {
	return func(c *config) { c.env[local.SecretVariable(name)] = value }
}

// Engine replaces the native engine.
func Engine(open func(blobs blob.Store, root blob.URI) (engine.Engine, error)) Option {
	return func(c *config) { c.Engine = open }
}

// WrapBlobs comes between the blob store and all its users, the engine included.
func WrapBlobs(wrap func(blob.Store) blob.Store) Option {
	return func(c *config) { c.WrapBlobs = wrap }
}

// WrapTable comes between the tables and all their users, the workflow runner included.
func WrapTable(wrap func(table.Store) table.Store) Option {
	return func(c *config) { c.WrapTable = wrap }
}

// Signer gives the host a signer. Without this it has none.
func Signer(signer blob.Signer) Option { return func(c *config) { c.signer = signer } }

// SkipValidation is for tests that damage objects.
func SkipValidation() Option { return func(c *config) { c.skipValidation = true } }
