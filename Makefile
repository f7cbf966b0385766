PYTHON ?= python3
VENV ?= .venv
# How the package gets into the virtual environment. CI passes a wheel instead.
PACKAGE ?= --editable .[dev]

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup
COMPILED := setup.py pyproject.toml $(wildcard generated/* hawkes_moments/*.p[xy][dx])
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: run generate install test lint bench sanitize installs clean

run: generate
	@$(MAKE) --no-print-directory install
	$(BIN)/python examples/first_run.py

generate: $(VENV)/generator-ready
	$(BIN)/python -m generator

install: $(VENV)/installed

test: install
	$(PYTEST)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m generator --check

bench: install
	$(PIP) install --quiet --requirement benchmarks/requirements.txt
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/run_all.py

# A separate, instrumented copy of the package comes first on the path. GCC on Linux only.
sanitize: install
	HAWKES_MOMENTS_CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" $(BIN)/python setup.py --quiet \
		build --build-lib build/sanitize/lib --build-temp build/sanitize/objects
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$(CURDIR)/build/sanitize/lib \
		$(PYTEST) --capture sys -m "not builds"

installs: install
	$(BIN)/pytest tests/builds/every_install.py

clean:
	rm -rf $(VENV) build dist *.egg-info hawkes_moments/*.so hawkes_moments/hawkes.h

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The generator must run before the package can be built, so its extra is installed alone.
$(VENV)/generator-ready: pyproject.toml | $(BIN)/python
	$(PIP) install --quiet $$($(BIN)/python -c "import tomllib; \
		print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['generate'])")
	touch $@

$(VENV)/installed: $(COMPILED) | $(BIN)/python
	@echo "Compiling the kernels and installing; this takes a minute or two."
	set -f; $(PIP) install --quiet $(PACKAGE)
	touch $@
