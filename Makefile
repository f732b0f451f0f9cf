PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo live test lint tables bench

setup: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: setup
	$(BIN)/ssmon run out=results/demo

live: demo
	@mkdir -p results/incoming
	$(BIN)/ssmon replay --to results/incoming >/dev/null & trap "kill $$!" EXIT INT; \
	$(BIN)/ssmon monitor results/demo/model --watch results/incoming --state results/state

test: setup
	$(BIN)/pytest --numprocesses auto --dist loadgroup

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the speed table in docs/results.md; BENCH=scalogram, say, rewrites only those rows.
bench: setup
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[bench]'
	$(BIN)/python -m scripts.bench $(BENCH)

# PROFILE=paper needs the full Bosch download; sample and ci fit the sample and a laptop.
PROFILE ?= paper
SAMPLE := 'data.join=[OP01,OP07,OP08]' data.join_by=label split.of=good
OVERRIDES_sample := $(SAMPLE) reduce.scales=64 reduce.bins=256 'seed=range(3)'
OVERRIDES_ci := $(SAMPLE) reduce.scales=50 reduce.bins=128 reduce.epochs=3 seed=0
TABLES ?= table8 table9 table10 table11 table12 table13
LAUNCHER ?= joblib
WORKDIR ?= ssmon-work

tables: setup
	@mkdir -p results
	@set -e; for table in $(TABLES); do \
	  $(BIN)/ssmon evaluate --config $$table $(OVERRIDES_$(PROFILE)) hydra/launcher=$(LAUNCHER) \
	    workdir=$(WORKDIR) > results/$$table.log 2>&1 || { tail results/$$table.log; exit 1; }; \
	  $(BIN)/ssmon compare $$table --workdir $(WORKDIR) --format markdown > results/$$table.md; \
	  cat results/$$table.md; echo; \
	done
