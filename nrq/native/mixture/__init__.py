"""The `mixture` codec's kernels: `constants` mirrors the C headers, and the other modules make the calls."""
