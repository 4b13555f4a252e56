// Package e2e tests Muniment as its users meet it: through the public APIs, S3 and the CLI.
//
// By default the tests start `muniment serve` on a temporary folder. These variables point
// them at a deployment instead, where the same tests run unchanged:
//
//	MUNIMENT_TEST_CONNECTION    a connection.json for an administrator, with S3 keys
//	MUNIMENT_TEST_ALLOWED       a URI in the allow-list, which those keys can write
//	MUNIMENT_TEST_ROOT          the storage root, which they can read
//	MUNIMENT_TEST_REPLICA       a replica, if there is one
//	MUNIMENT_TEST_ENGINE        native (the default) or fedora
//	MUNIMENT_TEST_ISSUER_ADMIN  with an external issuer, a URL where POST {"name", "scopes"}
//	                            answers {"clientId", "clientSecret"}
//
// A test calls use(t) for that shared deployment, and works in a container of its own, so
// that tests can run side by side. One that needs a server or a data directory to itself
// calls serve(t) or dataDir(t), and is skipped on a deployment. With -short the slowest tests are
// left out. MUNIMENT_TEST_LOG=1 prints each server's log.
//
// Every reply passes through observers. At the end ocfl-go validates every OCFL object.
package e2e
