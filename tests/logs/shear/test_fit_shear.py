import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

import drp
from drp.logs.shear import _network as _shear_network

STORED = Path(__file__).with_name("shear_model_1.json")

pytestmark = pytest.mark.filterwarnings("ignore::drp.ExtrapolationWarning")


def true_vs(vp, density):
    return 0.62 * vp - 0.35 - 0.8 * (density - 2.4)


def make_well(seed=0, rows=600, noise=0.03):
    """Vs depends on Vp and density. Neutron follows Vp, and gamma follows nothing."""
    random = np.random.default_rng(seed)

    def beds(mean, spread):
        smooth = gaussian_filter1d(random.normal(size=rows), 3)
        return mean + spread * np.tanh(smooth / smooth.std() / 2) * 2

    vp, density = beds(3.8, 0.6), beds(2.4, 0.12)
    return pd.DataFrame(
        {
            "depth": 1000 + 0.5 * np.arange(rows),
            "vp": vp,
            "vs": true_vs(vp, density) + random.normal(0, noise, rows),
            "density": density,
            "neutron": 0.6 - 0.1 * vp + random.normal(0, 0.02, rows),
            "gamma": beds(70, 20),
        }
    )


def quick(wells, **options):
    return drp.fit_shear(wells, network="none", **options)


def error(model, table):
    return np.sqrt(np.mean((model.predict(table) - table["vs"]) ** 2))


@pytest.fixture(scope="module")
def model():
    return quick(make_well())


@pytest.fixture
def small_network(monkeypatch):
    pytest.importorskip("sklearn")
    for name, value in {"HIDDEN_UNITS": (24, 8), "EPOCHS": 50, "LEARNING_RATE": 0.01}.items():
        monkeypatch.setattr(_shear_network, name, value)


def test_another_well_is_predicted_to_about_its_noise(model):
    scores = model.score(make_well(1))
    assert error(model, make_well(1)) == pytest.approx(scores.loc["blend", "rmse"])
    assert scores.loc["blend", "rmse"] < 0.045
    assert scores.loc["line", "rmse"] > 0.08


def test_an_exact_line_is_recovered_even_far_outside_its_range():
    vp = np.linspace(3, 4, 200)
    model = quick({"vp": vp, "vs": 0.5 * vp + 0.1})
    with pytest.warns(drp.ExtrapolationWarning, match="1 of 2 rows"):
        assert model.predict({"vp": [3.5, 6.0]}) == pytest.approx([1.85, 3.1], abs=1e-6)


def test_pearson_selection_keeps_what_correlates_with_vs(model):
    well = make_well()
    assert model.selected == ("vp", "neutron")
    assert model.pearson == pytest.approx(
        well.corr()["vs"][list(model.pearson)].to_dict(), abs=0.01
    )
    assert quick(well, threshold=0).selected == ("vp", "density", "neutron", "gamma")


def test_blind_scores_come_from_continuous_fifths(model):
    well, errors = make_well(), []
    for rows in np.split(np.arange(600), 5):
        rest = well.drop(rows)
        errors += list(np.polyval(np.polyfit(rest.vp, rest.vs, 1), well.vp[rows]) - well.vs[rows])
    expected = np.sqrt(np.mean(np.square(errors)))
    assert model.validation.loc["line", "blind_rmse"] == pytest.approx(expected)


def test_a_blind_intervals_own_vs_does_not_reach_its_prediction():
    well = make_well()
    spoilt = well.assign(vs=well.vs.where(well.index >= 120, 0.01 * well.gamma))
    for method in ("anchored", "linear"):
        clean, other = (quick(each, method=method).blind["predicted"] for each in (well, spoilt))
        assert other[:120].to_numpy() == pytest.approx(clean[:120].to_numpy())
        assert np.abs(other - clean)[120:].mean() > 0.1


def test_an_offset_between_wells_shows_in_the_validation_and_the_interval():
    first, second = make_well(0), make_well(1)
    model = quick({"A": first, "B": second.assign(vs=second.vs - 0.2)})
    assert model.wells == ("A", "B")
    assert model.validation.loc["blend", "other_well_rmse"] == pytest.approx(0.2, rel=0.15)
    assert model.validation.loc["blend", "blind_rmse"] == pytest.approx(0.1, rel=0.3)
    assert model.rmse == model.validation.loc["blend", "other_well_rmse"]


def test_the_interval_holds_its_share_of_another_well(model):
    other = make_well(2, rows=3000)
    for level, most in ((0.5, 0.65), (0.8, 0.92), (0.95, 0.999)):
        low, high = model.band(other, level)
        inside = other["vs"].between(low, high).mean()
        assert level - 0.05 < inside < most
        assert model.score(other, level).loc["blend", "coverage"] == pytest.approx(inside)


