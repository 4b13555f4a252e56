package s3_test

import (
	"errors"
	"net"
	"testing"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"
	"github.com/versity/versitygw/auth"
	"github.com/versity/versitygw/backend/meta"
	"github.com/versity/versitygw/backend/posix"
	"github.com/versity/versitygw/s3api"
	"github.com/versity/versitygw/s3api/middlewares"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/s3"
)

// TestOnAnIndependentServer uses versitygw's own backend, which shares no code with
// Muniment, and has object versions and multipart checksums.
func TestOnAnIndependentServer(t *testing.T) {
	root, ctx := t.TempDir(), t.Context()
	t.Chdir(root) // the backend does so too, and would not go back
	if err := (meta.XattrMeta{}).Test(root); err != nil {
		t.Skipf("the backend needs extended attributes: %v", err)
	}
	backend, err := posix.New(root, meta.XattrMeta{}, posix.PosixOpts{VersioningDir: t.TempDir(), CopyObjectThreshold: small.CopyLimit})
	require.NoError(t, err)
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, probe.Close())
	ready := make(chan error, 2)
	server, err := s3api.New(backend, middlewares.RootUserConfig{Access: "test", Secret: "test"}, "us-east-1", auth.NewIAMServiceSingle(auth.Account{}), nil, nil, nil, nil,
		s3api.WithQuiet(), s3api.WithConcurrencyLimiter(100, 100), s3api.WithOnListen(func() { ready <- nil }))
	require.NoError(t, err)
	go func() { ready <- server.ServeMultiPort([]string{probe.Addr().String()}) }()
	require.NoError(t, <-ready)
	defer func() { require.NoError(t, server.ShutDown()) }()

	config := s3.Static("us-east-1", "test", "test")
	config.BaseEndpoint = new("http://" + probe.Addr().String())
	store, client := s3.New(config, small), awss3.NewFromConfig(config, func(o *awss3.Options) { o.UsePathStyle = true })
	_, creating := client.CreateBucket(ctx, &awss3.CreateBucketInput{Bucket: &dst.Bucket})
	_, err = client.PutBucketVersioning(ctx, &awss3.PutBucketVersioningInput{
		Bucket: &dst.Bucket, VersioningConfiguration: &types.VersioningConfiguration{Status: types.BucketVersioningStatusEnabled},
	})
	require.NoError(t, errors.Join(creating, err))

	for _, size := range []int{0, 100, blobtest.Large} {
		data := blobtest.Bytes(size, 1)
		blobtest.Put(t, store, src.Join("a+b c%41"), data)
		blobtest.RequireFile(t, store, src.Join("a+b c%41"), data)
		if size == blobtest.Large {
			// This backend gives a copied part its source's multipart checksum, and then refuses that.
			blobtest.Put(t, s3.New(config, s3.Options{PartSize: 2 * blobtest.Large}), src.Join("a+b c%41"), data)
		}
		_, err := store.Copy(ctx, dst.Join("file"), src.Join("a+b c%41"), blobtest.Sum(data), blob.CopyOptions{})
		require.NoError(t, err)
		blobtest.RequireFile(t, store, dst.Join("file"), data)
		info, err := store.Stat(ctx, dst.Join("file"))
		require.NoError(t, err)
		require.Equal(t, map[bool]string{true: blobtest.Sum(data).SHA256}[size < blobtest.Large], info.SHA256)
	}

	blobtest.Put(t, store, dst.Join("deleted"), "x")
	blobtest.Put(t, store, blob.S3("one", "dst-not/file"), "x")
	require.NoError(t, errors.Join(store.Delete(ctx, dst.Join("deleted")), store.Erase(ctx, dst), store.Erase(ctx, src)))
	left, err := client.ListObjectVersions(ctx, &awss3.ListObjectVersionsInput{Bucket: &dst.Bucket})
	require.NoError(t, err)
	require.Empty(t, left.DeleteMarkers)
	require.Len(t, left.Versions, 1)
	require.Equal(t, "dst-not/file", *left.Versions[0].Key)
}
