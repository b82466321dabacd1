# The checks in C (docs/fuzzing.md). They run from the repository's root.
CLANG ?= clang
SANITIZED := $(OUT)/sanitized
SANITIZE := -O2 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all

# One build serves the checks and the fuzzers, which need its coverage. Behind a range coder, the values that are
# compared say nothing of the input, and tracing them is slow.
COVERAGE = -fsanitize=fuzzer-no-link
$(SANITIZED)/common/%.o $(SANITIZED)/encode/%.o: COVERAGE += -fno-sanitize-coverage=trace-cmp
$(SANITIZED)/decode/hashes.o: COVERAGE =
$(SANITIZED)/tests/%.o: COVERAGE =
$(SANITIZED)/fuzz/%.o: COVERAGE =

$(SANITIZED)/%.o: %.c cflags tests/checks.mk
	@mkdir -p $(@D)
	$(CLANG) $(FLAGS) -I. $(SANITIZE) $(COVERAGE) -MMD -MP -c $< -o $@

sanitized = $(patsubst %.c,$(SANITIZED)/%.o,$1)
KERNEL_SOURCES := $(SOURCES) $(wildcard tests/kernels/*.c encode/*/*kernels*.c)
KERNEL_SOURCES += $(wildcard encode/mixture/trellis*.c) encode/lossless/fit.c

# With the compiler and flags that ship, and again under the sanitizers, which see a read past a buffer's end.
$(OUT)/check-kernels: $(KERNEL_SOURCES:%.c=$(OUT)/objects/%.o)
	$(CC) $(CFLAGS) $^ $(LDFLAGS) -lm -o $@

$(SANITIZED)/check-kernels: $(call sanitized,$(KERNEL_SOURCES))
	$(CLANG) $(SANITIZE) $^ -lm -o $@

$(SANITIZED)/check-allocations: $(call sanitized,$(SOURCES) tests/allocations.c)
	$(CLANG) $(SANITIZE) $^ -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free -o $@

.PHONY: check check-kernels check-kernels-sanitized check-allocations
check: check-kernels check-kernels-sanitized check-allocations

# EMULATOR runs a program that was built for another processor.
check-kernels: $(OUT)/check-kernels
	cd .. && $(EMULATOR) $(abspath $<) $(ARGS)

check-kernels-sanitized: $(SANITIZED)/check-kernels
	cd .. && $(abspath $<) $(ARGS)

check-allocations: $(SANITIZED)/check-allocations
	cd .. && $(abspath $<) $(patsubst %,formats/golden/%-*.nrq,mixture mixture2 lossless lossless2 jpeg section animation pages tiles)

-include $(KERNEL_SOURCES:%.c=$(OUT)/objects/%.d) $(wildcard $(SANITIZED)/*/*.d $(SANITIZED)/*/*/*.d)
