"""One reading of the rock for all well jobs. Log responses are from service companies' charts."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.cli._main import main

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

LOGS = ["vp", "density", "neutron", "gamma", "photoelectric"]
ROCKS = {
    "sandstone": (3.8, 2.32, 0.16, 35, 1.8),
    "shale": (2.8, 2.4, 0.38, 120, 3.4),
    "limestone": (6.05, 2.69, 0.01, 12, 5.0),
    "dolomite": (6.2, 2.76, 0.1, 15, 3.1),
    "salt": (4.48, 2.05, 0.0, 5, 4.7),
    "anhydrite": (6.1, 2.97, -0.01, 8, 5.05),
    "coal": (2.4, 1.4, 0.55, 30, 0.2),
}


def layers(*names, rows=10):
    table = pd.DataFrame([ROCKS[name] for name in names for _ in range(rows)], columns=LOGS)
    return table.assign(depth=2000.0 + np.arange(len(table)))


@pytest.fixture(scope="module")
def trend():
    porosity = np.linspace(0.02, 0.35, 20)
    scatter = 10 ** np.random.default_rng(0).normal(0, 0.1, 20)
    return drp.fit_trend(porosity, 5e4 * porosity**3 * scatter, law="xu_yu", unit="mD")


@pytest.mark.parametrize("lacking", [[], ["photoelectric"], ["photoelectric", "gamma"]])
def test_each_rock_is_told_by_its_logs(lacking):
    found = drp.read_lithology(layers(*ROCKS, rows=1).drop(columns=lacking))
    assert found.table["lithology"].tolist() == list(ROCKS)


def test_gas_sand_ooze_and_vuggy_limestone_are_neither_salt_nor_coal():
    rows = [(2.9, 2.0, 0.05, 20, 1.7), (1.6, 1.6, 0.6, 40, 2), (4.2, 2.15, 0.32, 15, 4.6)]
    rows.append((3.9, 2.18, 0.06, 20, np.nan))
    table = pd.DataFrame(rows, columns=LOGS).assign(depth=[1.0, 2, 3, 4])
    assert not drp.read_lithology(table).is_("salt", "coal").any()


def test_a_washout_is_bad_hole_and_a_change_of_bit_is_not():
    table = layers("sandstone", rows=200).assign(caliper=np.repeat([12.3, 8.6], 100))
    table.loc[150:154, "caliper"] = 13
    for each in (table, table.assign(**{"BS (in)": np.repeat([12.25, 8.5], 100)})):
        bad = drp.read_lithology(each).table["bad_hole"]
        assert np.flatnonzero(bad).tolist() == [150, 151, 152, 153, 154]
    assert (drp.geomechanics(table).table["ucs_flags"][bad] & 32).all()


def test_no_job_takes_salt_for_a_reservoir(trend):
    table = layers("salt", "sandstone", "anhydrite", "coal")
    changed = drp.substitute_well(table)
    assert changed.table["status"][::10].tolist() == ["salt", "substituted", "anhydrite", "coal"]
    assert changed.table["vp_new"][:10].tolist() == table["vp"][:10].tolist()
    log = drp.permeability_log(table, trend)
    assert log.table["permeability"][::10].notna().tolist() == [False, True, False, False]
    assert "30 depths in salt, anhydrite or coal" in log.summary()
    strength = drp.geomechanics(table).table[::10]
    assert strength["ucs"].notna().tolist() == [False, True, True, False]
    assert (strength["ucs_flags"] & 16).tolist() == [16, 0, 16, 16]
    with pytest.raises(drp.InputError, match="10 salt"):
        drp.substitute_well(layers("salt"))


def test_the_user_overrules_the_logs():
    well = drp.Well.from_table(layers("salt", "sandstone"))
    told = well.with_lithology("shale").with_lithology("Limestone", base=f"{2004 / 0.3048} ft")
    assert drp.read_lithology(told).counts == {"shale": 15, "limestone": 5}
    changed = drp.substitute_well(told)
    assert changed.counts["substituted"] == 5
    assert changed.table["mineral_bulk"][0] == pytest.approx(drp.MINERALS["calcite"].bulk)
    with pytest.raises(drp.InputError, match="one of sandstone"):
        well.with_lithology("granite")


def test_default_vs_and_strength_follow_the_rock():
    """Pickett's (1963) Vp/Vs is 1.9 in limestone and 1.8 in dolomite."""
    result = drp.geomechanics(layers("limestone", "dolomite", "sandstone", "shale", rows=1))
    ratio = (result.well.table["vp"] / result.table["vs"]).tolist()
    assert ratio[:2] == pytest.approx([1.9, 1.8], abs=0.06)
    assert 0.28 < result.table["poisson"][0] < 0.31
    routes = result.routes[result.routes["predicts"] == "ucs"].set_index("route")["name"]
    assert routes[result.table["ucs_route"]].tolist() == [
        *["najibi_ucs_ed"] * 2,
        "mcnally",
        "horsrud_ucs_vp",
    ]


