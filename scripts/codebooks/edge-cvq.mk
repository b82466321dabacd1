EDGE_CVQ_PAPER := $(addprefix codebook-edge-cvq-paper-,64 128 256 512 1024)

.PHONY: codebook-edge-cvq $(EDGE_CVQ_PAPER)

codebook-edge-cvq:
	$(NRQ) train-codebook "$(CORPUS)/train/photos" -r -m edge-cvq -o $(TRAINED)/edge-cvq.nrqc -f

$(EDGE_CVQ_PAPER): codebook-edge-cvq-paper-%:
	$(NRQ) train-codebook "$(CORPUS)/train/photos" -r -m edge-cvq --paper --set codewords=$* \
	    -o $(TRAINED)/edge-cvq-paper-$*.nrqc -f
