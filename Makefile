PYTHON ?= python3
VENV ?= .venv
# How the package gets into the virtual environment. CI passes a wheel instead.
PACKAGE ?= --editable .

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
PYTEST := $(BIN)/pytest --quiet --numprocesses 2
COMPILED := setup.py pyproject.toml $(wildcard generated/* hawkes_moments/_native/*/hawkes* \
	hawkes_moments/*.p[xy][dx] hawkes_moments/*/*.p[xy][dix] hawkes_moments/_models/*/*.p[xy][ix])
DIST ?= dist
MACHINE := $(shell uname -m)
OLDEST_GLIBC := $(if $(filter x86_64,$(MACHINE)),2.5,2.17)
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

# The tools' bytecode is written on first use. Without it, each import of SymPy takes seconds.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run generate install tools test statistics autodiff platforms lint docs bench sanitize wheel installs clean

run: generate
	@$(MAKE) --no-print-directory install
	$(BIN)/python examples/first_run.py

generate: $(VENV)/has-generate
	$(BIN)/python -m generator

install: $(VENV)/installed

tools: $(VENV)/has-generate+fit+plot+times+dev

test: tools install
	$(PYTEST) --dist worksteal -m "not slow"

statistics: tools install
	$(PYTEST) --dist worksteal -m slow

autodiff: tools install $(VENV)/has-autodiff
	$(PYTEST) tests/autodiff

platforms: tools install $(VENV)/has-wheel
	$(PYTEST) tests/platforms

lint: tools install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python -m generator --check

docs: $(VENV)/has-docs+fit install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "To read it, run: $(PYTHON) -m http.server --bind 127.0.0.1 --directory build/site"

bench: tools install wheel
	$(PIP) install --quiet --requirement benchmarks/requirements.txt
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/run_all.py

# A separate, instrumented copy of the package comes first on the path. GCC on Linux only.
sanitize: tools install
	HAWKES_MOMENTS_CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" $(BIN)/python setup.py --quiet \
		build --build-lib build/sanitize/lib --build-temp build/sanitize/objects
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$(CURDIR)/build/sanitize/lib \
		$(PYTEST) --capture sys -m "not builds"

# The usual compiler compiles, from an sdist. Zig only links, as it has the symbols of every glibc.
# The compiler's own library is named because Zig's, in its place, fails to find the vector paths.
wheel: $(VENV)/has-wheel
	rm -rf build/wheel
	LDSHARED="$(abspath $(BIN))/python -m ziglang cc -shared \
		-target $(MACHINE)-linux-gnu.$(OLDEST_GLIBC) $$($(CC) -print-libgcc-file-name)" \
		$(BIN)/python -m build --quiet --outdir build/wheel/linux
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir build/wheel/manylinux \
		--plat manylinux_$(subst .,_,$(OLDEST_GLIBC))_$(MACHINE) build/wheel/linux/*.whl
	$(BIN)/pytest --quiet tests/builds/manylinux_wheel.py
	mkdir -p $(DIST)
	cp build/wheel/manylinux/*.whl $(DIST)

installs: tools install
	$(BIN)/pytest tests/builds/every_install.py

clean:
	rm -rf $(VENV) build dist *.egg-info hawkes_moments/*.so hawkes_moments/*/*.so hawkes_moments/*/*/*.so \
		hawkes_moments/hawkes.h

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The CPU build of PyTorch is enough. Install it first if your index would bring the CUDA one.
$(VENV)/has-autodiff: | $(BIN)/python
	$(PIP) install --quiet --no-compile jax numpyro "torch==2.13.0"
	@touch $@

# Installs what some extras require, without the package: the generator runs before it is built.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	@echo "Installing the tools of: $(subst +, ,$*)."
	@set -f; $(PIP) install --quiet --no-compile $$($(BIN)/python -c "import tomllib; \
		extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; \
		print(*(x for name in '$*'.split('+') for x in extras[name] if 'hawkes-moments' not in x))")
	@touch $@

$(VENV)/installed: $(COMPILED) | $(BIN)/python
	@echo "Compiling the kernels and installing; this takes one to three minutes on two cores."
	@$(PIP) install --quiet $(PACKAGE)
	@touch $@
