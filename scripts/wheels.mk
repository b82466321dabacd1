# The wheels (docs/install.md). TARGETS names some of them; objects are kept between runs.
WHEEL_TOOLS := $(if $(VENV),$(VENV)/wheel-tools)

.PHONY: wheels check-wheels

wheels: $(WHEEL_TOOLS) ## build wheels for Linux, Windows and macOS into out/wheels, or for TARGETS
	$(PYTHON) -m scripts.wheels $(TARGETS)

check-wheels: wheels ## install each into an empty environment and try it: natively, under qemu and under Wine
	$(PYTHON) -m scripts.wheels.check $(TARGETS)

ifneq ($(VENV),)
# The extra alone, as installing the project would need a compiler.
$(WHEEL_TOOLS): pyproject.toml | $(PYTHON)
	$(PYTHON) -m pip install -q --disable-pip-version-check click $$($(PYTHON) -c "import tomllib; \
	    print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['wheels'])")
	@touch $@
endif
