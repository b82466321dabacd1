"""Measures nrq beside other codecs. docs/benchmarks.md gives the method."""
