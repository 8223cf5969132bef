PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: env demo serve test lint docs bench

env: $(READY)

$(READY): pyproject.toml agent/pyproject.toml constraints.txt
	@$(PYTHON) deploy/prerequisites.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]' \
		--editable './agent[brainflow,dev]'
	$(BIN)/python -m compileall -q calcarine service workers templates agent
	@touch $@

demo: $(READY)
	@$(BIN)/calcarine demo

serve: $(READY)
	@exec $(BIN)/calcarine serve

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -m docs.generate

bench: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks
