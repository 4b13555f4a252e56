package s3

import (
	"context"
	"net/http"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	endpoints "github.com/aws/smithy-go/endpoints"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// regions learns from S3's refusals which buckets are in another region, such as a replica's,
// and has the SDK repeat the call there. A bucket in the client's own region costs no extra call.
type regions struct {
	awss3.EndpointResolverV2
	known sync.Map
}

// aim is where one call was last sent.
type aim struct{ bucket, region string }

type aimKey struct{}

type misdirected struct{ error }

func (misdirected) RetryableError() bool { return true }
func (m misdirected) Unwrap() error      { return m.error }

func followRegions(o *awss3.Options) {
	r := &regions{EndpointResolverV2: awss3.NewDefaultEndpointResolverV2()}
	o.EndpointResolverV2 = r
	o.APIOptions = append(o.APIOptions, func(stack *middleware.Stack) error {
		if err := stack.Initialize.Add(middleware.InitializeMiddlewareFunc("Aim", track), middleware.Before); err != nil {
			return err
		}
		return stack.Deserialize.Add(middleware.DeserializeMiddlewareFunc("LearnRegion", r.learn), middleware.Before)
	})
}

func track(ctx context.Context, in middleware.InitializeInput, next middleware.InitializeHandler) (middleware.InitializeOutput, middleware.Metadata, error) {
	return next.HandleInitialize(context.WithValue(ctx, aimKey{}, &aim{}), in)
}

// ResolveEndpoint also settles the region that the call is signed for.
func (r *regions) ResolveEndpoint(ctx context.Context, params awss3.EndpointParameters) (endpoints.Endpoint, error) {
	if region, ok := r.known.Load(aws.ToString(params.Bucket)); ok {
		params.Region = new(region.(string))
	}
	if a, ok := ctx.Value(aimKey{}).(*aim); ok {
		*a = aim{aws.ToString(params.Bucket), aws.ToString(params.Region)}
	}
	return r.EndpointResolverV2.ResolveEndpoint(ctx, params)
}

func (r *regions) learn(ctx context.Context, in middleware.DeserializeInput, next middleware.DeserializeHandler) (middleware.DeserializeOutput, middleware.Metadata, error) {
	out, metadata, err := next.HandleDeserialize(ctx, in)
	a, _ := ctx.Value(aimKey{}).(*aim)
	if response, ok := out.RawResponse.(*smithyhttp.Response); ok && err != nil && a != nil && response.Response != nil {
		region := response.Header.Get("X-Amz-Bucket-Region")
		if region != "" && region != a.region && (response.StatusCode == http.StatusMovedPermanently || response.StatusCode == http.StatusBadRequest) {
			r.known.Store(a.bucket, region)
			err = misdirected{err}
		}
	}
	return out, metadata, err
}
