# The built-in codebooks of the five two-stage methods. Those of wuba, wupic and wutc serve --paper too.
UNIVERSAL_PICTURES = $(foreach set,photos screen pages,"$(CORPUS)/train/$(set)")
UNIVERSAL_TRAIN = $(NRQ) train-codebook $(UNIVERSAL_PICTURES) -r -f -o $(TRAINED)/$(@:codebook-%=%).nrqc

codebook-wuvq:
	$(UNIVERSAL_TRAIN) -m wuvq --set megapixels=2 --set iterations=4

codebook-wuvq-paper:
	$(UNIVERSAL_TRAIN) -m wuvq --paper --set megapixels=1.5 --set iterations=4

codebook-vdwuvq:
	$(UNIVERSAL_TRAIN) -m vdwuvq --set megapixels=1.5 --set iterations=3

codebook-vdwuvq-paper:
	$(UNIVERSAL_TRAIN) -m vdwuvq --paper --set megapixels=1 --set iterations=3

codebook-wuba codebook-wupic:
	$(UNIVERSAL_TRAIN) -m $(@:codebook-%=%) --set megapixels=5

codebook-wutc:
	$(UNIVERSAL_TRAIN) -m wutc --set megapixels=8 --set iterations=4