@given(
    seed=st.integers(0, 999),
    logs=st.sets(st.sampled_from(LOGS[1:])),
    rows=st.sets(st.integers(0, 29), min_size=1),
)
def test_a_depth_does_not_depend_on_the_rest_of_the_file(seed, logs, rows):
    random = np.random.default_rng(seed)
    table = layers(*random.choice(list(ROCKS), 30), rows=1)
    table[LOGS] *= random.uniform(0.9, 1.1, (30, 5))
    table = table[["depth", "vp", *sorted(logs)]]
    whole, part = (drp.geomechanics(each).table for each in (table, table.iloc[sorted(rows)]))
    for name in ("vs", "young_static", "ucs"):
        np.testing.assert_allclose(part[name], whole[name][sorted(rows)])


def test_a_sonic_spike_is_flagged():
    table = layers("limestone", rows=5)
    table.loc[2, ["vp", "density"]] = 8.8, 2.32
    assert (drp.geomechanics(table).table["ucs_flags"] > 0).tolist() == [0, 0, 1, 0, 0]


def test_porosity_comes_from_density_as_in_a_substitution(trend):
    table = layers("sandstone", "limestone")
    log = drp.permeability_log(table, trend)
    np.testing.assert_allclose(log.table["porosity"], drp.substitute_well(table).table["porosity"])
    assert log.table["porosity"][0] == pytest.approx((2.65 - 2.32) / 1.63, abs=0.01)


def test_slightly_negative_porosity_is_tight(trend):
    well = pd.DataFrame({"depth": [1.0, 2, 3], "DPHI (%)": [-2.4, 12, -40]})
    log = drp.permeability_log(pd.concat([well, well[1:2].assign(depth=4.0)]), trend)
    assert log.table["permeability"][0] == 0
    assert "1 depths with an impossible porosity" in log.summary()


def test_cores_are_shifted_and_scored(trend, tmp_path):
    depth = np.arange(1000, 1100, 0.1)
    porosity = 0.18 + 0.06 * np.sin(depth) + 0.04 * np.sin(depth / 3.7)
    well = pd.DataFrame({"depth": depth, "porosity": porosity})
    plugs = well[100:900:10].assign(permeability=lambda at: trend.predict(at["porosity"]) / 2)
    plugs["depth"] -= 1.5
    for shift in (1.5, "4.921 ft", "auto"):
        score = drp.permeability_log(well, trend, cores=plugs, core_shift=shift).core_score
        assert score["shift"] == pytest.approx(1.5, abs=0.06)
        assert (score["count"], score["bias"]) == (80, pytest.approx(np.log10(2), abs=0.01))
    unshifted = drp.permeability_log(well, trend, cores=plugs, out=tmp_path / "k")
    assert unshifted.core_score["rmse"] > 0.45
    assert len(pd.read_csv(tmp_path / "k/cores.csv")) == 80


