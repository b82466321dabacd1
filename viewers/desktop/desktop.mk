# The root Makefile's targets for the desktop (docs/desktop.md).
DESKTOP = $(MAKE) --no-print-directory -C viewers/desktop $(if $(OUT),LIBRARY=$(abspath $(OUT)))
DESKTOP_CHECKS ?= install thumbnailer pixbuf qt

.PHONY: desktop install-desktop uninstall-desktop check-desktop

desktop: lib ## build the thumbnailer, gdk-pixbuf loader and Qt plugin into out/desktop; needs no Python
	+$(DESKTOP)

install-desktop: lib ## install them and the MIME type under PREFIX=/usr/local
	+$(DESKTOP) install

uninstall-desktop: ## remove them again
	+$(DESKTOP) uninstall

check-desktop: lib $(TOOLS) ## install them in a temporary folder, and test each through its host
	+$(DESKTOP) WERROR=-Werror $(if $(filter-out qt,$(DESKTOP_CHECKS)),pixbuf-client) \
	    $(if $(filter qt,$(DESKTOP_CHECKS)),qt-client)
	+$(PYTHON) -m pytest -q $(DESKTOP_CHECKS:%=tests/desktop/check_%.py) $(ARGS)
