# `make help` lists the targets. Only Python 3.11+ and make are needed.
PYTHON ?= python3
NEWEST ?= python3.13
VENV ?= .venv
BIN := $(VENV)/bin
BASE := $(VENV)/.base
DEV := $(VENV)/.dev
LAYOUT := build/layout
PYLEOCLIM := build/pyleoclim

# For `make tables`. With any of the first four set, the output goes to build/tables by default.
CUSTOM := $(if $(LENGTHS),--lengths "$(LENGTHS)") $(if $(PAIRS),--pairs $(PAIRS)) \
	$(if $(LEVELS),--levels "$(LEVELS)") $(if $(SEED),--seed $(SEED))
OUT ?= $(if $(strip $(CUSTOM)),build/tables,tables)
CHECKPOINTS ?= build/checkpoints
THREADING := $(if $(THREADS),--threads $(THREADS))

.PHONY: quick test test-system test-long test-lowest test-newest layout lint docs examples guide tables verify reproduce calibrate \
	calibrate-fields calibrate-relations calibrate-several calibrate-known calibrate-tables sensitivity bench wheel clean help

quick: $(BASE) ## (default) Generate quick tables in build/, and print lookups beside the papers'
	$(BIN)/critcorr generate --overwrite --out build/quick --lengths 10,20,30,50,100 --pairs 1e8
	$(BIN)/python -m benchmarks.beside_papers build/quick

test: $(DEV) ## Run the quick tests
	$(BIN)/pytest

test-system: $(DEV) ## Run the tests of clusters, killed runs, the kernels' cache and the papers
	$(BIN)/pytest -m system --dist=load

test-long: $(DEV) ## Run the tests that are long simulations
	$(BIN)/pytest -m long

test-lowest: ## Run the tests on the lowest declared version of every dependency
	$(PYTHON) -m venv build/lowest
	build/lowest/bin/python .ci/lowest.py > build/lowest/constraints.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest/constraints.txt --editable '.[test]'
	build/lowest/bin/pytest -m 'not long'

test-newest: ## Run the tests on the newest Python, named by NEWEST=, with the newest packages
	$(NEWEST) -m venv build/newest
	build/newest/bin/pip install --quiet --upgrade --upgrade-strategy eager --editable '.[test]'
	build/newest/bin/pytest -m 'not long'

# Tools that read the source cannot follow the package-dir mapping, so they get the installed layout.
layout:
	rm -rf $(LAYOUT) && mkdir -p $(LAYOUT) && cp -R lookup $(LAYOUT)/critcorr
	cp -R cli generate tables $(LAYOUT)/critcorr

lint: $(DEV) layout ## Run ruff on all code, and mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(LAYOUT)/critcorr benchmarks examples
	PYTHONPATH=$(LAYOUT) $(BIN)/lint-imports --no-cache

docs: $(DEV) layout ## Build the manual as a site in build/site. A broken link fails it
	$(BIN)/mkdocs build

examples: $(DEV) ## Run the scripts in examples/, and the code in docs/guide.md
	$(BIN)/python examples/nonsense_and_real.py
	$(BIN)/python examples/field_map.py build/field_map.png
	$(BIN)/python examples/run_guide.py docs/guide.md build/guide

guide: $(DEV) ## Run the code in docs/guide.md, and draw its pictures again
	$(BIN)/python examples/run_guide.py docs/guide.md docs/figures

tables: $(BASE) ## Regenerate the shipped tables, or your own: NAMES= LENGTHS= PAIRS= LEVELS= SEED= OUT=
	$(BIN)/critcorr generate --out "$(OUT)" --checkpoints "$(CHECKPOINTS)" $(strip $(CUSTOM) \
		$(if $(NAMES),--names "$(NAMES)") $(THREADING) $(if $(OVERWRITE),--overwrite) $(if $(SCHEDULER),--scheduler $(SCHEDULER)))

verify: $(BASE) ## Check the shipped tables, or those in OUT=
	$(BIN)/critcorr verify --tables "$(OUT)" $(THREADING)

reproduce: $(BASE) ## Rerun both papers at 1000 times their size; writes its page in docs/validation
	$(BIN)/critcorr reproduce --out build/reproduction --docs docs/validation $(THREADING)

calibrate: test-long $(PYLEOCLIM)/.ready ## Measure the error rates of corr_test, scale_test and lag_test
	PYLEOCLIM_PYTHON=$(PYLEOCLIM)/bin/python $(BIN)/python -m benchmarks.calibration pairs docs/validation $(STUDIES)

calibrate-fields: $(DEV) ## Measure the error rates of field_test
	$(BIN)/python -m benchmarks.calibration fields docs/validation $(STUDIES)

calibrate-relations: $(DEV) ## Measure the coverage of linregress and the error rates of change_test
	$(BIN)/python -m benchmarks.calibration relations docs/validation $(STUDIES)

calibrate-several: $(DEV) ## Measure those of corr_matrix, regress, compare_test, trend_test and pooled_test
	$(BIN)/python -m benchmarks.calibration several docs/validation $(STUDIES)

calibrate-known: $(DEV) ## Test results that are commonly accepted, and measure the error rates for designs
	$(BIN)/python -m benchmarks.calibration known docs/validation $(STUDIES)

calibrate-tables: $(DEV) ## Measure the error rates of the named methods
	$(BIN)/python -m benchmarks.calibration tables docs/validation $(STUDIES)

sensitivity: $(DEV) ## Halve and double each statistical constant; writes its page in docs/validation
	$(BIN)/python -m benchmarks.sensitivity docs/validation

bench: $(DEV) $(PYLEOCLIM)/.ready ## Measure speed and memory beside peers; writes its page in docs/validation
	$(BIN)/python -m benchmarks.bench docs/validation $(PYLEOCLIM)/bin/python $(PARTS)

wheel: $(DEV) ## Build the source archive in dist/, and from that a wheel
	rm -rf dist
	$(BIN)/python -m build --quiet

clean: ## Remove build/, with its checkpoints, and dist/
	rm -rf build dist

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1:\2/p' Makefile | awk -F: '{n=$$1; sub(/^[^:]*:/, ""); printf "  %-20s %s\n", n, $$0}'

$(BASE): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[plot]'
	touch $@

$(DEV): $(BASE)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# Pyleoclim pins its own dependencies, so it gets an environment to itself.
$(PYLEOCLIM)/.ready:
	$(PYTHON) -m venv $(PYLEOCLIM)
	$(PYLEOCLIM)/bin/pip install --quiet pyleoclim
	touch $@