@pytest.mark.parametrize(
    "tops",
    [
        "Zone,Top (m)\nSalt,1990\nHugin Fm,2010\nBase,2020\n",
        "Well;Surface;MD [ft];TVD\nB;Salt;1;1\nA;Hugin Fm;6594,4;6000\n"
        "A;Salt;6500;5900\nA;Base;6627,2;6100\n",
        "Formation\tTop\tBase\nHugin Fm\t2010\t2020\nSalt\t2000\t2010\nBase\t2020\t2029\n",
    ],
    ids=["tops", "several wells in feet", "with bases"],
)
def test_tops_give_zones_and_summaries(tops, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drp.write_well(drp.Well.from_table(layers("salt", "sandstone", "shale"), name="A"), "a.las")
    (tmp_path / "tops.csv").write_text(tops)

    def run(*words):
        result = CliRunner().invoke(main, ["well", *words, "a.las", "--tops", "tops.csv", "--json"])
        return json.loads(result.stdout)

    zones = [(each["zone"], each["rows"], each["lithology"]) for each in run("info")["zones"]]
    assert zones == [("Salt", 10, "salt"), ("Hugin Fm", 10, "sandstone"), ("Base", 10, "shale")]
    assert run("substitute", "--zone", "hugin")["counts"]["substituted"] == 10
    strength = run(
        "geomechanics", "--out", "g", "--lithology", "limestone=Salt", "--base", "6620ft"
    )
    assert [each["lithology"] for each in strength["zones"]] == ["limestone", "sandstone"]
    assert strength["zones"][1]["UCS (MPa)"] == pytest.approx(1200 * np.exp(-0.036 * 304.8 / 3.8))
    assert len(pd.read_csv("g/zones.csv")) == 2


def test_real_salt_gets_no_gas(data_file):
    well = drp.read_well(data_file("wells/F03-02.las"))
    assert drp.read_lithology(well.between(2005, 2110)).is_("salt", "anhydrite").mean() > 0.99
    assert not drp.read_lithology(well.between(base=1900)).is_("salt").any()


def test_default_vs_is_unbiased_in_each_rock_of_three_real_wells(data_file):
    """The lithology is that of the FORCE 2020 interpreters."""
    misses = []
    for name in ("16_2-16", "16_5-3", "25_11-24"):
        file = data_file(f"wells/{name}.las")
        well, blind = (
            drp.read_well(file),
            drp.geomechanics(drp.read_well(file, curves={"vs": None})),
        )
        codes = well.curves["FORCE_2020_LITHOFACIES_LITHOLOGY"]
        misses.append((blind.table["vs"] - well.table["vs"]).set_axis(codes))
    bias = pd.concat(misses).groupby(level=0).mean()
    assert bias[[30000, 65000, 70000]].abs().max() < 0.1


def test_a_measured_vs_tells_a_shaly_sandstone_from_limestone():
    """The synthetic well records the minerals from which its logs were made."""
    well = drp.synthetic_well()
    read = drp.read_lithology(well).table["lithology"].to_numpy()
    assert set(read[well.curves["VQTZ"] > 0.7]) == {"sandstone"}
    assert set(read[well.curves["VCARB"] > 0.7]) == {"limestone"}


def test_a_top_with_no_depth_is_named(tmp_path):
    path = tmp_path / "tops.csv"
    path.write_text("Zone,Top (m)\nHeather,2000\nHugin,n/a\nSleipner,2200\n", "utf-8")
    with pytest.warns(drp.DrpWarning, match="no depth for .*Hugin"):
        assert drp.read_tops(path) == {"Heather": (2000,), "Sleipner": (2200,)}
    path.write_text("Zone,Top (m),Remark\n,2000,a\n,2100,b\n", "utf-8")
    with pytest.raises(drp.InputError, match="both a name and a depth"):
        drp.read_tops(path)
