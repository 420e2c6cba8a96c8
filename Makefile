# Each target sets up what it needs, in .venv. To choose the interpreter: make PYTHON=python3.13

PYTHON ?= $(firstword $(foreach name,python3 python3.13 python3.12 python3.11 python3.14 python,\
	$(shell $(name) -c '$(NEW_ENOUGH)' 2>/dev/null && echo $(name))))
NEW_ENOUGH = import sys; sys.exit(sys.version_info < (3, 11))
BIN = .venv/bin
LOCK = $(BIN)/uv pip compile --quiet --no-header --no-annotate
PYTEST = $(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder --timeout 240 \
	--ignore tests/faults
NOT_QUICK = local_stack or slow
export UV_PYTHON_DOWNLOADS = never

# uv is much the quicker, but only pip knows of a mirror that is named in pip's own settings.
install-from = $(BIN)/uv pip install --quiet --python $(BIN)/python $(2) $(1) \
	|| $(BIN)/python -m pip install --quiet $(1)

.PHONY: help install dev demo test test-stack test-faults lint format soak bench screenshots lock

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

install: .venv/installed ## Create .venv, with .venv/bin/elqrelay

dev: .venv/dev-installed ## Add the tools for tests and checks

demo: install ## Run a campaign through the local stack
	@$(BIN)/elqrelay demo

test: dev ## Run the quick tests, which need no emulator; ARGS go to pytest
	$(PYTEST) -m "not ($(NOT_QUICK))" $(ARGS)

test-stack: dev ## Run the tests on the local stack, and the slow ones
	$(PYTEST) -m "$(NOT_QUICK)" $(ARGS)

test-faults: dev ## Run the tests that kill functions and fail their calls
	$(BIN)/pytest tests/faults $(ARGS)

lint: dev ## Check style, types, imports and the template
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy functions layers tools benchmarks $(wildcard examples)
	$(BIN)/lint-imports
	$(BIN)/cfn-lint template.yaml network.yaml alarms/*.yaml docs/retained.yaml

format: dev ## Mend what ruff can
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

soak: dev ## Run the long test with faults
	$(BIN)/python -m tests.faults.soak $(ARGS)

bench: dev ## Run the benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

screenshots: dev ## Draw the manual's pictures from the real pages
	$(BIN)/python -m tests.screenshots

lock: $(BIN)/uv ## Pin what pyproject.toml asks for; ARGS=--upgrade moves the pins
	$(LOCK) $(ARGS) --universal --python-version 3.11 pyproject.toml --extra local --group dev \
		-o requirements/dev.txt
	$(LOCK) --universal --python-version 3.11 pyproject.toml --extra local \
		-c requirements/dev.txt -o requirements/local.txt
	$(LOCK) --python-platform linux --python-version 3.13 --group layer \
		-c requirements/dev.txt -o layers/shared/requirements.txt
	$(LOCK) $(ARGS) --universal --python-version 3.11 --group sam -o requirements/sam.txt

$(BIN)/uv:
	@"$(PYTHON)" -c '$(NEW_ENOUGH)' 2>/dev/null || { \
		echo "elqrelay needs Python 3.11 or newer. Install it, or name it: make PYTHON=/path/to/python" >&2; \
		exit 1; }
	@echo "Creating .venv" >&2
	@"$(PYTHON)" -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements/dev.txt uv

# The local stack's functions import from .venv, so it gets your services' dependencies too.
.venv/installed: pyproject.toml requirements/local.txt layers/services/requirements.txt | $(BIN)/uv
	@echo "Installing elqrelay and the local stack" >&2
	@$(call install-from,-r requirements/local.txt -r layers/services/requirements.txt -e .,--compile-bytecode)
	@$(BIN)/python -m compileall -q layers tools
	@touch $@

.venv/dev-installed: requirements/dev.txt | .venv/installed
	@echo "Installing the development tools" >&2
	@$(call install-from,-r requirements/dev.txt)
	@touch $@
