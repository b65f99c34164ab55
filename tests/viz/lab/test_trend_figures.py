from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drp
from drp.viz.lab._trends import plot_permeability

PHI = np.linspace(0.05, 0.3, 12)
K = 9e4 * PHI**4 * 10 ** np.random.default_rng(0).normal(0, 0.05, 12)
STUDY = Path(__file__).parents[2] / "workflows" / "study" / "study_v1"


@pytest.fixture
def ax():
    return Figure().add_subplot()


def lines(ax):
    return {line.get_label().split(" (")[0]: line.get_xydata() for line in ax.lines}


def test_a_studys_bands_are_those_of_the_law_that_it_recommends(ax):
    laws = ["kozeny_carman", "improved", "fractal"]
    trends = {law: drp.Trend.load(STUDY / "trends.json", law=law) for law in laws}
    table = pd.read_csv(STUDY / "subvolumes.csv")
    plot_permeability(ax, table, trends)
    best = trends["kozeny_carman"]
    edge = ax.collections[1].get_paths()[0].vertices[:, 1]
    low, high = best.band(best.porosity_range)
    assert (edge.min(), edge.max()) == pytest.approx((low[0], high[1]))

    study = SimpleNamespace(table=table, trends=trends, unit="mD")
    assert len(lines(drp.plot_trends(study, ax=Figure().add_subplot()))["Subvolumes"]) == 7
    phi, d_f = lines(drp.plot_dimension_trend(study, "d_f", ax=Figure().add_subplot()))[
        "Subvolumes"
    ].T
    assert d_f == pytest.approx(table["d_f"][table["k_md"] > 0])
    assert phi.size == 7


def test_a_ranking_shows_its_samples_its_limits_and_the_chosen_laws(ax):
    table = pd.DataFrame({"phi": [*PHI, 0.04], "k": [*K, "<0.1"]})
    ranking = drp.fit_table(table, porosity="phi", permeability="k", laws=["pape", "costa"])
    assert drp.plot_trends(ranking, ax=ax, laws="shih_lee") is ax
    drawn = lines(ax)
    assert set(drawn) == {"Samples", "Below a limit, not fitted", "Shih-Lee"}
    assert drawn["Below a limit, not fitted"].tolist() == [[0.04, 0.1]]
    assert drawn["Shih-Lee"][:, 1] == pytest.approx(
        ranking.trends["pape"].predict(drawn["Shih-Lee"][:, 0])
    )


def test_rocks_share_one_figure_and_their_names_stay_text(ax):
    names = ["_lower", r"$\cost$"]
    rocks = [drp.rank_laws(PHI, K, "costa", unit="mD"), drp.fit_trend(PHI, K, "costa", unit="D")]
    drp.plot_comparison(drp.compare_rocks(dict(zip(names, rocks, strict=True))), ax=ax)
    ax.figure.draw_without_rendering()
    assert len(ax.get_legend().get_texts()) == 2
    first, second = ax.lines[1].get_ydata(), ax.lines[3].get_ydata()
    assert second == pytest.approx(1000 * first)
    assert ax.get_ylabel().endswith("(mD)")
