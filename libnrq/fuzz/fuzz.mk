# libFuzzer on the library's entry points (docs/fuzzing.md), with the sanitized objects of tests/checks.mk.
FUZZ_TARGETS := $(filter-out harness,$(basename $(notdir $(wildcard fuzz/*.c))))
FUZZ_SECONDS ?= 1800
FUZZ_SEEDS ?= formats/golden
FUZZ_WORK = $(abspath $(OUT))/fuzz
FUZZ_OPTIONS = -max_len=8192 -timeout=20 -malloc_limit_mb=256 -print_final_stats=1 -artifact_prefix=$(FUZZ_WORK)/$*/
QUICK_RUNS = 4000
fuzz-quick-codebook: QUICK_RUNS = 600

# A target that includes a header of the encoder's is linked with the encoder too.
encoder_for = $(if $(shell grep -l '"encode/' fuzz/$1.c),$(wildcard encode/*.c encode/*/*.c))

.SECONDEXPANSION:
$(FUZZ_TARGETS:%=$(SANITIZED)/fuzz-%): $(SANITIZED)/fuzz-%: \
        $$(call sanitized,fuzz/$$*.c fuzz/harness.c $(SOURCES) $$(call encoder_for,$$*))
	$(CLANG) $(SANITIZE) -fsanitize=fuzzer $^ -lm -o $@

# Runs a target with options $1 on the corpus $2, and shows the log only after a finding.
run_fuzzer = cd .. && work=$(FUZZ_WORK)/$* && mkdir -p $$work/seeds $$work/$2 && cp $(FUZZ_SEEDS)/*.nrq* $$work/seeds && \
    if $(abspath $<) $(FUZZ_OPTIONS) $1 $$work/$2 $$work/seeds $(addprefix libnrq/,$(wildcard fuzz/findings/$*)) 2>$$work/log; \
    then sed -n 's/^Done/$*:/p' $$work/log; else tail -n 80 $$work/log; false; fi

.PHONY: fuzz fuzz-quick $(FUZZ_TARGETS:%=fuzz-long-%) $(FUZZ_TARGETS:%=fuzz-quick-%)
fuzz: $(FUZZ_TARGETS:%=fuzz-long-%)
fuzz-quick: $(FUZZ_TARGETS:%=fuzz-quick-%)

$(FUZZ_TARGETS:%=fuzz-long-%): fuzz-long-%: $(SANITIZED)/fuzz-%
	@$(call run_fuzzer,-max_total_time=$(FUZZ_SECONDS),corpus)

$(FUZZ_TARGETS:%=fuzz-quick-%): fuzz-quick-%: $(SANITIZED)/fuzz-%
	@rm -rf $(FUZZ_WORK)/$*/quick
	@$(call run_fuzzer,-seed=1 -reload=0 -runs=$(QUICK_RUNS),quick)
