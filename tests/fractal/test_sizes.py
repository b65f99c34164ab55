import numpy as np
import pytest

import drp


def pack(dimension, largest, smallest, shape):
    """Balls that do not touch, of which (largest/δ)^dimension are δ across or more."""
    random = np.random.default_rng(0)
    diameters = largest * np.arange(1, int((largest / smallest) ** dimension)) ** (-1 / dimension)
    pores, centres = np.zeros(shape, bool), np.zeros((0, len(shape)))
    for count, diameter in enumerate(diameters):
        while True:
            centre = random.uniform(diameter / 2 + 1, np.array(shape) - diameter / 2 - 2)
            gaps = np.linalg.norm(centres - centre, axis=1) - (diameters[:count] + diameter) / 2
            if (gaps > 2).all():
                break
        centres = np.vstack([centres, centre])
        window = tuple(slice(int(at - diameter / 2), int(at + diameter / 2) + 2) for at in centre)
        squares = sum((index - at) ** 2 for index, at in zip(np.ogrid[window], centre, strict=True))
        pores[window] |= squares < diameter**2 / 4
    return pores


@pytest.mark.parametrize(
    ("dimension", "largest", "smallest", "shape"),
    [(1.3, 200, 12, (800, 800)), (1.7, 200, 12, (1000, 1000)), (2.5, 48, 10, (140, 140, 140))],
)
def test_a_power_law_of_balls_gives_its_exponent(dimension, largest, smallest, shape):
    # Sizes are good to about one voxel, which is a share of the smallest and so of the slope.
    result = drp.size_dimension(pack(dimension, largest, smallest, shape))
    assert result.dimension == pytest.approx(dimension, rel=1 / smallest)


def test_the_counts_are_numbers_of_pores():
    i, j = np.ogrid[-50:50, -50:50]
    discs = [i**2 + j**2 < radius**2 for radius in [40] + [20] * 3 + [10] * 12]
    result = drp.size_dimension(np.concatenate(discs))
    assert result.sizes == pytest.approx([20, 40, 80])
    assert result.counts == pytest.approx([16, 4, 1], rel=0.03)
    assert result.dimension == pytest.approx(2, abs=0.02)


def test_pore_sizes_in_any_unit_give_the_dimension_of_their_rock(make_blobs):
    pores = make_blobs((200, 200), width=5)
    sizes = drp.pore_sizes(pores, voxel_size="3 um")
    expected = drp.size_dimension(pores).dimension
    for given in (sizes, sizes.in_metres()):
        assert drp.size_dimension(given).dimension == pytest.approx(expected)
    assert 4 <= drp.size_dimension(sizes, size_range=(4, 9)).size_range[1] < 9.5


def test_pores_of_one_size_have_no_dimension():
    with pytest.raises(drp.InputError, match="too few"):
        drp.size_dimension(np.pad(np.ones((4, 20), bool), [(3, 3), (0, 0)]))
