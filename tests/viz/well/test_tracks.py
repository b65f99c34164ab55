"""Depth tracks show what the well holds, and nothing else."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drp


def axes_of(frame, *tracks, **options):
    return drp.plot_tracks(frame, tracks or None, figure=Figure(), **options).axes


def test_a_long_log_is_thinned_but_keeps_its_spikes():
    gamma = np.full(200_000, 50.0)
    gamma[[777, 123_456]] = 300, 5
    (ax,) = axes_of(pd.DataFrame({"depth": np.arange(200_000) / 100, "gamma": gamma}))
    values, depth = ax.lines[0].get_data()
    assert len(values) < 10_000
    assert (values.max(), values.min()) == (300, 5)
    assert depth[values.argmax()] == pytest.approx(7.77, abs=1)
    assert ax.get_ylim() == (1999.99, 0)


def test_no_line_crosses_a_gap_and_a_lone_value_shows():
    depth = [0, 1, 2, 3, 4, 5, 6, 50, 51]
    frame = pd.DataFrame({"depth": depth, "vp": [3, 3, np.nan, 4, np.nan, 3, 3, 3, 3]})
    line = axes_of(frame)[0].lines[0]
    values, at = line.get_data()
    drawn = np.isfinite(values[1:] + values[:-1]) & (np.diff(at) > 0)
    assert at[:-1][drawn].tolist() == [0, 5, 50]
    assert at[line.get_markevery()].tolist() == [3]


def test_a_wild_band_does_not_push_the_curve_out_of_view():
    k = np.geomspace(0.1, 1000, 200)
    frame = pd.DataFrame({"depth": np.arange(200), "permeability": k})
    high = np.where(np.arange(200) == 3, 1e14, 10 * k)
    (ax,) = axes_of(frame, drp.Track("permeability", band=(k / 10, high)))
    assert ax.get_xscale() == "log"
    assert ax.get_xlim()[0] < 0.1 < 1000 < ax.get_xlim()[1] < 1e6


def test_shading_covers_the_flagged_depths():
    frame = pd.DataFrame({"depth": np.arange(10), "vp": 3, "BAD": [0, 0, 1, 1, 0, 0, 0, 1, 0, 0]})
    (ax,) = axes_of(frame, drp.Track("vp", shade={"Bad hole": "BAD"}))
    spans = [path.vertices[:, 1] for path in ax.collections[0].get_paths()]
    assert [(span.min(), span.max()) for span in spans] == [(1.5, 3.5), (6.5, 7.5)]


def test_names_stay_text_and_empty_curves_draw():
    frame = pd.DataFrame({"depth": [5], r"_$\x$": [1], "permeability": [0]})
    axes = axes_of(frame, [r"_$\x$", "permeability"], "permeability", title=r"$\y$")
    axes[0].figure.savefig(io.BytesIO())
    assert len(axes[0].get_legend().get_texts()) == 2
    assert axes[1].texts[0].get_text() == "No values"


@pytest.mark.parametrize(
    ("track", "message"),
    [("vs", "curves are depth, vp, ZONE"), ("ZONE", "text"), (drp.Track({"a": [1]}), "2 rows")],
)
def test_a_curve_that_cannot_be_drawn(track, message):
    with pytest.raises(drp.InputError, match=message):
        axes_of(pd.DataFrame({"depth": [1, 2], "vp": 3, "ZONE": "a"}), track)


def test_a_band_of_hundreds_of_decades_leaves_the_curve_in_view():
    k = np.geomspace(1, 1000, 50)
    low, high = np.r_[1e-305, k[1:] / 3], np.r_[1e305, 3 * k[1:]]
    track = drp.Track({"K": k}, band=(low, high), log=True)
    figure = drp.plot_tracks(drp.synthetic_well(rows=50), [track], figure=Figure())
    left, right = figure.axes[0].get_xlim()
    assert 1e-3 < left < 1
    assert 1000 < right < 1e6
