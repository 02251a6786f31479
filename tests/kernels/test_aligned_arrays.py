"""Where the kernels' arrays lie in memory."""

import numpy as np
import pytest

from mimo_gibbs.kernels.simd import WIDTH, aligned, load, scratch


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_row_of_scratch_is_whole_vectors_of_zeros_from_a_cache_line(dtype):
    arrays = {n: scratch(3, n, dtype=dtype) for n in range(1, 70)}  # held, so addresses differ
    for n, array in arrays.items():
        assert array.shape == (3, WIDTH * np.ceil(n / WIDTH))
        assert [row.ctypes.data % 64 for row in array] == [0, 0, 0]
        assert not array.any()


def test_a_load_past_the_end_of_an_array_finds_zeros():
    for n in range(1, 40):
        aligned(n, zeroed=False).base[:] = np.nan  # the next array is likely to get this memory
        row = aligned(n, zeroed=False)
        row[:] = 1
        assert list(load(row, n - 1)) == [1] + [0] * (WIDTH - 1)
