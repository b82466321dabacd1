"""The `mixture` codec's kernels: `structs` mirrors the C headers, and the other modules make the calls."""
