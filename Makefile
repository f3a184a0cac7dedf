PYTHON ?= python3
CUDA ?= 12
WORKERS ?= 2
BIN := .venv/bin
PULP4 := .venv-pulp4

.PHONY: example test test-pulp4 lint gpu

example: .venv/product
	$(BIN)/fdipa solve examples/bakery.mps

test: .venv/tools
	$(BIN)/python -m pytest --numprocesses $(WORKERS)

# PuLP 4 cannot share an environment with PuLP 3, and needs Python 3.12 or later.
test-pulp4: $(PULP4)/tools
	$(PULP4)/bin/python -m pytest tests/interfaces/test_pulp.py

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Needs an NVIDIA GPU. With PROBLEMS set to a folder of LPs, the benchmark follows the tests.
gpu: .venv/tools
	$(BIN)/python -m pip install --quiet --editable ".[cuda$(CUDA)]"
	$(BIN)/python -m pytest --gpu -m gpu
	$(if $(PROBLEMS),$(BIN)/python -m bench.lp.compare "$(PROBLEMS)" --device cuda)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/product

# pyenv's commands run only once their version is selected; elsewhere PYENV_VERSION does nothing.
$(PULP4)/bin/python:
	@suits() { "$$@" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; }; \
	if suits $(PYTHON); then exec $(PYTHON) -m venv $(PULP4); fi; \
	for version in 3.12 3.13 3.14; do \
		python="env PYENV_VERSION=$$version python$$version"; \
		if suits $$python; then exec $$python -m venv $(PULP4); fi; \
	done; \
	echo "PuLP 4 needs Python 3.12 or later, and none was found: name one in PYTHON." >&2; \
	exit 1

$(PULP4)/tools: pyproject.toml | $(PULP4)/bin/python
	$(PULP4)/bin/python -m pip install --quiet --editable ".[test-pulp4]"
	touch $@
