""".nrq and .nrqc bytes <-> frozen dataclasses; limits."""
