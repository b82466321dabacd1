"""C kernels, with one thin binding module for each family."""
