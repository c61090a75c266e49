# Every target sets up what it needs in .venv. `make help` lists them.

# Without PYTHON, the first of these that is supported makes .venv.
PYTHONS = $(if $(PYTHON),"$$PYTHON",python3 python3.14 python3.13 python3.12 python3.11 python)
# numba has no wheels for Python 3.14 on Intel Macs.
IS_SUPPORTED := import platform as p, sys; \
	newest = (3, 13) if (p.system(), p.machine()) == ("Darwin", "x86_64") else (3, 14); \
	sys.exit(not (3, 11) <= sys.version_info[:2] <= newest)
NEWEST := .venv-newest
# These need no kernels and start no notebooks.
FAST := tests/fdlib tests/fdkit/files tests/fdkit/test_figures.py tests/test_book.py \
	tests/test_numbers.py tests/test_wall.py
# These hash, compare or store Python's own objects.
INTERNALS := tests/fdkit/test_edits.py tests/fdkit/sweeps/test_changes.py \
	tests/fdkit/sweeps/test_habits.py tests/fdkit/sweeps/test_cache.py tests/test_formats.py
COMPILE := from fdkit.solvers import compile_all; compile_all()
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Values reach the shell through the environment, so they are never read as commands.
SIZE = $(if $(DROPS),--drops "$$DROPS") $(if $(SEED),--seed "$$SEED") $(if $(JOBS),--jobs "$$JOBS")
MINE = $(if $(CELLS),--cells "$$CELLS") $(foreach one,$(METHOD),--method '$(subst ','\'',$(one))')
FULL = $(if $(OUT),--out "$$OUT") $(if $(CACHE),--cache "$$CACHE") $(SIZE) $(MINE)
# JupyterLab would start a terminal in the folder of the open notebook.
TERMINAL := --ServerApp.terminado_settings \
	'shell_command=sh -c "cd \"$$JUPYTER_SERVER_ROOT\" && exec \"$${SHELL:-sh}\""'
# Without CACHE, a run resumes only the work in which no code of the user's takes part.
figures paper: export FDLIB_CACHE ?= .cache/sweeps
export OUT CACHE CELLS PYTHON
export JUPYTER_PREFER_ENV_PATH := 1

.DEFAULT_GOAL := help
.PHONY: help setup figures paper quick lab site check test lint test-newest test-browser bench refresh ship trace mirror pins kernels

help: ## Show this list
	@sed -n 's/^\([a-z-]*\):.* ## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "make %-13s %s\n", $$1, $$2}'
	@echo "Variables: DROPS, SEED, JOBS, OUT, CACHE, METHOD, CELLS, PYTHON"
	@echo "For example: make paper DROPS=100 METHOD=mine.py:my_split"

setup: .venv/.lab kernels ## Install the kit and JupyterLab from pinned versions

figures: .venv/.kit ## Build every figure at full scale into figures/; resumes if interrupted
	$(BIN)/fdlib figures $(FULL)

paper: .venv/.kit ## Build only Figures 1 to 4 and the claims, under both readings
	$(BIN)/fdlib figures $(FULL) \
		$(if $(METHOD)$(CELLS),,--only figure1 figure2 figure3 figure4 claims -p open_choices false)

quick: .venv/.kit ## Build small versions into build/quick/, in a few minutes
	$(BIN)/fdlib figures --quick --out build/quick $(SIZE) $(MINE)

# It serves the whole folder, so that the notebooks' links to docs/ and figures/ work.
# Its terminals get the command fdlib, and start here, as the manual's commands expect.
lab: setup ## Open the first notebook in JupyterLab
	PATH="$$PWD/$(BIN):$$PATH" $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/01_start_here.ipynb $(TERMINAL)

site: .venv/.site ## Build the notebooks, manual, figures and reference into build/site/
	$(BIN)/python docs/site/build.py

check: lint ## Run the linters and the fast tests, in under two minutes
	$(BIN)/pytest -q -n 2 --dist loadfile $(FAST)

test: lint kernels ## Run ruff, mypy, pytest and nbval
	$(BIN)/pytest -n 2 --dist loadfile tests
	$(BIN)/pytest -n 2 --dist loadscope --no-loadscope-reorder --nbval --nbval-current-env notebooks

lint: .venv/.test,cluster
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/ci.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

test-newest: $(NEWEST)/.ready ## Test what rests on Python's internals on Python 3.14 too
	$(NEWEST)/bin/pytest -n 2 --dist worksteal -m 'not one_python' $(INTERNALS)

test-browser: .venv/.test,cluster .venv/.lab,browser kernels site ## Test the explorer and the site; needs Chromium
	$(BIN)/pytest -n 2 --dist worksteal -m browser tests/test_browser.py tests/test_site.py

bench: .venv/.test,cluster .venv/.bench ## Measure speed and quality; ONLY=box_qps picks sections
	$(BIN)/python -m tests.benchmarks $$ONLY

refresh: .venv/.kit ## Run the notebooks in place, to renew the outputs that nbval checks
	$(BIN)/python -m tests.refresh_notebooks

ship: .venv/.kit ## Make the run in figures/ the one that the manual quotes
	$(BIN)/python -m tests.ship

trace: .venv/.trace ## Ray-trace notebook 17's channels anew; needs LLVM
	$(BIN)/python notebooks/trace_channels.py fdlib/data/ray_traced.npz

mirror: .venv/.kit ## Accept your edits to fdlib as the kit's own, once the kernels follow them
	$(BIN)/python -m tests.renew_mirror

pins: .venv/.kit ## Renew constraints.txt after a change to the dependencies
	$(INSTALL) uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o constraints.txt

kernels: .venv/.kit
	$(BIN)/python -c "$(COMPILE)"

$(BIN)/python:
	@for python in $(PYTHONS); do \
		"$$python" -c '$(IS_SUPPORTED)' 2>/dev/null || continue; \
		echo "$$python -m venv .venv"; \
		"$$python" -m venv .venv && exit 0; \
		rm -rf .venv; \
	done; \
	echo "fdlib needs Python 3.11 to 3.14 (to 3.13 on an Intel Mac), with its venv module." >&2; \
	echo "None of these would do:" $(PYTHONS) >&2; \
	echo "Install one from python.org, or run: conda create -n fdlib python=3.13" >&2; \
	echo "If it is not on the PATH, name it, as in: make lab PYTHON=/opt/python/bin/python3" >&2; \
	exit 1

# Python 3.14 comes from the PATH, or else from conda-forge.
$(NEWEST)/.ready: pyproject.toml constraints.txt
	@rm -rf $(NEWEST); \
	conda=$$(command -v micromamba || command -v mamba || command -v conda); \
	if python3.14 -c '' 2>/dev/null; then python3.14 -m venv $(NEWEST); \
	elif [ -n "$$conda" ]; then "$$conda" create -y -q -p ./$(NEWEST) -c conda-forge python=3.14 pip; \
	else echo "This target needs python3.14, micromamba or conda on the PATH." >&2; exit 1; fi
	$(NEWEST)/bin/python -m pip install --quiet -c constraints.txt -e ".[test,cluster]"
	$(NEWEST)/bin/python -c "$(COMPILE)"
	@touch $@

.venv/.kit: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.%: .venv/.kit
	$(INSTALL) -e ".[$*]"
	@touch $@
