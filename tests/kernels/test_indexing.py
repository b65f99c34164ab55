"""Populations past 2³¹ and 2³², in memory that is mapped but never touched."""

import mmap

import numpy as np
import pytest

from drp.image._connectivity import Clusters
from drp.simulate._lattice import Lattice
from drp.simulate.flow._operator import Operator
from drp.simulate.flow._stepping import Stepper


def untouched(shape, dtype):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    no_reserve = getattr(mmap, "MAP_NORESERVE", 0x4000)
    try:
        memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | no_reserve)
    except (AttributeError, OSError):
        pytest.skip("this system cannot map more memory than it has")
    return np.frombuffer(memory, dtype).reshape(shape)


def moved(array, start):
    far = untouched((start + len(array), *array.shape[1:]), array.dtype)
    far[start:] = array
    return far


@pytest.mark.parametrize("mirror_axis", [0, 2, None])
@pytest.mark.parametrize("nodes_before", [2**31 // 19 // 8 * 8, 2**31 - 2**16])
def test_a_lattice_far_into_memory_streams_like_one_at_its_start(
    small_rock, mirror_axis, nodes_before
):
    def run(skipped):
        clusters = Clusters(small_rock)
        lattice = Lattice(clusters, clusters.spanning(0), mirror_axis)
        stepper, operator = Stepper(lattice, 0, 0.8, np.float32), Operator(lattice, 0.1)
        series = [1, 0.5, 0.25]
        random = np.random.default_rng(0).random((lattice.size, 4), np.float32)
        operator(series, random, random.copy(), 1, 0)  # It finds its spans on first use.
        x = moved(random * (lattice.cells >= 0)[:, None], skipped)
        y = untouched(x.shape, np.float32)
        lattice.blocks += skipped // 8
        lattice.links = moved(lattice.links, skipped // 8)
        lattice.crossings[:, [0, 2]] += skipped
        operator._spans[..., :2] += skipped // 8
        stepper.populations = moved(stepper.populations, skipped // 8)
        momentum = stepper.advance(5)
        operator(series, x, y, 1, 0)
        return momentum, stepper.populations[skipped // 8 :], y[skipped:]

    for near, far in zip(run(0), run(nodes_before), strict=True):
        assert near.any()
        np.testing.assert_array_equal(near, far)
