"""The built-in codebooks, and look-up by ID."""
