"""Ways to damage a file. scripts.golden.forging repairs its checksum, so that the damage reaches the parsers."""

import numpy as np


def truncations(data):
    return (data[:length] for length in range(len(data)))


def flipped_bits(data):
    for index in range(len(data)):
        for bit in range(8):
            yield data[:index] + bytes([data[index] ^ 1 << bit]) + data[index + 1 :]


def mutations(data, count, start=0, seed=0):
    """Each with one to three bytes changed, added or removed, from `start` on."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        mutant = bytearray(data)
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(start, max(len(mutant), start + 1))
            removed, added = [(1, 1), (1, 1), (1, 1), (0, 1), (1, 0)][rng.integers(5)]
            mutant[at : at + removed] = bytes([rng.choice([0, 1, 127, 128, 255, *rng.integers(256, size=5)])] * added)
        yield bytes(mutant)
