"""Studies whose cubes are changed to span a range of porosity."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main
from drp.trends._changed import over_a_range
from drp.trends._compare import fit_study_trends, subvolume_samples

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")
PITCH, RADIUS = 16, 4.2
OPTIONS = {"size": 32, "porosity_range": (0.02, 0.4), "properties": ["formation_factor"]}


@pytest.fixture(scope="module")
def tubes():
    """A square array of round tubes along axis 0. Cubes on its grid hold four whole ones."""
    _, j, k = np.indices((32, 96, 96)) % PITCH
    return drp.Rock(np.hypot(j - 7.3, k - 7.6) < RADIUS, "2 um")


@pytest.fixture(scope="module")
def study(tubes, tmp_path_factory):
    return drp.run_study(
        tubes, layout="grid", out=tmp_path_factory.mktemp("range") / "a", **OPTIONS
    )


def test_changed_tubes_follow_poiseuille_and_ohm(study):
    """k = φ r²/8 with φ = π r²/pitch², and F = 1/φ."""
    table = study.table
    assert list(table["changed"]) == [False, True] * 9
    # A finer lattice draws the wall anew, and the row has the porosity that was solved.
    assert table["porosity"].agg(["min", "max"]).tolist() == pytest.approx([0.02, 0.4], abs=2e-3)
    assert table["lattice_parts"].max() > 1
    exact = table["porosity"] ** 2 * PITCH**2 / (8 * np.pi)
    assert (
        np.log10(table["k_voxel"] / exact).abs().max() < 0.1
    )  # The narrowest has a radius of 1.2.
    assert table["k_m2"].to_numpy() == pytest.approx(table["k_voxel"] * 4e-12, abs=0)
    assert study.archie.m == pytest.approx(1, abs=0.03)
    trend, phi = next(iter(study.trends.values())), np.array([0.03, 0.1, 0.35])
    expected = phi**2 * PITCH**2 / (8 * np.pi) * 4e-12 / drp.units.MILLIDARCY
    assert trend.predict(phi) == pytest.approx(expected, rel=0.15)


def test_it_says_that_the_rock_is_changed_and_opens_again(study):
    assert "9 changed copies" in study.summary()
    assert "compaction, clay or grain size" in " ".join(study.notes)
    assert "changed" in (study.folder / "report.html").read_text("utf-8")
    assert "Changed copies (9)" in drp.plot_trends(study).get_legend_handles_labels()[1]
    again = drp.load_study(study.folder)
    assert again.trends == study.trends
    assert list(again.trends) == list(study.trends)


def test_the_command_adds_cubes_and_keeps_the_others(make_blobs, tmp_path):
    np.save(tmp_path / "a.npy", make_blobs((40, 40, 40), 0.3))
    out = tmp_path / "out"

    def run(*options):
        return CliRunner().invoke(main, ["study", *map(str, options)])

    scan = [tmp_path / "a.npy", "--size", 20, "--out", out]
    assert run(*scan, "--count", 3, "--porosity-range", 0.2, 0.4).exit_code == 0
    first = pd.read_csv(out / "subvolumes.csv")
    assert run("--settings", out / "settings.toml", "--count", 4).exit_code == 0
    table = pd.read_csv(out / "subvolumes.csv")
    assert len(table) == 8
    pd.testing.assert_frame_equal(table[:6], first)
    assert "count of 4 or more" in run("--settings", out / "settings.toml", "--count", 3).output
    assert (
        "process was mixed"
        in run("--settings", out / "settings.toml", "--process", "uniform").output
    )


def test_cement_is_of_the_nearest_mineral_and_stiffens_the_rock(make_blobs):
    pores = make_blobs((20, 20, 20), 0.3)
    labels = np.where(pores, 0, 1 + (np.indices(pores.shape)[0] > 9)).astype(np.uint8)
    moduli = {"elastic_moduli": {"moduli": {1: "quartz", 2: "calcite"}}}
    options = {"porosity_range": (0.1, 0.45), "properties": moduli, "pore_value": 0}
    table = drp.run_study(labels, 3, 16, **options).table
    assert table["bulk_gpa"][1] > table["bulk_gpa"][0]
    assert table["bulk_gpa"][3] < table["bulk_gpa"][2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"porosity_range": (3, 30)}, "a lower and a higher fraction"),
        ({"porosity_range": (0.3, 0.03)}, "a lower and a higher fraction"),
        ({"porosity_range": 0.3}, "a lower and a higher fraction"),
        ({"process": "uniform"}, "give a porosity range too"),
        ({"porosity_range": (0.1, 0.3), "process": "even"}, "uniform"),
        ({"porosity_range": (0.1, 0.3), "walls": "voxel"}, "needs smooth walls"),
    ],
)
def test_bad_options_are_refused(tubes, options, message):
    with pytest.raises(drp.InputError, match=message):
        drp.run_study(tubes, 3, 16, **options)


def invented(count=400):
    """K is the cube of a throat that is normal about a line in porosity, and 0 if negative."""
    random = np.random.default_rng(0)
    phi = np.geomspace(0.03, 0.3, count)
    k = np.maximum(random.normal(100 * (phi - 0.02), 2.5), 0) ** 3
    origins = 50 * np.column_stack([np.arange(count)] * 3)
    unknown = dict.fromkeys(["d_f", "d_t", "c_f", "pore_diameter_max"], np.full(count, np.nan))
    known = {"converged": np.ones(count), "origins": origins, "size": 10, "unit": "mD", **unknown}
    return phi, k, known


def test_blocked_cubes_do_not_lift_the_trend():
    phi, k, known = invented()
    trend = fit_study_trends(phi, k, changed=True, **known)["improved"]
    throats = np.random.default_rng(1).normal(100 * (0.035 - 0.02), 2.5, 10**6)
    assert trend.predict(0.035) == pytest.approx(np.maximum(throats, 0).mean() ** 3, rel=0.35)
    assert trend.predict(0.25) == pytest.approx(23**3, rel=0.1)
    assert trend.blocked_count == np.sum(k == 0) > 20
    low, high = np.log10(trend.band([0.04, 0.25]))
    assert (high - low)[0] > 3 * (high - low)[1]


def test_the_band_reaches_the_other_processes_and_the_trend_begins_where_most_flow():
    phi, k, known = invented()
    k[phi < 0.04] = 0
    plain = fit_study_trends(phi, k, changed=True, **known)
    # One process gives a tenth of K at a tenth of the scan's porosity, and the other ten times.
    rivals = {"k_voxel_uniform": k * phi / 0.3, "k_voxel_proportional": k * 0.3 / phi}
    state = {"converged": True, "unresolved": False, "changed": True, "blocked": k == 0}
    table = pd.DataFrame({"porosity": phi, "scanned_porosity": 0.3, "k_voxel": k} | state | rivals)
    trend = over_a_range(plain, table)["improved"]
    assert trend.porosity_range[0] == pytest.approx(0.04, abs=0.003)
    band = np.divide(trend.band(0.06, kind="confidence"), trend.predict(0.06))
    assert band == pytest.approx([1 / 5, 5], rel=0.1)
    unresolved = over_a_range(plain, table.assign(unresolved=k == 0))["improved"]
    assert unresolved.porosity_range[0] == pytest.approx(0.03)


def test_copies_of_a_cube_are_held_out_together():
    random = np.random.default_rng(0)
    origins, phi = random.integers(0, 999, (13, 3)).repeat(2, axis=0), random.uniform(0.1, 0.3, 26)
    known = {"converged": np.ones(26), "measured": {}, "origins": origins, "size": 8}
    samples, _ = subvolume_samples(phi, phi**3, **known)
    folds = samples.folds()
    assert len(folds) == 5
    for fold in folds:
        assert not set(map(tuple, samples.origins[fold])) & set(map(tuple, samples.origins[~fold]))
