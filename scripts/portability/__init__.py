"""Checks that `mixture` and `lossless` decode to the same pixels under every compiler, and on aarch64."""
