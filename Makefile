# Every target sets up .venv first. JET, AIRFOIL and CONFIG take one path each, and ARGS takes
# further options for Snakemake (or for pytest, or the benchmark).
PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install --quiet
# The shell reads these from its environment, so a path may hold spaces and quotes.
export JET AIRFOIL CONFIG

RUN = $(BIN)/meshless-modes reproduce $${JET:+--jet "$$JET"} $${AIRFOIL:+--airfoil "$$AIRFOIL"} \
	$${CONFIG:+--configfile "$$CONFIG"}
STUDY ?= $(if $(JET)$(AIRFOIL),paper,demo)
BASELINES = $(BIN)/python -m meshless_modes.study.baselines

.PHONY: reproduce paper report check-figures accept-figures test test-cluster test-install lint \
	bench bench-pooled bench-tracks bench-occupancy bench-large bench-full-size \
	bench-navier-stokes bench-stresses setup setup-dev

reproduce: setup
	@$(RUN) $(ARGS)

paper: setup
	@$(RUN) --paper $(ARGS)

report: $(if $(filter paper,$(STUDY)),paper,reproduce)
	@$(RUN) $(if $(filter paper,$(STUDY)),--paper) $(ARGS) --report results/$(STUDY)/report.html

check-figures: setup
	$(BASELINES) check results/$(STUDY) results/published/$(STUDY) $(ARGS)

accept-figures: setup
	$(BASELINES) accept results/$(STUDY) results/published/$(STUDY)

# Each core has a worker, so further threads of BLAS would only spin.
test: setup-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist loadfile --no-loadscope-reorder $(ARGS)

test-cluster: setup-dev
	MESHLESS_MODES_START_SLURM=1 $(BIN)/python -m pytest tests/cluster $(ARGS)

test-install: setup-dev
	MESHLESS_MODES_INSTALL=index $(BIN)/python -m pytest tests/release/test_install.py $(ARGS)

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	PATH="$$PWD/$(BIN):$$PATH" snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

bench: setup-dev
	$(BIN)/python benchmarks/run.py $${JET:+--jet "$$JET"} $(ARGS)

bench-pooled: setup
	$(BIN)/python benchmarks/pooled.py $${JET:+--jet "$$JET"}

bench-tracks: setup
	$(BIN)/python -m pip install --quiet spicy-vki==1.1.2
	$(BIN)/python benchmarks/tracks.py $(ARGS)

bench-navier-stokes: setup
	$(BIN)/python benchmarks/navier_stokes.py

bench-stresses: setup
	$(BIN)/python benchmarks/stresses.py

bench-occupancy: setup
	$(BIN)/python benchmarks/occupancy.py $(ARGS)

bench-large: setup-dev
	$(BIN)/python benchmarks/large_record.py $(ARGS)

bench-full-size: setup
	$(BIN)/python benchmarks/full_size.py $(ARGS)

# Snakemake copies this file before conda reads it, so it cannot point at the pins.
envs/environment.yaml: envs/requirements.txt
	{ sed '/- pip:/q' $@; sed -n 's/^[a-z]/      - &/p' $<; } > $@.new && mv $@.new $@

setup: .venv/installed

setup-dev: .venv/installed-dev

.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=<path>")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --requirement envs/requirements.txt --editable .
	@touch $@

.venv/installed-dev: .venv/installed envs/requirements-dev.txt
	$(INSTALL) --requirement envs/requirements-dev.txt
	@touch $@
