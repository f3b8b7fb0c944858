PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A file's tests share daemons and plans, so they stay on one worker. tests/conftest.py orders the files.
PYTEST := $(BIN)/pytest --dist=loadfile --no-loadscope-reorder

# Or every new process would compile the source and rewrite the tests again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test solver programs test-connect soak bench bench-daemon bench-years bench-billets lint format contracts check-asyncapi pins clean

demo: $(VENV)/.run
	$(BIN)/heatplan demo $(ARGS)

quick: $(VENV)/.dev
	$(MAKE) --jobs=2 solver lint
	$(PYTEST) --numprocesses=2 -m "not (connect or server or slow)" $(ARGS)

# Four at a time, as many of them wait for a server.
test: $(VENV)/.dev
	$(MAKE) --jobs=2 solver lint programs
	$(PYTEST) --numprocesses=4 $(ARGS)

# Compiled once, before the tests fan out.
solver: $(VENV)/.run
	$(BIN)/python -c "from heatplan.scheduling.solve import warm_up; warm_up()"

programs: $(VENV)/.dev
	$(BIN)/python -m tests.programs

test-connect: $(VENV)/.dev
	$(BIN)/pytest -m connect tests/connect $(ARGS)

soak: $(VENV)/.dev
	$(BIN)/python -m tests.soak.run $(ARGS)

# The public instances are not part of the project: make bench ARGS="--public FOLDER"
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.solver $(ARGS)

bench-daemon: $(VENV)/.dev
	$(BIN)/python -m benchmarks.daemon $(ARGS)

# Both years, and four smooth and rough weeks: make bench-years ARGS="year-lean --runs swarm"
bench-years: $(VENV)/.run
	$(BIN)/python -m benchmarks.years $(ARGS)

bench-billets: $(VENV)/.run
	$(BIN)/python -m benchmarks.billets $(ARGS)

lint: $(VENV)/.dev build/typing/heatplan
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# Run it after changing an event model.
contracts: $(VENV)/.run
	$(BIN)/python -m heatplan.schemas.contracts schemas/generated

# Needs Node.js and npm.
check-asyncapi: build/asyncapi/node_modules
	NODE_PATH=$< node tests/schemas/check_asyncapi.cjs schemas/generated/asyncapi.json

build/asyncapi/node_modules:
	npm install --silent --ignore-scripts --no-audit --no-fund --prefix $(@D) @asyncapi/parser@3.6.3

# Needs uv. Run it after changing a dependency in pyproject.toml.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(COMPILE) pyproject.toml --extra local -o requirements/run.txt
	$(COMPILE) --group dev -c requirements/run.txt -o requirements/dev.txt
	$(COMPILE) --group bench -c requirements/run.txt -o requirements/bench.txt

clean:
	rm -rf $(VENV) build *.egg-info

$(VENV)/.run: pyproject.toml requirements/run.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "heatplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements/run.txt
	$(BIN)/pip install --quiet --no-deps -e .
	touch $@

$(VENV)/.%: requirements/%.txt $(VENV)/.run
	$(BIN)/pip install --quiet -r $<
	touch $@

build/typing/heatplan:
	mkdir -p $@
	ln -s ../../../scheduling ../../../schemas ../../../daemon $@/
