PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/pytest -q -rs
RUNS ?= 28
WORKERS := -n 2 --dist worksteal
# The tests that need no kernel, browser or book, and the examples in the docstrings.
QUICK := tests/core tests/files tests/cli tests/experiments tests/paper tests/project wsncore wsnlab
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: reproduce figures lab book pdf notebooks bench
.PHONY: quick test slow lint unit nbval portable mutants vary check-install lowest

reproduce: $(READY)  ## every figure, quickly, into results/
	$(BIN)/wsncore reproduce

figures: $(READY)  ## every figure at the paper's size, into figures/, and the stored draws
	$(BIN)/wsncore reproduce --profile paper --out figures
	cp figures/fig?_draws.npz wsnlab/paper/stored/

# The root is the checkout, since the notebooks link to files beside their folder. The settings open
# a linked page as it reads, and not as Markdown source. Containers often have no user but root.
lab: $(READY)
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) --ServerApp.root_dir=. \
		--LabApp.app_settings_dir="$(CURDIR)/docs/lab" notebooks/00_start_here.ipynb

book: $(READY)  ## the static site, into build/book/
	$(BIN)/python docs/book/build.py

pdf: book  ## the whole book in one file, build/wsncore.pdf; it needs Chromium
	$(BIN)/python docs/book/pdf.py

quick: lint  ## the algorithms and the readers, in about a minute
	OPENBLAS_NUM_THREADS=1 $(PYTEST) $(WORKERS) -m "not slow" $(QUICK)

test: $(READY)  ## nbval keeps one core busy, so the book and the quick tests share the other
	$(MAKE) --jobs=2 --output-sync nbval book quick WORKERS=
	$(PYTEST) $(WORKERS) -m "not slow" $(addprefix --ignore=,$(QUICK)) tests

slow: book  ## the exhaustive suites, which CI runs after `make test`
	$(PYTEST) $(WORKERS) -m slow
	$(MAKE) --jobs=2 --output-sync portable lowest check-install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

unit: book  ## all of pytest, the slow tests too
	$(PYTEST) $(WORKERS)

nbval: $(READY)
	$(BIN)/pytest -q --nbval notebooks

portable: $(READY)  ## nbval, with the arithmetic of two older processors
	$(BIN)/python .ci/portable.py $(ONLY)

mutants: $(READY)  ## a fault in each algorithm, which a notebook's check must catch
	$(PYTEST) $(WORKERS) tests/notebooks/test_planted_faults.py -k "$(ONLY)"

vary: $(READY)  ## each notebook on RUNS sets of random parameters; `make slow` takes one
	WSNCORE_VARY_RUNS=$(RUNS) OPENBLAS_NUM_THREADS=1 $(PYTEST) $(WORKERS) tests/notebooks/test_vary.py -k "$(ONLY)"

check-install: $(READY)
	$(BIN)/python .ci/check_install.py

notebooks: $(READY)  ## refresh the outputs stored in the notebooks
	$(BIN)/python .ci/refresh_notebooks.py $(ONLY)

bench: $(READY)
	$(BIN)/pip install -q -c constraints.txt -e '.[bench]'
	$(BIN)/python -m docs.benchmarks $(ONLY)

lowest:  ## the notebooks, on the lowest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n 's/.*"\([a-z][a-z0-9-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install -q -c .venv-lowest/pins.txt .
	.venv-lowest/bin/wsncore reproduce --out .venv-lowest/results

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wsncore needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[lab,book,dask,dev]'
	$(BIN)/python -c 'import matplotlib.pyplot'  # builds the font cache outside any notebook
	touch $@
