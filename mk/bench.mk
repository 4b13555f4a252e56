# Benchmarks. See docs/performance.md.

ROWS ?=
ROUNDS ?= 5
SHRINK ?= 1
BENCH_DIR ?= build/bench

.PHONY: bench

bench: build ## Time Muniment beside ocfl-go and cp: make bench ROWS=import ROUNDS=3
	$(OFFLINE) go run ./scripts/bench -dir '$(BENCH_DIR)' -rows '$(ROWS)' -rounds $(ROUNDS) -shrink $(SHRINK)
