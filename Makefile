PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

# Every job starts Python, which is far quicker once it may keep what it has compiled.
unexport PYTHONDONTWRITEBYTECODE
# The tests' processes fill the cores already.
quick test: export OPENBLAS_NUM_THREADS = 1

.PHONY: example example-conda example-lowest quick test walk lint docs rule-graph benchmark

example: .venv/.installed
	$(BIN)/python -m hdci run --example --cores $(CORES)

# The example, with every job in the environment of envs/hdci.yaml. It needs conda on the PATH.
example-conda: .venv/.installed
	$(BIN)/python -m hdci run --example --cores $(CORES) --software-deployment-method conda \
		--config outdir=results/example-conda

# The example and each command, with the lowest version of every dependency that pyproject.toml allows.
example-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet --prefer-binary --no-compile --requirement .venv-lowest/bounds.txt .
	cd .venv-lowest && bin/hdci --help && bin/hdci discover --help && bin/hdci run --example --cores $(CORES)
	cd .venv-lowest && bin/hdci network results/example/downloads/*/*RPM.txt.gz --out edges.tsv --report page.html

quick: .venv/.installed-test
	$(BIN)/python -m pytest --quiet --numprocesses auto -m 'not slow' $(ARGS)

# The cluster's tests mostly wait, so a third process keeps two cores busy.
test: .venv/.installed-test
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# A long walk through random changes, of which the tests take a few steps.
walk: .venv/.installed-test
	$(BIN)/python -m tests.workflow.walk "$$(mktemp -d)" $(or $(SEED),0) $(or $(STEPS),50)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow examples
	$(BIN)/snakemake --lint

docs: .venv/.installed-lint
	$(BIN)/mkdocs build

# The picture of the rules, without the arrows that others imply. It needs Graphviz.
rule-graph: .venv/.installed
	$(BIN)/snakemake --rulegraph | tred | sed -E 's/color="[0-9. ]+"/color="#0b63a8"/' \
		| dot -Tpng -Gdpi=90 -Granksep=0.2 -Nheight=0.3 -Npenwidth=1.2 -Epenwidth=1.2 -o docs/figures/rule_graph.png

benchmark: .venv/.installed-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

# GRNBoost2 needs NumPy 1, so it has an environment of its own.
.venv-grnboost:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet --prefer-binary signifikante

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hdci needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --no-compile --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --no-compile --editable '.[$*]'
	@touch $@ .venv/.installed
