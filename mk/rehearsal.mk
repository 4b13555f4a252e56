# The rehearsal: the synthesised CDK app, run on this machine. See docs/rehearsal.md.

ENGINE ?= native
RUN ?= .
REHEARSE = go run ./infra/rehearsal/rehearse -engine $(ENGINE)

.PHONY: rehearse rehearse-serve rehearse-figures

rehearse: ## Run end-to-end tests through the rehearsal: make rehearse RUN=TestName ENGINE=fedora
	$(REHEARSE) -- go test -count=1 -run '$(RUN)' ./e2e/...

rehearse-serve: ## Keep a rehearsal running, and print how to reach it
	$(REHEARSE)

rehearse-figures: ## Print the AWS calls per file and per job, and each binary's size and start-up time
	go test -run '^$$' -bench . -benchtime 1x -timeout 30m ./infra/rehearsal
