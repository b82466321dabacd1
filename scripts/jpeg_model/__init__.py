"""Trains the built-in codebook of `jpeg`: in floats with PyTorch, for libnrq to run in integers."""
