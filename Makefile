PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: lab test lint format bench install-check clean

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

lab: $(INSTALLED)
	mkdir -p build
	$(BIN)/python -c "import binhetop; \
		binhetop.datasets.simulated_texas().table.to_csv('build/simulated_texas.csv')"
	$(BIN)/binhetop fit build/simulated_texas.csv --bins unsatisfactory,approaches,meets,masters \
		--cuts 1536,1653,1772 --scope population --estimator posterior --pooled-mean 1640 \
		-o build/simulated_texas_estimates.csv
	@echo "Estimates for the simulated districts are in build/simulated_texas_estimates.csv"

test: $(INSTALLED)
	$(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.sensitivity

install-check:
	PYTHON=$(PYTHON) bash .ci/install-check

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache
