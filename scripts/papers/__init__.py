"""Reproduces the papers' tables and figures from real files, and writes docs/papers.md.

Each paper has a module with `reproduce(corpus, figures, cache) -> str`, which returns its section of the page, starting
with a `##` heading.
"""
