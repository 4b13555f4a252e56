# The engine's contract against a real Fedora, which keeps what the tests write. See docs/fedora.md.

FEDORA_URL ?=
FEDORA_ROOT ?= .fedora/data/ocfl-root
FEDORA_USER ?= fedoraAdmin
FEDORA_PASSWORD ?= fedoraAdmin

.PHONY: test-fedora

test-fedora: export MUNIMENT_TEST_FEDORA_URL = $(FEDORA_URL)
test-fedora: export MUNIMENT_TEST_FEDORA_ROOT = $(abspath $(FEDORA_ROOT))
test-fedora: export MUNIMENT_TEST_FEDORA_USER = $(FEDORA_USER)
test-fedora: export MUNIMENT_TEST_FEDORA_PASSWORD = $(FEDORA_PASSWORD)
test-fedora:
	$(if $(FEDORA_URL),,$(error give Fedora's URL, as in: make test-fedora FEDORA_URL=http://localhost:8984/fcrepo/rest))
	go test -count=1 -timeout 30m -v -run '^TestRealFedora$$' ./shared/engine/fedora
