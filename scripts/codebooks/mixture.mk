# About 25 minutes of processor time.
codebook-mixture:
	$(NRQ) train-codebook "$(CORPUS)/train/photos" "$(CORPUS)/train/screen" -o $(TRAINED)/mixture.nrqc -f \
	    --set start=scratch --set rounds=26 --set crops=1300

# About 40 minutes more.
codebook-mixture2:
	$(PYTHON) scripts/codebooks/halved.py "$(CORPUS)/train/jpeg" $(TRAINED)/halved
	$(NRQ) train-codebook "$(CORPUS)/train/photos" "$(CORPUS)/train/screen" $(TRAINED)/halved \
	    -o $(TRAINED)/mixture2.nrqc -f --set start=previous --set rounds=11 --set crops=2400
