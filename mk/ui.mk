# The browser test checks every page with axe-core. See docs/ui.md.

AXE_VERSION := 4.14.1
AXE_FOLDER := $(MUNIMENT_TOOLS)/../axe-core

tools: $(AXE_FOLDER)/.version-$(AXE_VERSION)

$(AXE_FOLDER)/.version-%:
	mkdir -p $(MUNIMENT_TOOLS) $(AXE_FOLDER)
	npm install --prefix $(AXE_FOLDER) --no-save --no-audit --no-fund --ignore-scripts axe-core@$*
	rm -f $(AXE_FOLDER)/.version-* && touch $@
