"""Trends outside their porosities, ties with laws that fall, and anchoring by a few plugs."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.cli._main import main

pytestmark = pytest.mark.filterwarnings("ignore::drp.ExtrapolationWarning")
HERE = Path(__file__).parent
ALL = np.geomspace(1e-4, 0.99, 600)
LAWS = list(drp.permeability_laws().query("same_as == ''").index)


def ranked(name):
    return drp.fit_table(HERE / name, porosity="porosity", permeability="k")


def assert_tame(trend):
    first, last = trend.porosity_range
    for end, beyond in ((first, ALL[first > ALL]), (last, ALL[last < ALL])):
        phi = np.sort(np.append(beyond, end))
        k, (low, high) = trend.predict(phi), trend.band(phi)
        assert (np.diff(k) >= -1e-9 * k[1:]).all()
        assert k.max() <= 2e5 or trend.predict(last) > 2e5
        assert ((low <= k) & (k <= high))[k > 0].all()
        near = end * (1 + np.array([-1e-9, 1e-9]))
        assert np.divide(*trend.predict(near)) == pytest.approx(1, rel=1e-3)
    with np.errstate(divide="ignore"):
        low, high = np.log10(trend.band([last, last + 0.02]))
    assert np.diff(high - low) > 0 or high[1] > 5.3 or np.isinf(low).any()


@given(
    seed=st.integers(0, 10**6),
    law=st.sampled_from(LAWS),
    start=st.floats(0.01, 0.25),
    width=st.floats(0.04, 0.2),
    exponent=st.floats(-3, 9),
)
def test_no_trend_runs_wild(seed, law, start, width, exponent):
    random = np.random.default_rng(seed)
    phi = start + width * random.random(15)
    k = 100 * (phi / phi.max()) ** exponent * 10 ** random.normal(0, 0.3, 15)
    assert_tame(drp.fit_trend(phi, k, law, unit="mD"))


def test_kozeny_carman_goes_on_as_itself():
    phi, beyond = np.linspace(0.15, 0.2, 8), np.array([0.01, 0.05, 0.3, 0.4])
    trend = drp.fit_trend(phi, 9e3 * phi**3 / (1 - phi) ** 2, "kozeny_carman", unit="mD")
    assert trend.predict(beyond) == pytest.approx(9e3 * beyond**3 / (1 - beyond) ** 2, rel=1e-5)
    assert 1.9e5 < trend.to_unit("m²").predict(0.95) / drp.units.MILLIDARCY <= 2e5


def test_a_trend_leaves_its_range_with_its_own_slope():
    phi = np.linspace(0.1, 0.2, 8)
    trend = drp.fit_trend(phi, 1e8 * phi**7, "bourbie")
    for end in (0.1, 0.2):
        around = end * np.array([0.9999, 1, 1.0001])
        assert np.diff(np.log(trend.predict(around))) / 1e-4 == pytest.approx([7, 7], rel=1e-2)


def test_a_plateau_does_not_fall():
    trend = ranked("plugs_with_plateau.csv").trend("improved")
    assert (trend.predict([0.25, 0.3, 0.35, 0.4]) > 600).all()
    assert drp.evaluate_law("improved", 0.4, **trend.parameters) < 0.01
    assert trend.equation.endswith("# for φ from 0.03 to 0.25")


def test_a_law_that_falls_loses_a_tie_also_when_it_was_stored(tmp_path):
    ranking = ranked("plugs_with_tight_floor.csv")
    assert ranking.trends["henderson"].cv_rmse < ranking.best.cv_rmse
    assert ranking.best.rises
    assert any("Henderson" in note and "preferred" in note for note in ranking.notes)
    ranking.save(tmp_path / "trends.json")
    assert drp.Trend.load(tmp_path / "trends.json").law == ranking.best.law
    for law in (None, "henderson"):
        log = drp.permeability_log(HERE / "tight_streak.las", tmp_path, law=law).table
        assert log["permeability"][log["porosity"] < 0.002].max() < 0.1
        assert log[["permeability", "high"]].max().max() <= 2e5


def test_a_trend_in_voxels_keeps_to_the_ceiling_in_a_well():
    phi = np.linspace(0.1, 0.2, 8)
    trend = drp.fit_trend(phi, 200 * phi**3, "koponen", unit="voxel²")
    log = drp.permeability_log(HERE / "tight_streak.las", trend, voxel_size="8 um")
    assert 1.9e5 < log.table["permeability"].max() <= 2e5


@pytest.mark.parametrize(
    ("name", "porosity", "k"),
    [
        ("volve_15_9-19A_core.csv", "CPOR", "CKHG"),
        ("fontainebleau_bourbie1985.csv", "porosity", "k_mD"),
    ],
)
def test_every_law_on_real_plugs_is_tame(data_file, name, porosity, k):
    ranking = drp.fit_table(data_file(f"lab/{name}"), porosity=porosity, permeability=k, unit="mD")
    for trend in ranking.trends.values():
        assert_tame(trend)


def shape(unit="mD", seed=0):
    phi = np.linspace(0.04, 0.3, 40)
    noise = np.random.default_rng(seed).normal(0, 0.2, 40)
    return drp.fit_trend(phi, 1e6 * phi**5 * 10**noise, "bourbie", unit=unit)


@pytest.mark.parametrize("law", ["bourbie", "improved"])
def test_anchoring_keeps_the_shape_and_takes_the_level(law):
    phi, plugs = np.linspace(0.04, 0.3, 12), np.array([0.08, 0.15, 0.22])
    trend = drp.fit_trend(phi, 1e6 * (phi / (1 - phi)) ** 5, law, unit="mD")
    anchored = trend.anchored(plugs, trend.predict(plugs) * [3 / 1.2, 3, 3 * 1.2])
    assert anchored.predict(phi) == pytest.approx(3 * trend.predict(phi))
    assert drp.Trend.from_dict(json.loads(json.dumps(anchored.to_dict()))) == anchored
    in_darcy = trend.anchored(plugs, trend.predict(plugs) * 3e-3, unit="D")
    assert (in_darcy.unit, in_darcy.predict(0.2)) == ("D", pytest.approx(3e-3 * trend.predict(0.2)))


def test_the_bands_of_an_anchored_trend_hold_the_truth():
    random, held = np.random.default_rng(1), []
    for seed in range(300):
        phi = random.uniform(0.04, 0.3, 5)
        k = 4e6 * phi**5 * 10 ** random.normal(0, 0.2, 5)
        anchored = shape(seed=seed).anchored(phi[1:], k[1:])
        one, mean = (anchored.band(phi[0], kind=kind) for kind in ("prediction", "confidence"))
        held.append([one[0] <= k[0] <= one[1], mean[0] <= 4e6 * phi[0] ** 5 <= mean[1]])
    assert np.mean(held, axis=0) == pytest.approx([0.96, 0.96], abs=0.035)


def test_too_few_plugs_are_refused():
    with pytest.raises(drp.InputError, match="at least 3 samples with K > 0, and has 2"):
        shape().anchored([0.1, 0.2, 0.05], [10, 300, 0])


def test_the_command_anchors_a_stored_trend_to_a_table(tmp_path):
    trend = shape("voxel²")
    trend.save(tmp_path / "shape.json")
    rows = [f"{100 * phi},{7 * trend.predict(phi)}" for phi in (0.1, 0.15, 0.2)]
    (tmp_path / "plugs.csv").write_text("\n".join(["phi (%),k (mD)", *rows]))
    columns = ["--porosity", "phi", "--permeability", "k"]
    files = [tmp_path / "plugs.csv", "--anchor", tmp_path / "shape.json", "--out", tmp_path / "out"]
    result = CliRunner().invoke(main, ["trend", *columns, *map(str, files)])
    assert result.exit_code == 0, result.output
    anchored = drp.Trend.load(tmp_path / "out" / "trends.json")
    assert (anchored.unit, anchored.predict(0.25)) == ("mD", pytest.approx(7 * trend.predict(0.25)))
