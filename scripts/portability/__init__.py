"""Checks that `mixture` and `lossless` decode to the same pixels, and `jpeg` to the same bytes, under every build."""
