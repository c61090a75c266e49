# Every target sets up what it needs in .venv. `make help` lists them.

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Values reach the shell through the environment, so they are never read as commands.
SIZE = $(if $(DROPS),--drops "$$DROPS") $(if $(SEED),--seed "$$SEED") $(if $(JOBS),--jobs "$$JOBS")
MINE = $(if $(CELLS),--cells "$$CELLS") $(foreach one,$(METHOD),--method '$(subst ','\'',$(one))')
FULL = $(if $(OUT),--out "$$OUT") --cache "$$CACHE" $(SIZE) $(MINE)
CACHE ?= .cache/sweeps
export OUT CACHE CELLS
export JUPYTER_PREFER_ENV_PATH := 1

.DEFAULT_GOAL := help
.PHONY: help setup figures paper quick lab site test lint test-browser bench refresh trace mirror pins kernels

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
lab: setup ## Open the first notebook in JupyterLab
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/01_start_here.ipynb

site: .venv/.site ## Build the notebooks, manual, figures and reference into build/site/
	$(BIN)/python docs/site/build.py

test: lint kernels ## Run ruff, mypy, pytest and nbval
	$(BIN)/pytest -n 2 --dist loadfile tests
	$(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env notebooks

lint: .venv/.test,cluster
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/ci.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

test-browser: .venv/.test,cluster .venv/.lab .venv/.browser kernels site ## Test the explorer and the site; needs Chromium
	$(BIN)/pytest -m browser tests/test_browser.py tests/test_site.py

bench: .venv/.test,cluster .venv/.bench ## Measure speed and quality; ONLY=box_qps picks sections
	$(BIN)/python -m tests.benchmarks $$ONLY

refresh: .venv/.kit ## Run the notebooks in place, to renew the outputs that nbval checks
	$(BIN)/python -m tests.refresh_notebooks

trace: .venv/.trace ## Ray-trace notebook 17's channels anew; needs LLVM
	$(BIN)/python notebooks/trace_channels.py fdlib/data/ray_traced.npz

mirror: .venv/.kit ## Record that the kernels mirror fdlib/paper as it now stands
	$(BIN)/python -m tests.renew_mirror

pins: .venv/.kit ## Renew constraints.txt after a change to the dependencies
	$(INSTALL) uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o constraints.txt

kernels: .venv/.kit
	$(BIN)/python -c "from fdkit.solvers.rehearsal import compile_all; compile_all()"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info[:2] <= (3, 13) else \
		"fdlib needs Python 3.11 to 3.13. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.kit: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.%: .venv/.kit
	$(INSTALL) -e ".[$*]"
	@touch $@
