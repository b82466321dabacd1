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
MAJOR := $(firstword $(subst ., ,$(VERSION)))
FLAGS := $(shell grep '^-' cflags)

# What depends on the system that the compiler builds for. Programs load SHARED, and are linked against FOR_LINKER.
MACHINE := $(shell $(CC) $(CFLAGS) -dumpmachine)
ifneq ($(findstring mingw,$(MACHINE))$(findstring windows,$(MACHINE)),)
SHARED := libnrq-$(MAJOR).dll
FOR_LINKER := libnrq.dll.a
SHARED_FLAGS = $(EXPORTS) -static-libgcc -Wl,--out-implib,$(OUT)/$(FOR_LINKER)
SHARED_DIR = $(BINDIR)
NRQDEC := nrqdec.exe
EXPORTS := $(OUT)/objects/libnrq.def
INTERFACE := $(shell grep '^NRQ_API' include/nrq.h | grep -o 'nrq_[a-z_0-9]*[()]' | tr -d '()')
LOCALISE = $(OBJCOPY) $(addprefix --keep-global-symbol=,$(INTERFACE))
# gcc spills AVX2 registers as if Windows' stack were aligned to 32 bytes (its bug 54412).
ifneq ($(findstring Free Software,$(shell $(CC) --version)),)
FLAGS += -Wa,-muse-unaligned-vector-move
endif
else ifneq ($(findstring darwin,$(MACHINE))$(findstring macos,$(MACHINE)),)
SHARED := libnrq.$(MAJOR).dylib
FOR_LINKER := libnrq.dylib
SHARED_FLAGS = -Wl,-install_name,@rpath/$(SHARED)
LOCALISE = true # the linker has done it
else
SHARED := libnrq.so.$(MAJOR)
FOR_LINKER := libnrq.so
SHARED_FLAGS = -Wl,-soname,$(SHARED)
LOCALISE = $(OBJCOPY) --localize-hidden
endif
SHARED_DIR ?= $(LIBDIR)
NRQDEC ?= nrqdec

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

all: $(addprefix $(OUT)/,libnrq.a $(FOR_LINKER) nrq.pc $(NRQDEC))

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
	$(LOCALISE) $@

$(OUT)/libnrq.a: $(OUT)/objects/libnrq.o
	$(AR) rcs $@ $<

$(OUT)/objects/libnrq.def: include/nrq.h
	@printf '%s\n' EXPORTS $(INTERFACE) | $(update)

$(OUT)/$(SHARED): $(OBJECTS) $(OUT)/objects/source-list $(EXPORTS)
	$(CC) $(CFLAGS) -shared $(SHARED_FLAGS) $(OBJECTS) $(LDFLAGS) -o $@

# A DLL's import library is written along with it.
$(OUT)/$(FOR_LINKER): $(OUT)/$(SHARED)
	$(if $(EXPORTS),@touch -c $@,ln -sf $(SHARED) $@)

$(OUT)/$(NRQDEC): $(NRQDEC_OBJECTS) $(OUT)/libnrq.a
	$(CC) $(CFLAGS) $^ $(LDFLAGS) -o $@

$(OUT)/nrq.pc: always
	$(if $(filter-out /%,$(firstword $(PREFIX))),$(error PREFIX must be an absolute path))
	@printf '%s\n' $(call quoted,includedir=$(INCLUDEDIR)) $(call quoted,libdir=$(LIBDIR)) '' \
	    'Name: nrq' 'Description: Decoder of .nrq pictures' 'Version: $(VERSION)' \
	    'Cflags: -I"$${includedir}"' 'Libs: -L"$${libdir}" -lnrq' | $(update)

install: all
	mkdir -p "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 755 $(OUT)/$(NRQDEC) "$(DESTDIR)$(BINDIR)"
	install -m 644 include/nrq.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(OUT)/libnrq.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(OUT)/$(SHARED) "$(DESTDIR)$(SHARED_DIR)"
	cp -fP $(OUT)/$(FOR_LINKER) "$(DESTDIR)$(LIBDIR)"
	install -m 644 $(OUT)/nrq.pc "$(DESTDIR)$(LIBDIR)/pkgconfig"

-include $(OBJECTS:.o=.d) $(NRQDEC_OBJECTS:.o=.d)
-include tests/*.mk fuzz/*.mk
