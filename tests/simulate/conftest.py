"""The flow problem written out plainly, sharing no code with drp, as a reference for it."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

C = np.array([c for c in itertools.product((-1, 0, 1), repeat=3) if np.abs(c).sum() < 3])
W = np.array([1 / 3, 1 / 18, 1 / 36])[np.abs(C).sum(axis=1)]
REVERSED = np.eye(19)[::-1]


def collision_matrix(relaxation_time):
    odd_time = 0.5 + (3 / 16) / (relaxation_time - 0.5)
    equilibrium = W[:, None] * (1 + 3 * C @ C.T)
    even, odd = (np.eye(19) + REVERSED) / 2, (np.eye(19) - REVERSED) / 2
    return np.eye(19) - (even / relaxation_time + odd / odd_time) @ (np.eye(19) - equilibrium)


def streaming_matrix(kept):
    """Periodic streaming with half-way bounce-back, on populations ordered by (voxel, q)."""
    count = kept.sum()
    number = np.full(kept.shape, -1)
    number[kept] = np.arange(count)
    sources = np.empty((count, 19), int)
    for q, c in enumerate(C):
        behind = np.roll(number, c, axis=(0, 1, 2))[kept]
        sources[:, q] = np.where(behind >= 0, 19 * behind + q, 19 * np.arange(count) + 18 - q)
    return sparse.csr_array((np.ones(19 * count), sources.ravel(), np.arange(19 * count + 1)))


def spanning(pores, axis):
    labels, _ = ndimage.label(pores)
    return pores & np.isin(labels, np.intersect1d(labels.take(0, axis), labels.take(-1, axis)))


def winding(pores):
    """For each axis, the voxels whose cluster winds round it, by walking the unwrapped lattice."""
    winds = np.zeros((3, *pores.shape), bool)
    seen = {}
    for start in map(tuple, np.argwhere(pores)):
        if start in seen:
            continue
        seen[start], members, axes = np.array(start), [start], np.zeros(3, bool)
        for voxel in members:
            for step in C[np.abs(C).sum(axis=1) == 1]:
                unwrapped = seen[voxel] + step
                other = tuple(unwrapped % pores.shape)
                if other in seen:
                    axes |= seen[other] != unwrapped
                elif pores[other]:
                    seen[other] = unwrapped
                    members.append(other)
        winds[(slice(None), *np.transpose(members))] = axes[:, None]
    return winds


def plain_flow(kept, axis, boundary, steps=None, relaxation_time=1.0):
    """The pressure and ν·velocity under a unit force: steady, or as step ``steps`` sees them."""
    inside = tuple(slice(size) for size in kept.shape)
    if boundary == "sealed":
        walls = [(0, 0 if each == axis else 1) for each in range(3)]
        kept = np.pad(np.concatenate([kept, np.flip(kept, axis)], axis), walls)
    count = kept.sum()
    stream = streaming_matrix(kept)
    step = stream @ sparse.kron(sparse.eye_array(count), collision_matrix(relaxation_time))
    force = np.tile(3 * W * C[:, axis], count)
    if steps is None:
        # The mean density is free, so damp it a little, and refine the damping's effect away.
        system = sparse.eye_array(19 * count) - step
        factors = splu((system + 1e-9 * sparse.eye_array(19 * count)).tocsc())
        f = factors.solve(stream @ force)
        f += factors.solve(stream @ force - system @ f)
    else:
        f = -force / 2
        for _ in range(steps):
            f = step @ f + stream @ force
    f = f.reshape(count, 19)
    pressure, velocity = np.full(kept.shape, np.nan), np.zeros((*kept.shape, 3))
    pressure[kept] = f.sum(axis=1) / 3
    velocity[kept] = (f @ C + np.eye(3)[axis] / 2) * (relaxation_time - 0.5) / 3
    return SimpleNamespace(
        pressure=pressure[inside], velocity=velocity[inside], k=velocity[inside][..., axis].mean()
    )


@pytest.fixture(scope="session")
def plain():
    def kept(pores, axis, boundary):
        return spanning(pores, axis) if boundary == "sealed" else winding(pores)[axis]

    return SimpleNamespace(flow=plain_flow, kept=kept, winding=winding)
