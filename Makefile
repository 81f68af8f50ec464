# Each target builds the virtual environment that it needs. `make PYTHON=python3.13 test` chooses the Python.
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint docs bench install install-dev clean

demo: install
	$(BIN)/cachefleet compare examples/update-budget.toml --transport mqtt \
		--method run:greedy-steiner --method run:vine --method solve:greedy-steiner

test: install-dev
	$(BIN)/pytest $(PYTEST_ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

docs: $(if $(wildcard $(BIN)/cachefleet),,install)
	$(BIN)/python docs/generate.py

bench: install-dev
	$(INSTALL) --editable '.[bench]' || echo "The peers could not be installed, and are left out."
	$(BIN)/python benchmarks/speed.py $(BENCH_ARGS)

install: $(VENV)/.installed
install-dev: $(VENV)/.installed-dev

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "cachefleet needs Python 3.11 or later: name one with PYTHON=" >&2; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) build dist *.egg-info .pytest_cache .ruff_cache .hypothesis

include docker/fleet.mk
