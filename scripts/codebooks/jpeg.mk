# About 20 minutes of processor time and 8 GB. It needs the `train` extra, for PyTorch.
codebook-jpeg:
	$(PYTHON) -m pip install -q --disable-pip-version-check -e ".[train]"
	$(PYTHON) -m scripts.jpeg_model "$(CORPUS)" -o $(TRAINED)/jpeg.nrqc --set-aside 8
