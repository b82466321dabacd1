import numpy as np
import pytest

from nrq.stages import blocks


@pytest.mark.parametrize("shape", [(1, 1), (8, 4), (9, 14)])
@pytest.mark.parametrize("side", [1, 4, (2, 3)])
def test_blocks_are_the_rectangles_and_join_back(shape, side):
    plane = np.random.default_rng(0).normal(size=shape)
    vectors = blocks.split(plane, side)
    for vector, (x, y, width, height, _) in zip(vectors, blocks.rectangles(shape, side), strict=True):
        assert np.array_equal(vector, blocks.pad(plane[y : y + height, x : x + width], side).ravel())
    assert np.array_equal(blocks.join(vectors, shape, side), plane)
