"""Cascaded VQ of the error image, with codewords chosen through the synthesis filter and range coded in context.

Everything here is in codeword units. The caller divides the plane by its step, so one codebook serves every rate.
"""
