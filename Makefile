PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Compiling every module would take most of an install's time, and few of them are ever imported.
# So Python must be free to keep the bytecode of those that are.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
unexport PYTHONDONTWRITEBYTECODE
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Each stage adds to the one before it, in the same environment.
PRODUCT := $(VENV)/.product
TOOLS := $(VENV)/.tools
COMPILED := $(VENV)/.compiled

# Only the lint needs Node.js.
ESLINT := node_modules/.installed

.PHONY: env demo serve test test-running test-library test-long lint lint-js docs bench

env: $(COMPILED)

$(PRODUCT): pyproject.toml constraints.txt
	@$(PYTHON) deploy/prerequisites.py
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

$(TOOLS): $(PRODUCT) agent/pyproject.toml
	$(INSTALL) --editable '.[dev]' --editable './agent[brainflow,dev]'
	@touch $@

# As pip does, pass over a package's files that are not meant to compile.
$(COMPILED): $(TOOLS)
	$(BIN)/python -m compileall -qq -j 0 $(VENV)/lib || true
	$(BIN)/python -m compileall -q calcarine service workers templates agent
	@touch $@

$(ESLINT): package.json package-lock.json
	@command -v npm >/dev/null || { echo 'The lint needs Node.js: apt install nodejs npm' >&2; exit 1; }
	npm ci --include=dev --no-audit --no-fund --no-update-notifier
	@touch $@

demo: $(PRODUCT)
	@$(BIN)/calcarine demo

serve: $(PRODUCT)
	@exec $(BIN)/calcarine serve

# The tests of running programs often wait, and some keep time. The library's fill the gaps.
RUNNING := tests/service tests/agent tests/released tests/test_walkthrough.py

test: $(TOOLS)
	@$(MAKE) --no-print-directory --keep-going --jobs 2 --output-sync test-running test-library

test-running: $(TOOLS)
	$(PYTEST) -m 'not long' $(RUNNING)

test-library: $(TOOLS)
	nice -n 10 $(PYTEST) -m 'not long' $(addprefix --ignore=,$(RUNNING))

test-long: $(TOOLS)
	$(PYTEST) -m long

lint: $(TOOLS) lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: $(ESLINT)
	node_modules/.bin/eslint --max-warnings 0 --ignore-pattern '$(VENV)/' .

docs: $(TOOLS)
	$(BIN)/python -m docs.generate

# No side of a comparison may be timed while it compiles.
bench: $(COMPILED)
	$(filter-out --no-compile,$(INSTALL)) --editable '.[bench]'
	$(BIN)/python -m benchmarks
