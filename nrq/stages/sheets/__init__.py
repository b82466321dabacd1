"""Gathering what recurs across pictures into sheets: vector quantisation with very large codewords.

    pictures that are alike all over -> `backgrounds` -> one sheet each, in the pictures' own place
    drawn pictures                   -> `repeats`     -> `cover` -> `packing`
    scanned print                    -> `glyphs`      -> `cover` -> `packing`

Pictures are arrays of (rows, columns, channels). Nothing here codes them: the caller finds out what a sheet is worth.
"""
