import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from drp.trends._compare import fit_study_trends
from drp.viz.lab._trends import plot_dimension, plot_permeability
from drp.viz.scan._study import save_study_figures


@pytest.fixture(scope="module")
def table():
    phi = np.linspace(0.1, 0.3, 12)
    k = 4 * phi**3 * 10 ** np.random.default_rng(0).normal(0, 0.1, 12)
    k[0] = 0
    flowing = np.where(k > 0, 1, np.nan)
    return pd.DataFrame(
        {
            "porosity": phi,
            "k_voxel": k,
            "k_md": 1000 * k,
            "converged": np.arange(12) != 5,
            "d_f": 2 + phi,
            "d_t": (1.4 - phi) * flowing,
            "c_f": 0.01 * (1 + phi) * flowing,
        }
    )


@pytest.fixture(scope="module")
def trends(table):
    return fit_study_trends(
        table.porosity,
        table.k_md,
        **table[["converged", "d_f", "d_t", "c_f"]],
        pore_diameter_max=np.full(12, 20),
        origins=np.outer(np.arange(12), [10, 0, 0]),
        size=10,
        unit="mD",
    )


def drawn(ax, label):
    (line,) = [line for line in ax.lines if line.get_label().startswith(label)]
    return line.get_xydata()


def test_every_row_and_trend_is_drawn_where_it_belongs(table, trends):
    ax = Figure().add_subplot()
    plot_permeability(ax, table, trends)
    points = table[["porosity", "k_md"]].to_numpy()
    assert drawn(ax, "Subvolumes (10)") == pytest.approx(np.delete(points, [0, 5], axis=0))
    assert drawn(ax, "Unconverged") == pytest.approx(points[[5]])
    assert drawn(ax, "Blocked")[:, 0] == pytest.approx([0.1])
    assert ax.get_xlim()[0] < 0.1
    for trend in trends.values():
        phi, k = drawn(ax, trend.label).T
        assert k == pytest.approx(trend.predict(phi))
    assert len(ax.collections) == 2
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Permeability $K$ (mD)")


def test_with_no_voxel_size_k_is_in_voxel_units(table):
    ax = Figure().add_subplot()
    plot_permeability(ax, table.assign(k_md=np.nan), {})
    assert "voxel²" in ax.get_ylabel()
    assert drawn(ax, "Unconverged")[0, 1] == table.k_voxel[5]


def test_a_dimension_is_drawn_with_its_regression_and_missing_values_are_stated(table, trends):
    ax = Figure().add_subplot()
    plot_dimension(ax, table, trends, "d_t")
    phi, d_t = drawn(ax, "Quadratic fit, $R^2$ = 1.00").T
    assert d_t == pytest.approx(1.4 - phi)
    assert drawn(ax, "Blocked (1, no value)").size == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["whole", "one row", "all blocked", "all unconverged"])
def test_any_study_gets_its_two_pictures(table, trends, case, tmp_path):
    rows = {
        "whole": table,
        "one row": table[3:4],
        "all blocked": table.assign(k_voxel=0.0, k_md=0.0, converged=True, d_t=np.nan, c_f=np.nan),
        "all unconverged": table.assign(converged=False, k_voxel=np.nan, k_md=np.nan),
    }[case]
    paths = save_study_figures(rows, trends if case == "whole" else {}, tmp_path)
    assert [path.name for path in paths] == ["permeability.png", "dimensions.png"]
    assert all(imread(path)[..., :3].min() < 0.2 for path in paths)


def test_saving_leaves_pyplot_alone(table, tmp_path):
    table.to_csv(tmp_path / "table.csv")
    script = (
        "import sys, pandas; from drp.viz.scan._study import save_study_figures;"
        "save_study_figures(pandas.read_csv('table.csv'), {}, '.');"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.strip() == "False"
