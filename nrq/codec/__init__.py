"""Picture <-> file: colour, alpha, frames, tiles, rate targets and the choice of method."""
