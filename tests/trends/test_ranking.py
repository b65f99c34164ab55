import json

import numpy as np
import pytest

import drp

PHI = np.linspace(0.06, 0.3, 20)
K = 1e4 * (PHI - 0.05) ** 3 / (1.05 - PHI) ** 2 * 10 ** np.random.default_rng(0).normal(0, 0.01, 20)


@pytest.fixture(scope="module")
def ranking():
    return drp.rank_laws(np.r_[PHI, 0.02], np.r_[K, 0], unit="mD")


def test_the_true_law_wins_and_laws_that_coincide_stand_once(ranking):
    table = ranking.table
    assert ranking.best.law == table.index[0] == "kozeny_carman_percolation"
    assert table["cv_rmse"].is_monotonic_increasing
    named = [*table.index, *", ".join(filter(None, table["same_as"])).split(", ")]
    assert sorted(named) == sorted(drp.permeability_laws().index)
    assert "does not win" in " ".join(ranking.notes)
    assert "cannot tell" not in " ".join(ranking.notes)
    assert ranking.summary().startswith("21 rows: 20 fitted, 1 blocked")
    assert ranking.trend("shih_lee").parameters == drp.fit_trend(PHI, K, "shih_lee").parameters


def test_the_ranking_depends_on_neither_the_unit_nor_the_order(ranking):
    other = drp.rank_laws(PHI[::-1], K[::-1] * 9.869233e-16, unit="m²")
    assert list(other.trends) == list(ranking.trends)
    for law, trend in other.trends.items():
        expected = np.array(ranking.trends[law].band(PHI))
        assert np.array(trend.to_unit("mD").band(PHI)) == pytest.approx(expected, rel=1e-4)


def test_of_two_laws_with_one_curve_the_simpler_wins_and_the_tie_is_stated():
    noise = 10 ** np.random.default_rng(1).normal(0, 0.1, 20)
    tied = drp.rank_laws(PHI, (PHI / (1 - PHI)) ** 2 * noise, ["improved", "xu_yu"])
    assert list(tied.trends) == ["xu_yu", "improved"]
    assert all(words in " ".join(tied.notes) for words in ["as well", "cannot tell"])


def test_few_samples_get_the_laws_that_they_can_bear():
    few = drp.rank_laws(PHI[:3], K[:3])
    assert set(few.trends) == {"kozeny_carman", "koponen"}
    assert "Henderson (needs 5)" in " ".join(few.notes)
    with pytest.raises(drp.InputError, match="Too few points"):
        drp.rank_laws(PHI[:2], K[:2])


def test_any_trend_loads_from_a_saved_ranking(ranking, tmp_path):
    path = tmp_path / "ranking.json"
    ranking.save(path)
    # As another program may store it again.
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True), encoding="utf-16")
    assert drp.Trend.load(path) == ranking.best
    assert drp.Trend.load(path, law="mcgregor") == ranking.trend("mcgregor")
    with pytest.raises(drp.InputError, match="no fractal trend"):
        drp.Trend.load(path, law="fractal")


@pytest.mark.parametrize("text", ["", "[1]", "3", '{"a": 1}', '{"trends": {}}'])
def test_a_file_that_holds_no_trend_is_refused(text, tmp_path):
    (tmp_path / "x.json").write_text(text)
    with pytest.raises(drp.InputError, match=r"x\.json"):
        drp.Trend.load(tmp_path / "x.json")
