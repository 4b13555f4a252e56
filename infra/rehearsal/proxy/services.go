package proxy

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

const accessDenied = "AccessDeniedException"

func arn(service, resource string) string {
	if strings.HasPrefix(resource, "arn:") {
		return resource
	}
	prefix := map[string]string{"lambda": "function:", "dynamodb": "table/"}[service]
	return "arn:aws:" + service + ":" + template.Region + ":" + template.Account + ":" + prefix + resource
}

// jsonProtocol serves the services that name the operation in a header.
func (c *call) jsonProtocol(service string) {
	_, operation, _ := strings.Cut(c.r.Header.Get("X-Amz-Target"), ".")
	body, err := io.ReadAll(c.r.Body)
	if err != nil {
		return // the caller has gone
	}
	c.r.Body = io.NopCloser(bytes.NewReader(body))
	c.count(service, operation)
	switch {
	case service == "dynamodb":
		c.dynamoDB(operation, body)
	case service == "states":
		c.states(operation, body)
	case service == "secretsmanager" && operation == "GetSecretValue":
		c.secret(body)
	default:
		c.refuse("UnknownOperationException", fmt.Errorf("the rehearsal cannot check %s %s", service, operation))
	}
}

var executionName = regexp.MustCompile(`^[0-9A-Za-z_-]{1,80}$`)

func (c *call) states(operation string, body []byte) {
	var in struct{ StateMachineArn, ExecutionArn, Name, Input, Output, Error, Cause string }
	err := errors.Join(json.Unmarshal(body, &in),
		ledger.Within("a state's size", len(in.Input)+len(in.Output), ledger.MaxState),
		ledger.Within("the length of an error's name", len(in.Error), 256),
		ledger.Within("the length of an error's cause", len(in.Cause), 32768))
	starts := operation == "StartExecution"
	if starts && !executionName.MatchString(in.Name) {
		err = errors.Join(err, fmt.Errorf("%q is not a name for an execution", in.Name))
	}
	if err != nil {
		c.refuse("ValidationException", err)
		return
	}
	resource := in.StateMachineArn + in.ExecutionArn
	if resource == "" {
		resource = "*"
	}
	if err := c.authorize("states:"+operation, resource, nil); err != nil {
		c.refuse(accessDenied, err)
		return
	}
	if starts {
		if err := c.Starting(in.StateMachineArn, in.Name, in.Input); err != nil {
			c.fail(http.StatusBadRequest, "ExecutionLimitExceeded", err)
			return
		}
	}
	c.forward(c.Kumo, func(response *http.Response) error {
		if starts && response.StatusCode == http.StatusOK {
			c.Started(in.StateMachineArn, in.Name, in.Input)
		}
		return nil
	})
}

func (c *call) secret(body []byte) {
	var in struct{ SecretID string }
	if err := json.Unmarshal(body, &in); err != nil {
		c.refuse("ValidationException", err)
		return
	}
	secretARN, value := c.Secret(in.SecretID)
	if err := c.authorize("secretsmanager:GetSecretValue", secretARN, nil); err != nil {
		c.refuse(accessDenied, err)
	} else if value == "" {
		c.fail(http.StatusBadRequest, "ResourceNotFoundException", errors.New("the secret has no value"))
	} else {
		c.reply(http.StatusOK, map[string]string{"ARN": secretARN, "SecretString": value})
	}
}

var invokePath = regexp.MustCompile(`^/2015-03-31/functions/([^/]+)/invocations$`)

func (c *call) lambda() {
	match := invokePath.FindStringSubmatch(c.r.URL.Path)
	if kind := c.r.Header.Get("X-Amz-Invocation-Type"); match == nil || kind != "" && kind != "RequestResponse" {
		c.refuse("UnknownOperationException", fmt.Errorf("the rehearsal cannot check lambda %s %s", c.r.URL.Path, kind))
		return
	}
	c.count("lambda", "Invoke")
	if err := c.authorize("lambda:InvokeFunction", arn("lambda", match[1]), nil); err != nil {
		c.refuse(accessDenied, err)
		return
	}
	event, err := io.ReadAll(c.r.Body)
	if err != nil {
		return // the caller has gone
	}
	reply, err := c.Invoke(c.r.Context(), match[1], event)
	if failure, ok := errors.AsType[*functionhost.Error](err); ok {
		c.w.Header().Set("X-Amz-Function-Error", "Unhandled")
		c.reply(http.StatusOK, failure)
	} else if err != nil {
		c.fail(http.StatusBadRequest, "InvalidRequestContentException", err)
	} else {
		c.reply(http.StatusOK, json.RawMessage(reply))
	}
}
