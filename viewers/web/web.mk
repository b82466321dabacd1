# The decoder as WebAssembly, with the script for <img> and the viewer page: see docs/web.md.
WEB := out/web
WEB_OUT := out/web-build
WEB_CC ?= clang

# For speed and size; they follow those of libnrq/cflags. Every engine that has SIMD has the other features too.
WEB_FLAGS ?= -msimd128 -mbulk-memory -msign-ext -mnontrapping-fptoint -DNRQ_NO_PORTABLE_TWINS

WEB_COMPILE = $(WEB_CC) --target=wasm32-wasi $(shell grep '^-' libnrq/cflags) $(WEB_FLAGS) -Ilibnrq -Ilibnrq/include
# The stack comes first, so that an overflow traps and overwrites nothing. It is twice what nrq.h asks for.
WEB_LINK := -nostartfiles -Wl,--no-entry,--strip-all,--stack-first,-z,stack-size=262144,--max-memory=4294967296

WEB_SOURCES := viewers/web/bridge.c $(sort $(wildcard $(addprefix libnrq/,common/*.c common/*/*.c decode/*.c decode/*/*.c)))
WEB_OBJECTS := $(WEB_SOURCES:%.c=$(WEB_OUT)/%.o)
WEB_COPIES := $(patsubst viewers/web/%,$(WEB)/%,$(wildcard $(addprefix viewers/web/,nrq* index.html lib/* viewer/*)))
WEB_CODEBOOKS := $(addprefix nrq/codebooks/,mixture.nrqc mixture2.nrqc jpeg.nrqc)

# $(call web_needs,COMMAND,WHAT TO INSTALL)
web_needs = { $1; } >/dev/null 2>&1 || { echo "This needs: $2" >&2; exit 1; }

.PHONY: web web-toolchain check-web check-web-node

web: $(WEB_COPIES) $(addprefix $(WEB)/,nrq.wasm package.json LICENSE CREDITS.md) $(WEB_CODEBOOKS) ## build the WebAssembly decoder and the viewer page into out/web
	@mkdir -p $(WEB)/codebooks
	@for file in $(WEB_CODEBOOKS); do cp -p $$file $(WEB)/codebooks/$$(od -An -j5 -N8 -tx1 $$file | tr -d ' ').nrqc || exit; done

check-web-node: web ## test out/web in Node, and check its types
	@$(call web_needs,node --version && npm --version && tsc --version,apt install nodejs npm node-typescript)
	tsc -p viewers/web
	node --test tests/web/node.test.mjs

check-web: check-web-node $(TOOLS) ## and in headless Chromium
	@$(call web_needs,command -v "$${CHROMIUM:-chromium}",apt install chromium)
	@$(call web_needs,$(PYTHON) -c "import playwright" || { [ "$(VENV)" ] && $(PYTHON) -m pip install -q -e ".[web]"; },$(PYTHON) -m pip install ".[web]")
	$(PYTHON) -m pytest -q tests/web/check_*.py $(ARGS)

web-toolchain:
	@$(call web_needs,$(WEB_CC) --version,apt install clang lld wasi-libc libclang-rt-dev-wasm32)
	@missing=; finds() { command -v "$$1" >/dev/null || [ -f "$$1" ] || missing="$$missing $$2"; }; \
	finds "$$($(WEB_COMPILE) -print-prog-name=wasm-ld)" lld; \
	echo '#include <stdlib.h>' | $(WEB_COMPILE) -E - >/dev/null 2>&1 || missing="$$missing wasi-libc"; \
	finds "$$($(WEB_COMPILE) -print-libgcc-file-name)" "libclang-rt-$$($(WEB_CC) -dumpversion | cut -d. -f1)-dev-wasm32"; \
	$(call web_needs,[ -z "$$missing" ],apt install$$missing)

# Changes only with the command or the list of sources, and then rebuilds everything.
$(WEB_OUT)/command: web-toolchain
	@mkdir -p $(@D)
	@command='$(WEB_COMPILE) $(WEB_LINK) $(WEB_SOURCES)'; echo "$$command" | cmp -s - $@ || echo "$$command" >$@

$(WEB_OUT)/%.o: %.c $(WEB_OUT)/command
	@mkdir -p $(@D)
	$(WEB_COMPILE) -MMD -MP -c $< -o $@

# With any other level, clang would run binaryen's wasm-opt on the machines that happen to have it.
$(WEB)/nrq.wasm: $(WEB_OBJECTS)
	@mkdir -p $(@D)
	$(WEB_COMPILE) $(WEB_LINK) -O0 $^ -o $@

$(WEB)/package.json: viewers/web/package.json libnrq/include/nrq.h
	@mkdir -p $(@D)
	sed "s/0\.0\.0/$$(sed -n 's/^.define NRQ_VERSION "\(.*\)"/\1/p' libnrq/include/nrq.h)/" $< >$@

$(WEB_COPIES): $(WEB)/%: viewers/web/%
	@mkdir -p $(@D) && cp $< $@

$(WEB)/LICENSE $(WEB)/CREDITS.md: $(WEB)/%: %
	@mkdir -p $(@D) && cp $< $@

-include $(WEB_OBJECTS:.o=.d)
