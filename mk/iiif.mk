# The viewer test draws tiles with OpenSeadragon. See docs/iiif.md.

OPENSEADRAGON_VERSION := 6.1.1
OPENSEADRAGON_FOLDER := $(MUNIMENT_TOOLS)/../openseadragon

tools: $(OPENSEADRAGON_FOLDER)/.version-$(OPENSEADRAGON_VERSION)

$(OPENSEADRAGON_FOLDER)/.version-%:
	mkdir -p $(MUNIMENT_TOOLS) $(OPENSEADRAGON_FOLDER)
	npm install --prefix $(OPENSEADRAGON_FOLDER) --no-save --no-audit --no-fund --ignore-scripts openseadragon@$*
	rm -f $(OPENSEADRAGON_FOLDER)/.version-* && touch $@
