# Each target sets up what it needs in .venv, from Python 3.11 or later.
PYTHON ?= python3
# The versions that drew the committed figures. `make figures LOCK=` takes the newest instead.
LOCK ?= requirements.lock

BIN := .venv/bin
RECENT := 'import sys; sys.exit(sys.version_info < (3, 11))'
INSTALL := pip install --quiet --disable-pip-version-check
FOR_TESTS := '.[test,cluster,matlab]'
# pip would compile on one core, with the libraries' own tests, and skip an editable install.
# Python may be set never to write bytecode itself. A library's broken file is no reason to stop.
DEVELOP := $(BIN)/$(INSTALL) --no-compile $(addprefix --constraint ,$(LOCK)) --editable
PRECOMPILE := $(BIN)/python -m compileall -qq -j 0 -x /tests/ mimo_gibbs .venv/lib || true
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal
WITH_WORK = --metric ver,macs --no-ml-bound --out build/figures/$@.png
PAPER := fig1 fig2 fig3 fig4 fig5 fig6 fig7 table1
EXTRAS := $(filter-out $(PAPER),$(basename $(notdir $(wildcard configs/*.yaml))))

.PHONY: figures extras $(PAPER) $(EXTRAS) new-store verify test test-processes test-oldest test-wheel lint bench lock
.NOTPARALLEL:  # one run already uses every core

figures: $(PAPER)
extras: $(EXTRAS)

# Each recomputes one config, under the subcommand that it names. The configs of one `make` share
# a new store, so a point that two of them have is computed once.
$(PAPER) $(EXTRAS): .venv/product new-store
	$(BIN)/mimo-gibbs $(shell sed -n 's/^experiment: *\([a-z-]*\).*/\1/p' configs/$@.yaml) configs/$@.yaml --out build/figures --keep-same
	$(if $(filter effort-% samplers-%,$@),$(BIN)/mimo-gibbs plot build/figures/$@.json --x time)
	$(if $(filter samplers-%,$@),$(BIN)/mimo-gibbs plot build/figures/$@.json --x macs --out figures/$@-macs.png)
	$(if $(filter large-%,$@),$(BIN)/mimo-gibbs plot build/figures/$@.json --metric excess --out figures/$@-excess.png)
	$(if $(filter growth-2 growth-3,$@),$(BIN)/mimo-gibbs plot build/figures/$@.json --panels 1x2 $(WITH_WORK))
	$(if $(filter growth-ml,$@),$(BIN)/mimo-gibbs plot build/figures/$@.json --panels 2x2 $(WITH_WORK))
	cp build/figures/$@.* figures
new-store:
	rm -rf build/figures
	mkdir -p build/figures figures
	find figures -maxdepth 1 -name '*.json' ! -name '*.partial.json' -exec cp {} build/figures \;

verify: .venv/product
	$(BIN)/mimo-gibbs verify

test: .venv/testing
	$(BIN)/pytest $(IN_PARALLEL) -m 'not processes'

# The tests that start, interrupt and kill workers, clusters and compilers.
test-processes: .venv/testing
	$(BIN)/pytest $(IN_PARALLEL) -m processes

# The tests again, with every dependency at its lower bound.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n 's/.*"\([a-z][a-z0-9-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > .venv-oldest/bounds
	.venv-oldest/bin/$(INSTALL) --constraint .venv-oldest/bounds --editable $(FOR_TESTS)
	.venv-oldest/bin/pytest $(IN_PARALLEL)

# What a new user does: install the wheel with the newest dependencies, and work elsewhere.
test-wheel: .venv/tools
	$(PYTHON) -m venv --clear .venv-wheel
	$(BIN)/python -m build --outdir .venv-wheel/dist > .venv-wheel/build.log
	.venv-wheel/bin/$(INSTALL) .venv-wheel/dist/*.whl
	cd .venv-wheel && bin/mimo-gibbs init && diff -r configs ../configs
	cd .venv-wheel && bin/mimo-gibbs ber-vs-iter configs/fig3.yaml --quiet
	cd .venv-wheel && bin/python -m mimo_gibbs verify

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Held to AVX2, as on most laptops. `make bench ON=` uses all that the processor has.
ON ?= benchmarks/avx2.sh
bench: .venv/tools .venv-peers/itpp_sphere.so
	$(ON) $(BIN)/python benchmarks/against_numpy.py
	$(ON) $(BIN)/python benchmarks/against_numpy_searches.py
	$(ON) $(BIN)/python benchmarks/against_numpy_baselines.py
	$(ON) $(BIN)/python benchmarks/soft_samplers.py
	$(ON) $(BIN)/python benchmarks/against_peers.py .venv-peers/bin/python
	$(ON) $(BIN)/python benchmarks/against_release.py
	$(ON) $(BIN)/python benchmarks/quality.py
	$(ON) $(BIN)/python benchmarks/scaling.py
	$(ON) $(BIN)/python benchmarks/processes.py

lock: .venv/python
	$(BIN)/$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file requirements.lock

# Also replaces a .venv that an older Python has left.
.venv/python:
	@$(PYTHON) -c $(RECENT) || { echo "mimo-gibbs needs Python 3.11 or later, but '$(PYTHON)' is \
	$$($(PYTHON) --version 2>&1). Name another, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv --clear .venv
	touch $@

.venv/product: pyproject.toml $(LOCK) .venv/python
	$(DEVELOP) .
	$(PRECOMPILE)
	touch $@

.venv/testing: pyproject.toml $(LOCK) .venv/python
	$(DEVELOP) $(FOR_TESTS)
	$(PRECOMPILE)
	touch $@ .venv/product
.venv/tools: pyproject.toml $(LOCK) .venv/python
	$(DEVELOP) '.[dev,cluster,matlab]'
	$(PRECOMPILE)
	touch $@ .venv/testing .venv/product

.venv-peers/itpp_sphere.so: benchmarks/install-peers.sh benchmarks/itpp_sphere.cpp
	PYTHON=$(PYTHON) benchmarks/install-peers.sh .venv-peers
