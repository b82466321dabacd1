# Builds those parts for which the machine has headers. Paths start from this folder; desktop.mk has the usual way in.
LIBRARY := ../../out/lib
BUILD := ../../out/desktop
PREFIX ?= /usr/local
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2
CXXFLAGS ?= -O2
export PREFIX DESTDIR BUILD PKG_CONFIG PIXBUF_DIR QT_PLUGIN_DIR

has = $(shell $(PKG_CONFIG) --exists $1 2>/dev/null && echo yes)
# As system headers, whose warnings are not ours.
headers = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $1))
libraries = $(shell $(PKG_CONFIG) --libs $1)

PIXBUF := gdk-pixbuf-2.0
QT := Qt6Gui
HAS_CXX := $(shell command -v $(firstword $(CXX)))
PARTS := $(strip $(if $(call has,$(PIXBUF)),pixbuf) $(if $(and $(call has,$(QT)),$(HAS_CXX)),qt))
export PARTS
MOC ?= $(shell $(PKG_CONFIG) --variable=libexecdir Qt6Core)/moc

NEEDS_pixbuf := pkg-config and gdk-pixbuf's headers (libgdk-pixbuf-2.0-dev on Debian, gdk-pixbuf2-devel on Fedora)
NEEDS_qt := pkg-config, a C++ compiler and Qt 6's headers (qt6-base-dev on Debian, qt6-qtbase-devel on Fedora)

FLAGS = -Wall -Wextra $(WERROR) -fPIC -fvisibility=hidden -pthread -I. -I../../libnrq/include -MMD -MP $(CPPFLAGS)
COMPILE_C = $(CC) -std=c11 -D_DEFAULT_SOURCE $(FLAGS) $(CFLAGS)
COMPILE_CXX = $(CXX) -std=c++17 $(FLAGS) -I$(BUILD)/qt $(CXXFLAGS)
# A program that has another libnrq of its own must not meet this one.
MODULE := -shared -pthread -Wl,--exclude-libs,ALL -Wl,-z,defs

objects = $(patsubst %,$(BUILD)/%.o,$1)
COMMON := $(call objects,common/codebooks common/parallel common/picture) $(LIBRARY)/libnrq.a

.DELETE_ON_ERROR:
.PHONY: all pixbuf qt pixbuf-client qt-client install uninstall always

all: $(PARTS)
	@$(if $(filter pixbuf,$(PARTS)),,echo "Left out the thumbnailer and the gdk-pixbuf loader, which need $(NEEDS_pixbuf).")
	@$(if $(filter qt,$(PARTS)),,echo "Left out the Qt plugin, which needs $(NEEDS_qt).")

pixbuf: $(BUILD)/nrq-thumbnailer $(BUILD)/libpixbufloader-nrq.so
qt: $(BUILD)/libqnrq.so

install: all
	@sh install.sh install

uninstall:
	@sh install.sh uninstall

# The programs through which tests/desktop reaches the hosts.
client = $(if $(filter $1,$(PARTS)),$1 $(BUILD)/$1-client)
pixbuf-client: $(call client,pixbuf)
qt-client: $(call client,qt)
pixbuf-client qt-client: %-client:
	@$(if $^,,$(error this check needs $(NEEDS_$*)))

# Rewritten only when it changes. Adding -Werror compiles all again; dropping it need not.
$(BUILD)/command: always
	@mkdir -p $(@D)
	@echo '$(subst ','\'',$(CC) $(CXX) $(CPPFLAGS) $(CFLAGS) $(CXXFLAGS) $(LDFLAGS))' >$@.new
	@($(if $(WERROR),echo strict,grep -sx strict $@ || true)) >>$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BUILD)/gdk-pixbuf/%.o: HOST_FLAGS = -DGDK_PIXBUF_ENABLE_BACKEND $(call headers,$(PIXBUF))
$(BUILD)/tests/%.o: HOST_FLAGS = $(call headers,$(PIXBUF))

$(BUILD)/%.o: %.c $(BUILD)/command
	@mkdir -p $(@D)
	$(COMPILE_C) $(HOST_FLAGS) -c $< -o $@

$(BUILD)/%.o: %.cpp $(BUILD)/command
	@mkdir -p $(@D)
	$(COMPILE_CXX) $(call headers,$(QT)) -c $< -o $@

$(BUILD)/qt/plugin.o: $(BUILD)/qt/plugin.moc
$(BUILD)/qt/plugin.moc: qt/plugin.cpp qt/plugin.json
	@mkdir -p $(@D)
	$(MOC) $(shell $(PKG_CONFIG) --cflags-only-I $(QT)) $< -o $@

$(BUILD)/nrq-thumbnailer: $(call objects,gdk-pixbuf/thumbnailer gdk-pixbuf/pixbufs) $(COMMON)
	$(CC) $(CFLAGS) -pthread $^ $(LDFLAGS) $(call libraries,$(PIXBUF)) -o $@

$(BUILD)/libpixbufloader-nrq.so: $(call objects,gdk-pixbuf/loader gdk-pixbuf/animation gdk-pixbuf/pixbufs) $(COMMON)
	$(CC) $(CFLAGS) $(MODULE) $^ $(LDFLAGS) $(call libraries,$(PIXBUF)) -o $@

$(BUILD)/libqnrq.so: $(call objects,qt/plugin qt/images) $(COMMON)
	$(CXX) $(CXXFLAGS) $(MODULE) $^ $(LDFLAGS) $(call libraries,$(QT)) -o $@

$(BUILD)/pixbuf-client: $(call objects,tests/pixbuf_client)
	$(CC) $(CFLAGS) $^ $(LDFLAGS) $(call libraries,$(PIXBUF) gio-2.0) -o $@

$(BUILD)/qt-client: $(call objects,tests/qt_client)
	$(CXX) $(CXXFLAGS) $^ $(LDFLAGS) $(call libraries,$(QT)) -o $@

-include $(wildcard $(BUILD)/*/*.d)
