"""Weighted universal image compression (Effros, Chou and Gray 1999): five two-stage codes.

Each method's own module is a `Recipe`. `method.TwoStageMethod` runs any of them.
"""