def test_without_its_other_curves_a_table_gets_the_lines_error_and_a_wider_interval(model):
    other = make_well(3)
    bare = other[["vp", "vs"]]
    with pytest.warns(drp.DrpWarning, match="without density, neutron, gamma"):
        bare_error, (low, high) = error(model, bare), model.band(bare)
    assert bare_error == pytest.approx(model.score(other).loc["line", "rmse"], rel=0.1)
    assert bare["vs"].between(low, high).mean() > 0.93


def test_gaps_pass_row_by_row(model):
    other = make_well(3)
    holed = other.copy()
    holed.loc[:9, "vp"], holed.loc[10:19, "density"] = np.nan, -999.25
    vs = model.predict(holed)
    assert np.isnan(vs[:10]).all()
    assert np.isfinite(vs[10:]).all()
    assert vs[20:] == pytest.approx(model.predict(other)[20:])
    assert model.predict(other[:0]).shape == (0,)


def test_a_washout_counts_as_no_density(model):
    other = make_well(4)
    washed, absent = (
        other.assign(density=other.density.mask(other.index < 50, x)) for x in (1.2, None)
    )
    assert model.predict(washed) == pytest.approx(model.predict(absent))
    assert np.array(model.band(washed)) == pytest.approx(np.array(model.band(absent)))
    assert model.score(washed[:50]).loc["blend", "coverage"] > 0.9


def test_a_dead_curve_warns(model):
    with pytest.warns(drp.DrpWarning, match="density: every row has the same value"):
        model.predict(make_well(4).assign(density=2.3))


def test_curves_that_part_company_cannot_throw_the_blend():
    """Least squares sets two near copies against each other, which fails when they differ."""
    well = make_well()
    fine = np.random.default_rng(1).normal(0, 0.02, len(well))
    well = well.assign(vs=well.vs + 5 * fine, gamma=100 * (well.density + fine))
    model = quick(well, threshold=0)
    parted = well.assign(gamma=well.gamma.to_numpy()[::-1])
    scores = model.score(parted)["rmse"]
    assert model.weights["linear"] > 0.5  # So that, unreined, it would bring half its error.
    assert scores["blend"] < 0.4 * scores["linear"]


def test_spikes_in_training_barely_move_the_anchored_model():
    well = make_well()
    spiked = well.assign(vs=well.vs.mask(well.index % 20 == 0, 0.5))
    clean, robust = (quick(each, method="anchored") for each in (well, spiked))
    assert np.abs(robust.predict(well) - clean.predict(well)).max() < 0.02
    assert np.mean(quick(spiked, method="line").predict(well) - well.vs) < -0.05


def test_the_order_of_rows_does_not_matter_and_the_table_is_left_alone(model):
    shuffled = make_well().sample(frac=1, random_state=0)
    before = shuffled.copy()
    again = quick(shuffled)
    pd.testing.assert_frame_equal(again.validation, model.validation)
    assert again.predict(shuffled) == pytest.approx(model.predict(make_well())[shuffled.index])
    pd.testing.assert_frame_equal(shuffled, before)


def test_a_few_rows_give_a_warning_and_a_usable_model():
    with pytest.warns(drp.DrpWarning, match="Only 8 rows"):
        model = drp.fit_shear(make_well()[::75])
    assert model.network == "none"
    assert error(model, make_well(1)) < 0.15


@given(
    vp=st.floats(0.5, 9),
    density=st.floats(-1e3, 6) | st.just(np.nan),
    gamma=st.floats(-1e3, 5e3),
)
@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_any_row_gets_a_vs_that_rock_can_have(model, vp, density, gamma):
    row = {"vp": vp, "density": density, "gamma": gamma}
    (vs,), ((low,), (high,)) = model.predict(row), model.band(row)
    assert 0 <= low < vs < high < vp
    assert vp / vs > np.sqrt(2)


def test_the_network_earns_weight_where_the_rock_is_not_linear(small_network):
    def bent(seed):
        well = make_well(seed, noise=0.01)
        return well.assign(vs=well.vs - 3 * np.abs(well.density - 2.4))

    model = drp.fit_shear(bent(0), inputs=["density"], threshold=0)
    scores = model.score(bent(1))["rmse"]
    assert model.weights["network"] > 0.7
    assert scores["blend"] < 0.4 * scores["linear"]
    assert len(model.losses) == 50
    assert (model.losses.iloc[-1] < 0.2 * model.losses.iloc[0]).all()


