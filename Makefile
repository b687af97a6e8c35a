PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/pytest -q -n 2 -rs
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: reproduce test book pdf lab figures notebooks bench lint unit nbval portable mutants check-install lowest

reproduce: $(READY)  ## every figure, quickly, into results/
	$(BIN)/wsncore reproduce

figures: $(READY)  ## every figure at the paper's size, into figures/
	$(BIN)/wsncore reproduce --profile paper --out figures

lab: $(READY)  ## containers often have no user but root
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) notebooks/00_start_here.ipynb

book: $(READY)  ## the static site, into build/book/
	$(BIN)/python docs/book/build.py

pdf: book  ## the whole book in one file, build/wsncore.pdf; it needs Chromium
	$(BIN)/python docs/book/pdf.py

test: $(READY)  ## the first four each keep one core busy, so they run two at a time
	$(MAKE) --jobs=2 nbval check-install lint book
	$(PYTEST)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit: book
	$(PYTEST)

nbval: $(READY)
	$(BIN)/pytest -q --nbval notebooks

portable: $(READY)  ## nbval, with the arithmetic of two older processors
	$(BIN)/python .ci/portable.py $(ONLY)

mutants: $(READY)  ## a fault in each algorithm, which a notebook's check must catch
	$(BIN)/python tests/notebooks/mutants.py $(ONLY)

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
