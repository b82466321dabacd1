import numpy as np
import pytest

from nrq.stages.peano import scan


@pytest.mark.parametrize("side", [2, 4, 32])
def test_moves_one_cell_at_a_time_and_finishes_each_quadrant(side):
    y, x = np.divmod(scan(side, side), side)
    assert np.all(np.abs(np.diff(x)) + np.abs(np.diff(y)) == 1)
    for level in range(1, side.bit_length()):
        quadrants = ((y >> level) * side + (x >> level)).reshape(-1, 4**level)
        assert np.all(quadrants == quadrants[:, :1])


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 9), (13, 5), (16, 11)])
def test_a_rectangle_takes_its_cells_in_the_order_of_the_square(rows, columns):
    side = 1 << (max(rows, columns) - 1).bit_length()
    y, x = np.divmod(scan(side, side), side)
    assert np.array_equal(scan(rows, columns), (y * columns + x)[(y < rows) & (x < columns)])
