package rehearsal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

// emulators are kumo and versitygw. Their clients here pass no check and are not counted.
type emulators struct {
	kumo, s3 *url.URL
}

func (e *emulators) config(endpoint string) aws.Config {
	config := s3.Static(template.Region, s3test.AccessKeyID, s3test.SecretAccessKey)
	config.BaseEndpoint = &endpoint
	return config
}

// kumoConfig never repeats a call: the task or the messages in a lost reply would be lost in silence.
func (e *emulators) kumoConfig() aws.Config {
	config := e.config(e.kumo.String())
	config.RetryMaxAttempts, config.HTTPClient = 1, steadyClient{&http.Transport{MaxIdleConnsPerHost: 32}}
	return config
}

// steadyClient sends a copy of each request's body. The SDK closes its own as soon as a reply begins,
// which on loopback can be before net/http has seen the body's end; the reply is then cut off.
type steadyClient struct{ *http.Transport }

func (c steadyClient) Do(request *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return nil, err
	}
	request = request.Clone(request.Context())
	request.Body = io.NopCloser(bytes.NewReader(body))
	return c.RoundTrip(request)
}

func (e *emulators) tables() *dynamodb.Client {
	return dynamodb.NewFromConfig(e.kumoConfig())
}
func (e *emulators) queues() *sqs.Client        { return sqs.NewFromConfig(e.kumoConfig()) }
func (e *emulators) stepFunctions() *sfn.Client { return sfn.NewFromConfig(e.kumoConfig()) }

func (r *Rehearsal) startEmulators(ctx context.Context) error {
	buckets := []string{AllowedBucket}
	for _, bucket := range r.Assembly.Of("AWS::S3::Bucket") {
		buckets = append(buckets, bucket.Name)
	}
	server, err := s3test.Open(filepath.Join(r.Dir, "s3"), s3gateway.Options{
		Buckets: buckets, AskedChecksumsOnly: true, Log: slog.New(slog.NewJSONHandler(r.Log, nil)),
	})
	if err != nil {
		return err
	}
	r.onClose(func() { _ = server.Close() }) // its files are about to be thrown away
	if r.emulators.s3, err = url.Parse(server.URL); err != nil {
		return err
	}
	return r.startKumo(ctx)
}

// tethered runs a program until standard input closes, so that it cannot outlive this process.
const tethered = `"$0" & read -r _; kill -9 $!; wait`

func (r *Rehearsal) startKumo(ctx context.Context) error {
	// kumo takes no listener, and does not say which port it was given.
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	r.emulators.kumo = &url.URL{Scheme: "http", Host: probe.Addr().String()}
	command := exec.Command("/bin/sh", "-c", tethered, r.Kumo)
	command.Env = []string{"KUMO_HOST=127.0.0.1", "KUMO_PORT=" + r.emulators.kumo.Port(), "KUMO_LOG_LEVEL=error", "AWS_EC2_METADATA_DISABLED=true"}
	command.Stdout, command.Stderr = r.Log, r.Log
	tether, err := command.StdinPipe()
	if err := errors.Join(err, probe.Close()); err != nil {
		return err
	}
	if err := command.Start(); err != nil {
		return fmt.Errorf("starting kumo: %w", err)
	}
	r.onClose(func() { _, _ = tether.Close(), command.Wait() }) // it is killed, and says so
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		connection, err := net.Dial("tcp", r.emulators.kumo.Host)
		if err == nil {
			return connection.Close()
		}
		if ctx.Err() != nil || time.Now().After(deadline) {
			return fmt.Errorf("kumo did not start; the log has its output: %w", err)
		}
	}
}
