# About 25 minutes of processor time.
codebook-mixture:
	$(NRQ) train-codebook "$(CORPUS)/train/photos" "$(CORPUS)/train/screen" -o $(TRAINED)/mixture.nrqc -f \
	    --set start=scratch --set rounds=26 --set crops=1300
