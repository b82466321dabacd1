"""Wheels for every platform, cross-compiled with zig on one machine (docs/install.md)."""
