PYTHON ?= python3
BIN := .venv/bin
INSTALLER ?= $(BIN)/uv pip install --python $(BIN)/python
INSTALL := $(INSTALLER) --quiet --constraint pins.txt
# uv leaves compiling to the first import. Without this, every kernel might do it again.
unexport PYTHONDONTWRITEBYTECODE
# One folder of compiled kernels serves the clean environments of the tests too.
export NUMBA_CACHE_DIR ?= $(CURDIR)/.venv/kernels
# .ci/run sets this to `time`.
TIME ?=

.PHONY: book handouts test lab data verify bench test-chapters test-browser test-install lint numbers pins clean

# --all reads every page again, so that no build passes on the strength of an earlier one.
book: .venv/.site
	$(TIME) $(BIN)/jupyter-book build . --all --quiet --warningiserror --keep-going
	@echo "The site is in _build/html. To add the PDFs and the labs: make handouts"

handouts: .venv/.print book
	$(TIME) $(BIN)/python -m handouts

test: .venv/.all
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

lab: .venv/.lab
	JUPYTER_CONFIG_PATH="$(CURDIR)/.jupyter" $(BIN)/jupyter-lab --ServerApp.root_dir=. \
		--LabApp.default_url=/lab/tree/book/00-contents.md $(LABFLAGS)

data: .venv/.data
	$(BIN)/python -m qvbook.data run $(if $(SCHEDULER),--scheduler $(SCHEDULER))

verify: .venv/.data
	$(TIME) $(BIN)/python -m qvbook.data verify $(STORES)

bench: .venv/.all
	$(INSTALL) -e ".[bench]"
	$(BIN)/python -m benchmarks

test-chapters: .venv/.all
	$(BIN)/python -m pytest tests/chapters

test-browser: .venv/.all handouts
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder tests/browser

test-install: .venv/.all
	$(BIN)/python -m pytest tests/install

lint: .venv/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(TIME) $(BIN)/mypy

numbers: .venv/.site
	$(BIN)/python book/_ext/numbering.py

pins: | $(BIN)/uv
	$(BIN)/uv pip compile requirements.txt --quiet --upgrade --universal --python-version 3.11 \
		--no-header --no-annotate --no-emit-package qvoter --no-emit-package qvbook -o pins.txt
	$(INSTALL) -r requirements.txt
	$(BIN)/python -m pytest tests/install/wheels.py

clean:
	rm -rf _build

# Each target installs only what it needs, into the one environment.
.venv/.site: NEEDS = -e . -e "./book[site]"
.venv/.print: NEEDS = -e . -e "./book[site,print]"
.venv/.lab: NEEDS = -e . -e "./book[lab]"
.venv/.data: NEEDS = -e ".[cluster]" -e ./book
.venv/.all: NEEDS = -r requirements.txt
.venv/.site .venv/.print .venv/.lab .venv/.data .venv/.all: pins.txt requirements.txt pyproject.toml \
		book/pyproject.toml | $(BIN)/uv
	$(INSTALL) $(NEEDS)
	@touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed, as in: make PYTHON=python3.13" or None)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint pins.txt uv
