PYTHON ?= python3

.PHONY: demo test test-lowest lint bench clean

demo: .venv-demo/ready
	@.venv-demo/bin/qcontrol solve problems/tijms-1971.yaml

test: .venv-dev/ready
	OPENBLAS_NUM_THREADS=1 .venv-dev/bin/pytest -q --numprocesses auto --maxprocesses 4

test-lowest: .venv-lowest/ready
	OPENBLAS_NUM_THREADS=1 .venv-lowest/bin/pytest -q --numprocesses auto --maxprocesses 4

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports

bench: .venv-bench/ready
	.venv-bench/bin/python benchmarks/run.py

clean:
	rm -rf .venv-demo .venv-dev .venv-lowest .venv-bench

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tests/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/constraints.txt --editable ".[dev]"
	@touch $@

# Each other environment holds the extra of the same name; the demo needs none.
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/pip install --quiet --editable ".$(if $(filter demo,$*),,[$*])"
	@touch $@
