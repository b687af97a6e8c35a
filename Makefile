PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/.ready
export PATH := $(BIN):$(PATH)

.PHONY: reproduce test lab figures notebooks bench lint unit nbval check-install

reproduce: $(READY)  ## every figure, quickly, into results/
	$(BIN)/wsncore reproduce

figures: $(READY)  ## every figure at the paper's size, into figures/
	$(BIN)/wsncore reproduce --profile paper --out figures

lab: $(READY)  ## containers often have no user but root
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) notebooks/00_start_here.ipynb

test: lint check-install nbval unit

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit: $(READY)
	$(BIN)/pytest -q -n 2

nbval: $(READY)
	$(BIN)/pytest -q --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg notebooks

check-install: $(READY)
	$(BIN)/python tests/check_install.py

notebooks: $(READY)  ## refresh the outputs stored in the notebooks
	$(BIN)/python tests/refresh_notebooks.py $(ONLY)

bench: $(READY)
	$(BIN)/python -m tests.benchmarks $(ONLY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wsncore needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[lab,dask,dev]'
	$(BIN)/python -c 'import matplotlib.pyplot'  # builds the font cache outside any notebook
	touch $@
