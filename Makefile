# `make run` and `make test` need only Go, Node and make. The other targets are in mk/.

DATA ?= muniment-data
PORT ?= 8080

KUMO_VERSION := v0.33.1
LINT_VERSION := v2.15.0
export MUNIMENT_TOOLS ?= $(HOME)/.cache/muniment/bin

# Tests and tools get these, so that none can reach AWS.
OFFLINE := env -u AWS_PROFILE -u AWS_SESSION_TOKEN AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_REGION=us-east-1 \
	AWS_EC2_METADATA_DISABLED=true AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null CDK_DISABLE_CLI_TELEMETRY=true

.DEFAULT_GOAL := build
.PHONY: build run test test-packages test-race fuzz soak lint tools

build:
	go build -o bin/muniment ./cmd/muniment

run: build
	bin/muniment serve --data $(DATA) --port $(PORT) --sample

test: test-packages test-race

test-packages: tools
	$(OFFLINE) go test -timeout 30m ./...

# The race detector needs a C compiler.
test-race:
	@if [ "$$(go env CGO_ENABLED)" = 1 ]; then \
		$(OFFLINE) go test -race -timeout 30m -run Racing ./functions; \
	else \
		echo "skipped: the race detector needs a C compiler"; [ -z "$$MUNIMENT_TEST_STRICT" ]; \
	fi

fuzz:
	$(OFFLINE) scripts/fuzz

soak:
	$(OFFLINE) MUNIMENT_TEST_KILLS=200 go test -count=1 -timeout 2h -run Killed -v ./e2e

lint: $(MUNIMENT_TOOLS)/.golangci-lint-$(LINT_VERSION)
	$(MUNIMENT_TOOLS)/golangci-lint run ./...

tools: $(MUNIMENT_TOOLS)/.kumo-$(KUMO_VERSION)

# Tools are built at a pinned version outside go.mod. The stamp's name holds the version.
$(MUNIMENT_TOOLS)/.kumo-%:
	GOBIN=$(MUNIMENT_TOOLS) go install github.com/sivchari/kumo/cmd/kumo@$*
	rm -f $(MUNIMENT_TOOLS)/.kumo-* && touch $@

$(MUNIMENT_TOOLS)/.golangci-lint-%:
	GOBIN=$(MUNIMENT_TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*
	rm -f $(MUNIMENT_TOOLS)/.golangci-lint-* && touch $@

include $(wildcard mk/*.mk)
