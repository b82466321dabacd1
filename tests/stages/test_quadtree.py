import numpy as np
import pytest

from nrq.errors import FormatError
from nrq.stages import blocks, quadtree


def recursive_tree(plane, threshold, largest, smallest, flag_smallest):
    flags, means = [], []

    def visit(y, x, side):
        block = plane[y : y + side, x : x + side]
        if not block.size:
            return
        if side > smallest or flag_smallest:
            flags.append(block.var() > threshold)
        if side > smallest and flags[-1]:
            for down, across in np.ndindex(2, 2):
                visit(y + down * side // 2, x + across * side // 2, side // 2)
        else:
            means.append(block.mean())

    for row, column in np.ndindex(blocks.grid(plane.shape, largest)):
        visit(row * largest, column * largest, largest)
    return flags, means


@pytest.mark.parametrize("shape", [(1, 1), (32, 32), (45, 70)])
@pytest.mark.parametrize(("largest", "smallest"), [(16, 4), (128, 2), (4, 4)])
@pytest.mark.parametrize("flag_smallest", [False, True])
def test_tree_follows_its_recursive_definition(shape, largest, smallest, flag_smallest):
    plane = np.random.default_rng(0).normal(size=shape) * np.linspace(0, 3, shape[1])
    tree = quadtree.by_variance(plane, 1.0, largest, smallest)
    flags, means = recursive_tree(blocks.pad(plane, smallest), 1.0, largest, smallest, flag_smallest)
    assert tree.flags(flag_smallest).tolist() == flags
    assert tree.means(plane) == pytest.approx(means)

    parsed, used = quadtree.parse(np.array([*flags, 1, 0]), shape, largest, smallest, flag_smallest)
    assert used == len(flags)
    assert np.array_equal(parsed.levels, tree.levels)
    assert np.array_equal(parsed.busy, tree.busy & flag_smallest)

    numbers = np.arange(len(means))
    painted = np.full(shape, -1)
    for x, y, width, height, number in tree.rectangles(numbers):
        painted[y : y + height, x : x + width] = number
    assert np.array_equal(tree.paint(numbers), painted)


def test_a_short_code_is_refused():
    with pytest.raises(FormatError):
        quadtree.parse(np.array([1, 0, 0]), (16, 16), 16, 4)
