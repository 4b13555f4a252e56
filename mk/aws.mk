# Deploying to AWS; docs/deploy.md is the manual.
#
#   make synth ENV=dev                            writes cdk.out; needs no account, network or Docker
#   make deploy ENV=dev CONTEXT='engine=native'   CONTEXT overrides cdk.json

ENV ?=
CONTEXT ?=
ARCH ?= arm64
# "broadening" stops at each stack that widens a permission.
APPROVAL ?= never
CDK_FLAGS ?=
BOOTSTRAP_FLAGS ?=

CDK_VERSION := 2.1149.0
# The CLI is given the assembly that synth wrote and checked, so that is exactly what is deployed.
CDK := CDK_DISABLE_CLI_TELEMETRY=true npx --yes aws-cdk@$(CDK_VERSION) --app cdk.out
LAMBDAS := build/lambda/$(ARCH)

.PHONY: lambdas synth bootstrap diff deploy destroy require-env

require-env:
	@case "$(ENV)" in dev|staging|prod) ;; *) echo "Set ENV to dev, staging or prod, as in: make $(MAKECMDGOALS) ENV=dev" >&2; exit 2 ;; esac

# Without the commit's id in it, an unchanged binary has the same hash and is not deployed again.
lambdas:
	@set -e; for main in functions/*/lambda; do \
		unit=$$(basename $$(dirname $$main)); echo "$(LAMBDAS)/$$unit/bootstrap"; \
		GOOS=linux GOARCH=$(ARCH) CGO_ENABLED=0 go build -trimpath -buildvcs=false -tags lambda.norpc -ldflags='-s -w' \
			-o $(LAMBDAS)/$$unit/bootstrap ./$$main; \
	done

synth: require-env lambdas
	rm -rf cdk.out
	$(OFFLINE) go run ./infra env=$(ENV) architecture=$(ARCH) binaries=$(LAMBDAS) $(CONTEXT) || { rm -rf cdk.out; exit 1; }

bootstrap: synth
	$(CDK) bootstrap $(BOOTSTRAP_FLAGS)

diff: synth
	$(CDK) diff $(CDK_FLAGS)

# Bootstrapping an account again changes nothing. BOOTSTRAP= leaves it to whoever administers the account.
BOOTSTRAP ?= bootstrap

deploy: synth $(BOOTSTRAP)
	$(CDK) deploy --all --require-approval $(APPROVAL) --concurrency 3 --outputs-file build/outputs-$(ENV).json $(CDK_FLAGS)

# Buckets and tables stay.
destroy: synth
	$(CDK) destroy --all $(CDK_FLAGS)
