// Package remote carries engine.Containers across a Lambda invocation, so that a function
// can create and delete containers without holding the engine's rights.
package remote

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/lambda"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
)

// The actions of a Request.
const (
	Create = "create"
	Delete = "delete"
	Purge  = "purge"
)

// Request is the event that the containers function takes.
type Request struct {
	Action    string           `json:"action"`
	Container engine.Container `json:"container"`
}

// Reply is its answer. Errors that are not faults fail the invocation instead.
type Reply struct {
	ObjectPath string `json:"objectPath,omitempty"`
	Fault      *Fault `json:"fault,omitempty"`
}

// Fault is a fault.Error in transit.
type Fault struct {
	Kind    fault.Kind   `json:"kind"`
	Message string       `json:"message"`
	Items   []fault.Item `json:"items,omitempty"`
}

// Serve carries out a request.
func Serve(ctx context.Context, containers engine.Containers, request Request) (reply Reply, err error) {
	switch request.Action {
	case Create:
		reply.ObjectPath, err = containers.CreateContainer(ctx, request.Container)
	case Delete:
		err = containers.DeleteContainer(ctx, request.Container)
	case Purge:
		err = containers.PurgeContainer(ctx, request.Container.Path)
	default:
		err = fmt.Errorf("%.50q is not an action on a container", request.Action)
	}
	if f, ok := errors.AsType[*fault.Error](err); ok {
		return Reply{Fault: &Fault{Kind: f.Kind, Message: f.Summary(), Items: f.Items}}, nil
	}
	return reply, err
}

// Containers is engine.Containers by way of a function that calls Serve.
type Containers struct {
	client   *lambda.Client
	function string
}

// New returns the port for a function's name or ARN.
func New(client *lambda.Client, function string) *Containers {
	return &Containers{client: client, function: function}
}

// CreateContainer implements engine.Containers.
func (c *Containers) CreateContainer(ctx context.Context, container engine.Container) (string, error) {
	return c.call(ctx, Request{Action: Create, Container: container})
}

// DeleteContainer implements engine.Containers.
func (c *Containers) DeleteContainer(ctx context.Context, container engine.Container) error {
	_, err := c.call(ctx, Request{Action: Delete, Container: container})
	return err
}

// PurgeContainer implements engine.Containers.
func (c *Containers) PurgeContainer(ctx context.Context, path string) error {
	_, err := c.call(ctx, Request{Action: Purge, Container: engine.Container{Path: path}})
	return err
}

func (c *Containers) call(ctx context.Context, request Request) (objectPath string, err error) {
	reply, err := c.invoke(ctx, request)
	if err != nil {
		return "", fmt.Errorf("asking the engine to %s the container %q: %w", request.Action, request.Container.Path, err)
	}
	if f := reply.Fault; f != nil {
		return "", fault.New(f.Kind, "%s", f.Message).With(f.Items...)
	}
	return reply.ObjectPath, nil
}

func (c *Containers) invoke(ctx context.Context, request Request) (reply Reply, err error) {
	payload, err := json.Marshal(request)
	if err != nil {
		return reply, err
	}
	result, err := c.client.Invoke(ctx, &lambda.InvokeInput{FunctionName: aws.String(c.function), Payload: payload})
	if err != nil {
		return reply, err
	}
	if result.FunctionError != nil {
		return reply, fmt.Errorf("the function failed: %s", result.Payload)
	}
	err = json.Unmarshal(result.Payload, &reply)
	return reply, err
}
