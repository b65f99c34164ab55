from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import drp
from drp.viz.scan._frame import project


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def ranking():
    phi = np.linspace(0.1, 0.3, 20)
    scatter = 10 ** (0.05 * (-1) ** np.arange(20))
    k = 9e4 * phi**3 / (1 - phi) ** 2 * scatter
    return drp.rank_laws(phi, k, laws=["kozeny_carman"], unit="mD")


def line_named(ax, start):
    return next(line for line in ax.lines if line.get_label().startswith(start))


def test_the_line_of_a_sierpinski_carpet_runs_through_its_counts(ax):
    cell = np.ones((3, 3), bool)
    cell[1, 1] = False
    carpet = np.kron(np.kron(np.kron(np.kron(cell, cell), cell), cell), cell)
    drp.plot_box_counts(drp.box_dimension(carpet), ax=ax)
    sizes, counts = line_named(ax, "$D$ = 1.893").get_data()
    np.testing.assert_allclose(counts, (243 / sizes) ** (np.log(8) / np.log(3)), rtol=1e-6)


@pytest.mark.parametrize("in_metres", [False, True])
def test_the_bars_of_two_slits_hold_their_shares_at_their_widths(ax, in_metres):
    pores = np.zeros((40, 8, 8), bool)
    pores[2:8] = pores[15:33] = True
    sizes = drp.pore_sizes(pores, voxel_size="5 um")
    drp.plot_pore_sizes(sizes.in_metres() if in_metres else sizes, ax=ax)
    bars = [(bar.get_center()[0], bar.get_height()) for bar in ax.patches if bar.get_height()]
    np.testing.assert_allclose(bars, [(30, 25), (90, 75)])
    assert ax.get_xlabel() == "Pore diameter (µm)"


def test_convergence_ends_within_the_tolerance(ax, small_rock):
    flow = drp.permeability(small_rock, tolerance=1e-4)
    iterations, errors = line_named(drp.plot_convergence(flow, ax=ax), "The solver").get_data()
    assert iterations[-1] == flow.iterations
    assert errors[-1] <= 1e-4 < errors[0]


def test_an_unconverged_or_blocked_solve_says_so(ax, small_rock):
    with pytest.warns(drp.ConvergenceWarning):
        flow = drp.permeability(small_rock, max_iterations=1)
    assert "NOT CONVERGED" in drp.plot_convergence(flow, ax=ax).get_title("left")
    ax.clear()
    drp.plot_convergence(drp.permeability(np.zeros((4, 4, 4), bool)), ax=ax)
    assert "Blocked" in ax.texts[0].get_text()


def test_predictions_stand_over_their_measurements(ax, ranking):
    measured, predicted = drp.plot_predictions(ranking, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(np.log10(measured / predicted), 0.05 * (-1) ** np.arange(20))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Measured $K$ (mD)", "Predicted $K$ (mD)")
    assert ax.get_xlim() == ax.get_ylim()
    with pytest.raises(drp.InputError, match="keeps no samples"):
        drp.plot_predictions(ranking.best, ax=ax)


def test_a_slice_has_the_right_voxels_and_lengths(ax):
    data = np.arange(4 * 5 * 6).reshape(4, 5, 6)
    drp.plot_slice(drp.Volume(data, spacing=(10e-6, 2e-6, 3e-6)), 1, 3, ax=ax)
    np.testing.assert_array_equal(ax.images[0].get_array(), data[:, 3])
    np.testing.assert_allclose(ax.images[0].get_extent(), [0, 18, 40, 0])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Axis 2 (µm)", "Axis 0 (µm)")


@pytest.mark.parametrize("length", [60, 420])
def test_a_ball_is_drawn_as_a_disc_at_its_place(ax, length):
    centre = np.array([14.0, 24, 40])
    ball = np.square(np.indices((30, 40, length)).T + 0.5 - centre).sum(axis=-1).T <= 11**2
    image = drp.plot_pores(ball, ax=ax).images[0]
    covered = np.asarray(image.get_array())[..., 3] > 0
    left, right, bottom, top = image.get_extent()
    pixel = np.array([right - left, top - bottom]) / covered.shape[::-1]
    places = (np.argwhere(covered)[:, ::-1] + 0.5) * pixel + (left, bottom)
    np.testing.assert_allclose(places.mean(axis=0), project(centre[::-1]), atol=0.5)
    assert len(places) * pixel.prod() == pytest.approx(np.pi * 11**2, rel=0.08)
    assert ("1/3 of the resolution" in ax.get_title()) == (length == 420)


@pytest.mark.parametrize("fill", [False, True])
def test_an_image_of_one_phase_is_drawn_empty_or_full(ax, fill):
    picture = drp.plot_pores(np.full((2, 9, 30), fill), ax=ax).images[0].get_array()
    assert picture[len(picture) // 2, picture.shape[1] // 2, 3] == fill


def test_figures_save_as_vector_files(tmp_path, ranking, small_rock):
    figure = Figure(figsize=(14, 8), layout="constrained")
    axes = figure.subplots(2, 3).ravel()
    resolution = drp.extrapolate_resolution(small_rock[:12, :12, :12], voxel_size="2 um")
    drawn = [
        drp.plot_predictions(ranking, ax=axes[0]),
        drp.plot_box_counts(drp.size_dimension(small_rock), ax=axes[1]),
        drp.plot_pore_sizes(drp.pore_sizes(small_rock), ax=axes[2]),
        drp.plot_convergence(resolution.flow, ax=axes[3]),
        drp.plot_resolution(resolution, ax=axes[4]),
        drp.plot_trends(ranking, ax=axes[5]),
    ]
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_legend() for ax in drawn)
    assert axes[4].lines[0].get_ydata()[0] == pytest.approx(resolution.flow.millidarcy)
    figure.savefig(tmp_path / "a.svg")
    figure.savefig(tmp_path / "a.pdf")
    assert ElementTree.parse(tmp_path / "a.svg").find(".//{*}image") is None
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    "plot",
    [
        drp.plot_box_counts,
        drp.plot_pore_sizes,
        drp.plot_convergence,
        drp.plot_resolution,
        drp.plot_representative_volume,
    ],
)
def test_the_wrong_result_is_refused_by_name(plot, ax, small_rock):
    with pytest.raises(drp.InputError, match=r"Expected the result of drp\.\w+, not ndarray"):
        plot(small_rock, ax=ax)