def test_the_network_has_the_published_settings_and_gives_what_scikit_learn_does(monkeypatch):
    pytest.importorskip("sklearn")
    learners, train = [], _shear_network._train_one_epoch

    def spy(learner, *rows):
        learners.append(learner)
        if len(learners) < 3:
            train(learner, *rows)

    monkeypatch.setattr(_shear_network, "_train_one_epoch", spy)
    x = np.random.default_rng(0).random((200, 3))
    vs = np.linspace(1, 3, 200)
    network = _shear_network.train_network(x, vs, epoch_rows=250, seed=0)
    published = {"hidden_layer_sizes": (500, 100), "activation": "relu", "solver": "adam"}
    published |= {"learning_rate_init": 1e-4, "batch_size": 50}
    assert published.items() <= learners[0].get_params().items()
    assert (len(learners), learners[0].t_) == (300, 2 * 180)
    assert network(x) == pytest.approx(1 + 2 * learners[0].predict(x), abs=1e-6)


def test_ctrl_c_stops_the_training(small_network, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sklearn.neural_network.MLPRegressor._backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        drp.fit_shear(make_well())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="vs"), {}, "no vs. Its curves are: depth, vp, density"),
        (lambda t: t.assign(vp=1000 * t.vp), {}, "not in km/s"),
        (lambda t: t.assign(neutron=100 * t.neutron), {}, "neutron is above 1"),
        (lambda t: t.assign(vp=t.vs, vs=t.vp), {}, "swapped"),
        (lambda t: t.assign(vs=np.nan), {}, "no row with both"),
        (lambda t: t.assign(vp=4.5), {}, "same in every row"),
        (lambda t: t.assign(gamma="high"), {}, "gamma values must be numbers"),
        (lambda t: t[:4], {}, "needs 5 rows"),
        (lambda t: "well.las", {}, "drp.read_well"),
        (lambda t: [], {}, "empty"),
        (lambda t: t, {"inputs": ["sonic"]}, "no curve sonic. The curves are: depth"),
        (lambda t: t, {"inputs": ["vs"]}, "cannot be an input"),
        (lambda t: t, {"method": "forest"}, "'blend'"),
        (lambda t: t, {"method": "network"}, "'brief' or 'full'"),
        (lambda t: t, {"threshold": 50}, "from 0 to 1"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(drp.InputError, match=message):
        quick(change(make_well()), **options)


def test_a_saved_model_comes_back_whole(small_network, tmp_path):
    model = drp.fit_shear(make_well().drop(columns="depth"), method="network")
    model.save(tmp_path / "model.json")
    loaded, other = drp.ShearModel.load(tmp_path / "model.json"), make_well(1)
    assert np.array_equal(loaded.band(other), model.band(other))
    assert loaded.summary() == model.summary()
    for name in ("validation", "blind", "losses"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(model, name))


def test_format_1_opens_and_predicts_without_scikit_learn():
    """The sample was fitted on make_well(0) and make_well(1), cut short, with a small network."""
    script = (
        "import sys; sys.modules['sklearn'] = None; import drp;"
        f"model = drp.ShearModel.load({str(STORED)!r});"
        "row = {'vp': 4, 'density': 2.3, 'neutron': 0.2, 'gamma': 70};"
        "print(model.weights['network'], *model.predict(row))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    weight, vs = map(float, output.split())
    assert weight > 0.05
    assert vs == pytest.approx(true_vs(4, 2.3), abs=0.03)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(format_version=2), "Upgrade drp"),
        (lambda d: d.pop("format"), "not a shear model"),
        (lambda d: d.pop("spread"), "'spread' is missing"),
        (lambda d: d["weights"].update(line=2), "not shares of 1"),
        (lambda d: d["members"]["anchored"].pop(), "damaged"),
        (lambda d: d["members"].update(line=[0, 0.5]), "line model does not give"),
        (lambda d: d["members"]["network"]["biases"][-1].__setitem__(0, 0.9), "network model"),
        (lambda d: d["members"]["inputs"].update(others=None), "damaged"),
        (lambda d: d.update(spread=float("nan")), "not finite"),
    ],
)
def test_a_damaged_model_is_refused(damage, message, tmp_path):
    stored = json.loads(STORED.read_text())
    damage(stored)
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(drp.InputError, match=message):
        drp.ShearModel.load(tmp_path / "model.json")


def test_on_real_wells_the_blend_beats_the_line(data_file):
    lines = {"16_2-16.las": 0.136, "16_5-3.las": 0.097, "25_11-24.las": 0.221, "15_9-19.csv": 0.157}
    ratios = []
    for file, line in lines.items():
        table = drp.read_well(data_file(f"wells/{file}")).table
        table = table.dropna(subset=["vp", "vs", "density", "neutron", "caliper"])
        cut = int(0.8 * len(table))
        scores = quick(table[:cut]).score(table[cut:])["rmse"]
        assert scores["line"] == pytest.approx(line, abs=0.001)
        ratios.append(scores["blend"] / line)
    assert max(ratios) <= 1.1
    assert np.mean(ratios) < 1
