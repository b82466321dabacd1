# Builds the decoder and nrqdec with make, a C compiler and POSIX tools. Paths start from this folder.
OUT ?= ../out/lib
PREFIX ?= /usr/local
BINDIR = $(PREFIX)/bin
LIBDIR = $(PREFIX)/lib
INCLUDEDIR = $(PREFIX)/include
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)

# The codebooks that are linked in. With none, callers hand them over.
BUILTIN_CODEBOOKS ?= ../nrq/codebooks/mixture.nrqc ../nrq/codebooks/mixture2.nrqc ../nrq/codebooks/jpeg.nrqc

VERSION := $(shell sed -n 's/^.define NRQ_VERSION "\(.*\)"/\1/p' include/nrq.h)
SONAME := libnrq.so.$(firstword $(subst ., ,$(VERSION)))
FLAGS := $(shell grep '^-' cflags)
# Link-time optimisation would leave objcopy no symbols to hide.
COMPILE = $(CC) $(FLAGS) -fPIC -I. $(CPPFLAGS) $(CFLAGS) -fno-lto

SOURCES := $(sort $(wildcard common/*.c common/*/*.c decode/*.c decode/*/*.c))
OBJECTS := $(SOURCES:%.c=$(OUT)/objects/%.o)
NRQDEC_OBJECTS := $(patsubst %.c,$(OUT)/objects/%.o,$(sort $(wildcard tools/*.c)))

# Uses every core, unless -j says otherwise. Before version 4.4, make shows a parent's -j only in the environment.
ifeq ($(filter -j%,$(MAKEFLAGS) $(shell echo "$$MAKEFLAGS")),)
MAKEFLAGS += -j$(shell getconf _NPROCESSORS_ONLN)
endif

.DELETE_ON_ERROR:
.PHONY: all install always

all: $(addprefix $(OUT)/,libnrq.a libnrq.so nrq.pc nrqdec)

# Writes its input to the target unless that holds it already, so that only a change rebuilds anything.
update = { mkdir -p $(@D) && cat >$@.new && if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi; }
quoted = '$(subst ','\'',$1)'

$(OUT)/objects/command: always
	@printf '%s\n' $(call quoted,$(CC) $(FLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS)) | $(update)

$(OUT)/objects/source-list: always
	@echo $(SOURCES) | $(update)

$(OUT)/objects/codebook-list: always
	@echo $(BUILTIN_CODEBOOKS) | $(update)

$(OUT)/objects/%.o: %.c $(OUT)/objects/command
	@mkdir -p $(@D)
	$(COMPILE) $(OWN_FLAGS) -MMD -MP -c $< -o $@

# As strings, which compile many times faster than lists of numbers.
$(OUT)/objects/codebooks.inc: $(BUILTIN_CODEBOOKS) $(OUT)/objects/codebook-list
	@n=0; list=; { for file in $(BUILTIN_CODEBOOKS); do n=$$((n + 1)); \
	    echo "static const _Alignas(16) uint8_t FILE_$$n[] ="; \
	    od -An -v -to1 $$file | tr -s ' ' '\\' | sed 's/\\$$//; s/^/"/; s/$$/"/'; echo ";"; \
	    list="$$list{FILE_$$n, sizeof FILE_$$n - 1}, "; \
	done; echo "static const nrq_bytes BUILTIN_CODEBOOKS[] = {$$list{NULL, 0}};"; } >$@

$(OUT)/objects/decode/builtin.o: $(OUT)/objects/codebooks.inc
$(OUT)/objects/decode/builtin.o: OWN_FLAGS = -I$(OUT)/objects -DNRQ_BUILTIN_CODEBOOKS='"codebooks.inc"'
$(NRQDEC_OBJECTS): OWN_FLAGS = -Iinclude

# One object, so that the names which the sources share can be made local to it.
$(OUT)/objects/libnrq.o: $(OBJECTS) $(OUT)/objects/source-list
	$(CC) $(filter -m% --target=%,$(CFLAGS)) -r -nostdlib $(OBJECTS) -o $@
	$(OBJCOPY) --localize-hidden $@

$(OUT)/libnrq.a: $(OUT)/objects/libnrq.o
	$(AR) rcs $@ $<

$(OUT)/$(SONAME): $(OBJECTS) $(OUT)/objects/source-list
	$(CC) $(CFLAGS) -shared -Wl,-soname,$(SONAME) $(OBJECTS) $(LDFLAGS) -o $@

$(OUT)/libnrq.so: $(OUT)/$(SONAME)
	ln -sf $(SONAME) $@

$(OUT)/nrqdec: $(NRQDEC_OBJECTS) $(OUT)/libnrq.a
	$(CC) $(CFLAGS) $^ $(LDFLAGS) -o $@

$(OUT)/nrq.pc: always
	$(if $(filter-out /%,$(firstword $(PREFIX))),$(error PREFIX must be an absolute path))
	@printf '%s\n' $(call quoted,includedir=$(INCLUDEDIR)) $(call quoted,libdir=$(LIBDIR)) '' \
	    'Name: nrq' 'Description: Decoder of .nrq pictures' 'Version: $(VERSION)' \
	    'Cflags: -I"$${includedir}"' 'Libs: -L"$${libdir}" -lnrq' | $(update)

install: all
	mkdir -p "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 755 $(OUT)/nrqdec "$(DESTDIR)$(BINDIR)"
	install -m 644 include/nrq.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(OUT)/libnrq.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(OUT)/$(SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libnrq.so"
	install -m 644 $(OUT)/nrq.pc "$(DESTDIR)$(LIBDIR)/pkgconfig"

-include $(OBJECTS:.o=.d) $(NRQDEC_OBJECTS:.o=.d)
-include tests/*.mk fuzz/*.mk
