# Every target but the C library's sets up .venv first. With VENV= (empty) it uses the active environment as it is.
VENV := .venv
BIN := $(if $(VENV),$(VENV)/bin/)
PYTHON := $(BIN)python
NRQ := $(PYTHON) -m nrq

NATIVE := $(shell find libnrq nrq/native tests -name '*.[ch]')
OTHER_NATIVE := $(shell find scripts viewers -name '*.[ch]' -o -name '*.cpp')
INSTALLED := $(if $(VENV),$(VENV)/installed)
TOOLS := $(if $(VENV),$(VENV)/tools)
COMPILERS ?= $(CC)
CORES = $(shell getconf _NPROCESSORS_ONLN)

# NASA's portrait of Eileen Collins, which is in the public domain and comes with scikit-image.
SAMPLE = $$($(PYTHON) -c "import skimage; print(skimage.__path__[0])")/data/astronaut.png

# Recipes read these from the environment, so that a name may hold spaces and quotes.
export PHOTO PICTURES
needs = $(if $($1),,$(error this needs $1=FOLDER))

.DEFAULT_GOAL := help
.DELETE_ON_ERROR:
.PHONY: help install lib install-lib demo test lint bench papers check-lib fuzz-lib fuzz codebooks release-check

help:
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1|\2/p' $(MAKEFILE_LIST) | awk -F'|' '{ printf "%-24s%s\n", $$1, $$2 }'

install: $(INSTALLED) ## build nrq into .venv

LIBNRQ = --no-print-directory -C libnrq $(if $(OUT),OUT=$(abspath $(OUT)))

lib: ## build the C decoder and nrqdec into out/lib; needs no Python
	$(MAKE) $(LIBNRQ)

install-lib: ## install them under PREFIX=/usr/local
	$(MAKE) $(LIBNRQ) install

demo: $(INSTALLED) ## encode, inspect and decode a photograph, or PHOTO=FILE
	@[ -n "$$PHOTO" ] || $(PYTHON) -c "import skimage" 2>/dev/null || $(PYTHON) -m pip install -q scikit-image
	@mkdir -p out/demo
	@[ -n "$$PHOTO" ] || cp "$(SAMPLE)" out/demo/astronaut.png
	$(NRQ) encode "$${PHOTO:-out/demo/astronaut.png}" -o out/demo/photo.nrq -f
	$(NRQ) info out/demo/photo.nrq
	$(NRQ) decode out/demo/photo.nrq -o out/demo/ -f
	$(NRQ) compare "$${PHOTO:-out/demo/astronaut.png}" out/demo/photo.nrq

# With a worker on each core, threads of BLAS would only compete.
test: $(TOOLS) ## run the tests
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -q -n auto --dist worksteal $(ARGS)

lint: $(TOOLS) ## check style, types, imports, and the C for warnings under each of COMPILERS
	$(BIN)ruff check
	$(BIN)ruff format --check
	$(BIN)mypy
	$(BIN)lint-imports
	$(BIN)clang-format --dry-run -Werror $(NATIVE) $(OTHER_NATIVE)
	for compiler in $(COMPILERS); do printf '%s\n' $(filter %.c,$(NATIVE) $(filter scripts/%,$(OTHER_NATIVE))) | xargs -n 1 -P $(CORES) \
	    $$compiler $$(grep '^-' libnrq/cflags) -Werror -Ilibnrq -Ilibnrq/include -Inrq/native -c -o /dev/null || exit; done

bench: $(TOOLS) ## measure nrq against other codecs on PICTURES=FOLDER
	$(call needs,PICTURES)
	$(PYTHON) -m scripts.bench "$$PICTURES" $(ARGS)

papers: $(TOOLS) ## reproduce the papers' results on CORPUS=FOLDER
	$(call needs,CORPUS)
	$(PYTHON) -m scripts.papers "$(CORPUS)" $(ARGS)

check-lib: ## test each SIMD kernel against its twin, and the C decoder without memory
	$(MAKE) $(LIBNRQ) check

fuzz-lib: ## fuzz the C decoder under the sanitizers, for FUZZ_SECONDS=1800
	$(MAKE) $(LIBNRQ) fuzz

fuzz: $(TOOLS) ## fuzz the Python package and every method likewise
	$(PYTHON) -m fuzz $(ARGS)

# Released files need the codebooks in nrq/codebooks as they are, so training never writes there.
TRAINED := out/codebooks
CODEBOOK_RULES := $(wildcard scripts/codebooks/*.mk)
CODEBOOKS := $(patsubst nrq/codebooks/%.nrqc,codebook-%,$(wildcard nrq/codebooks/*.nrqc))
include $(CODEBOOK_RULES)

codebooks: $(CODEBOOKS) ## train codebooks on CORPUS=FOLDER into out/codebooks; codebook-NAME trains one
$(CODEBOOKS): $(INSTALLED) corpus | $(TRAINED)

$(TRAINED):
	mkdir -p $@

.PHONY: corpus
corpus:
	$(call needs,CORPUS)

include $(wildcard viewers/*/*.mk scripts/*.mk)

release-check: $(TOOLS) ## the checks that are too slow for CI: packages, wheels, Chromium, Qt
	$(PYTHON) -m scripts.release_check $(ARGS)
	$(MAKE) check-web check-desktop ARGS=
	$(MAKE) fuzz ARGS=--quick
	$(PYTHON) -m scripts.portability --trials 2000
	$(PYTHON) -m scripts.portability --sanitized
	$(PYTHON) -m pytest -q -n auto -m slow

ifneq ($(VENV),)
$(PYTHON):
	python3 -m venv $(VENV)

$(INSTALLED): pyproject.toml setup.py scripts/kernel_sources.py libnrq/cflags $(NATIVE) | $(PYTHON)
	$(PYTHON) -m pip install -q --disable-pip-version-check -e ".$(EXTRAS)"
	@touch $@ $(if $(EXTRAS),$(TOOLS))

# Each install compiles the C, so one that is due anyway brings the tools along.
$(TOOLS): EXTRAS = [dev]
$(TOOLS): pyproject.toml | $(INSTALLED)
	[ $@ -nt $< ] || $(PYTHON) -m pip install -q --disable-pip-version-check -e ".$(EXTRAS)"
	@touch $@
endif
