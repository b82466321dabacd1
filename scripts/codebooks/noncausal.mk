.PHONY: codebook-nrq-cvq codebook-ncp-vq codebook-nrq-cvq-practical

codebook-nrq-cvq codebook-ncp-vq: codebook-%:
	$(NRQ) train-codebook "$(CORPUS)/train/photos" -r -m $* --set start=scratch -f -o $(TRAINED)/$*.nrqc

codebook-nrq-cvq-practical:
	$(NRQ) train-codebook "$(CORPUS)/train/photos" -r -m nrq-cvq --paper --set version=practical \
		-f -o $(TRAINED)/nrq-cvq-practical.nrqc
