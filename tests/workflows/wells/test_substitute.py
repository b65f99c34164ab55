import json
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main

CONDITIONS = {"temperature": 80, "pressure": 30}
# Batzle and Wang's fluids at those conditions: K and density.
BRINE, OIL, GAS = (2.7979188, 1.0197866), (1.5755466, 0.8459271), (0.0685199, 0.1829487)
QUARTZ, CALCITE = (37, 2.65), (76.8, 2.71)


def logs(fluid, mineral=QUARTZ, porosity=0.2, dry=(14, 14)):
    """Vp, Vs and density, by another form of Gassmann's relation than drp's."""
    (k, density), (k_dry, shear) = mineral, dry
    ratio = k_dry / (k - k_dry) + fluid[0] / (porosity * (k - fluid[0]))
    density = (1 - porosity) * density + porosity * fluid[1]
    wave = k * ratio / (1 + ratio) + 4 * shear / 3
    return {"vp": (wave / density) ** 0.5, "vs": (shear / density) ** 0.5, "density": density}


def mixed(*parts):
    return 1 / sum(s / k for s, (k, _) in parts), sum(s * density for s, (_, density) in parts)


def bed(values, **more):
    """100 m of one rock."""
    return pd.DataFrame({"depth": np.linspace(2000, 2100, 101), **values, **more})


def run(table, *arguments, **options):
    return drp.substitute_well(table, *arguments, **{"aspect_ratio": 0.05} | CONDITIONS | options)


def new_logs(result):
    return {name: result.table[f"{name}_new"].iloc[50] for name in ("vp", "vs", "density")}


def command(*arguments):
    return CliRunner().invoke(main, ["well", "substitute", *map(str, arguments)])


GASSY = mixed((0.2, BRINE), (0.8, GAS))
SAND_SHIFT = 200 * (1 / logs(GASSY)["vp"] - 1 / logs(BRINE)["vp"])


def test_three_logs_are_enough_and_what_stood_in_is_listed():
    result = run(bed(logs(BRINE)))
    assert new_logs(result) == pytest.approx(logs(GASSY))
    assert result.time_shift == pytest.approx(SAND_SHIFT, rel=1e-5)
    assert result.table["porosity"].to_numpy() == pytest.approx(0.2)
    assert "from density" in result.assumed["Porosity"]
    assert "brine, for want of" in result.assumed["Fluid in place"]
    assert {"Interval", "Minerals", "Temperature", "Vs", "Threshold"} < set(result.assumed)
    assert "No log tells shale" in result.summary()


@pytest.mark.parametrize("more", [{}, {"photoelectric": 5.08}])
def test_limestone_is_not_taken_for_quartz(more):
    rock = (CALCITE, 0.15, (27, 15))
    result = run(bed(logs(BRINE, *rock), **more))
    assert new_logs(result) == pytest.approx(logs(GASSY, *rock))


def test_porous_dolomite_is_not_taken_for_tight_limestone():
    rock = ((94.9, 2.87), 0.08, (55, 30))
    result = run(bed(logs(BRINE, *rock), neutron=0.16))
    assert new_logs(result) == pytest.approx(logs(GASSY, *rock))
    assert "dolomite" in result.assumed["Minerals"]


def test_a_water_leg_does_not_dilute_the_change_of_a_flood():
    oily = logs(mixed((0.3, BRINE), (0.7, OIL)))
    table = pd.concat(
        [bed(oily, water_saturation=0.3)[:30], bed(logs(BRINE), water_saturation=1)[30:]]
    )
    result = run(table, "brine", minerals="quartz", gas_oil_ratio=0)
    assert result.counts["same fluid"] == 71
    assert result.changes["mean"][0] == pytest.approx(logs(BRINE)["vp"] - oily["vp"], rel=1e-5)


def test_brine_for_brine_changes_nothing_and_says_so():
    result = run(bed(logs(BRINE)), "brine")
    assert new_logs(result) == pytest.approx(logs(BRINE))
    assert "The new fluid is the one in place" in result.summary()


def test_the_default_conditions_follow_depth():
    result = drp.substitute_well(bed(logs(BRINE), porosity=0.2), new_water_saturation=0)
    change = drp.gas(71.5, 20.806).density - drp.brine(71.5, 20.806).density
    assert new_logs(result)["density"] == pytest.approx(logs(BRINE)["density"] + 0.2 * change)


@pytest.mark.parametrize(
    ("options", "after"),
    [
        ({"to": "gas"}, [(0.2, BRINE), (0.8, GAS)]),
        ({"to": "gas", "new_water_saturation": "kept"}, [(0.3, BRINE), (0.7, GAS)]),
        ({"to": "gas", "residual_saturation": 0.25}, [(0.2, BRINE), (0.25, OIL), (0.55, GAS)]),
        ({"to": "Water"}, [(1, BRINE)]),
        ({"to": "brine", "residual_saturation": 0.25}, [(0.75, BRINE), (0.25, OIL)]),
        ({"to": "brine", "new_water_saturation": 0.6}, [(0.6, BRINE), (0.4, OIL)]),
        ({"to": "CO2", "fluids": {"CO2": drp.Fluid(0.1, 0.7)}}, [(0.2, BRINE), (0.8, (0.1, 0.7))]),
    ],
)
def test_an_oil_sand_takes_the_saturations_asked_for(options, after):
    table = bed(logs(mixed((0.3, BRINE), (0.7, OIL))), water_saturation=0.3)
    result = run(table, minerals="quartz", gas_oil_ratio=0, **options)
    assert new_logs(result) == pytest.approx(logs(mixed(*after)))


def test_patches_mix_the_p_wave_moduli_of_the_two_rocks():
    wet, dry = (each["density"] * each["vp"] ** 2 for each in (logs(BRINE), logs(GAS)))
    new = new_logs(run(bed(logs(BRINE)), mixing="patchy"))
    assert new["density"] * new["vp"] ** 2 == pytest.approx(1 / (0.2 / wet + 0.8 / dry))


def test_the_worked_example_keeps_the_effect_of_frequency_apart():
    density = 0.9 * 2.71 + 0.1 * OIL[1]
    vp, vs = drp.wave_velocities(47.1410, 24.0643, density)
    assert vp == pytest.approx(5.6031, abs=5e-5)
    table = bed({"vp": vp, "vs": vs, "density": density}, water_saturation=0.0)
    row = run(table, minerals="calcite", gas_oil_ratio=0, aspect_ratio=None).table.iloc[0]
    assert list(row[["sphere", "needle", "crack"]]) == pytest.approx([0.5, 0.3, 0.2], abs=1e-3)
    assert row["vp_shapes"] - vp == pytest.approx(5.4536 - 5.4907, abs=1e-4)
    assert row["vp_new"] - vp == pytest.approx(-0.015, abs=5e-4)


def test_the_worked_example_has_its_velocities_with_oil_and_with_gas():
    for fluid, expected in ((OIL, (5.4907, 3.0695)), (GAS, (5.4536, 3.1106))):
        bulk, density = drp.gassmann(41.2353, 76.8, fluid[0], 0.1), 2.439 + 0.1 * fluid[1]
        assert drp.wave_velocities(bulk, 23.7763, density) == pytest.approx(expected, abs=5e-5)


def test_a_porous_rock_gets_the_differential_theory_and_its_own_aspect_ratio():
    porosity, model = np.linspace(0.2, 0.35, 101), {"aspect_ratio": 0.02, "differential": True}
    fractions = {"sphere": 0.4 * porosity, "needle": 0.4 * porosity, "crack": 0.2 * porosity}
    moduli = drp.kuster_toksoz("calcite", fractions, filling=drp.Fluid(*BRINE), **model)
    density = drp.bulk_density(porosity, 2.71, BRINE[1])
    vp, vs = drp.wave_velocities(*moduli, density)
    table = bed({"vp": vp, "vs": vs, "density": density})
    result = run(table, minerals="calcite", aspect_ratio=None)
    assert "differential" in result.assumed["Pore shapes"]
    assert result.table["crack"].to_numpy() == pytest.approx(0.2, abs=1e-3)
    forced = run(table, minerals="calcite", aspect_ratio=0.02, differential=False)
    assert forced.well.curves["CROWDED"].all()


def test_shale_and_tight_rock_and_what_is_outside_keep_their_logs():
    table = bed(logs(BRINE), gamma=20.0, porosity=0.2)
    table.loc[20:39, "gamma"] = 130
    table.loc[40:49, "porosity"] = 0.01
    result = run(table, top=2009.5, base=2089.5)
    assert [result.counts[each] for each in ("substituted", "shale", "tight")] == [50, 20, 10]
    assert result.time_shift == pytest.approx(SAND_SHIFT / 2, rel=1e-5)
    kept = result.well.curves["SUB_FLAG"] != 1
    assert kept.sum() == 51
    for curve, name in (("VP_NEW", "vp"), ("VS_NEW", "vs"), ("RHOB_NEW", "density")):
        assert (result.well.curves[curve][kept] == table[name][kept]).all()


def test_a_clean_well_has_no_shale_for_being_its_own_scale():
    result = run(bed(logs(BRINE), gamma=np.linspace(18, 28, 101)))
    assert result.counts["shale"] == 0


@pytest.mark.parametrize("gap", ["null", "no rows", "unphysical", "beyond the logs"])
def test_gaps_do_not_shrink_the_time_shift(gap):
    table = bed(logs(BRINE), porosity=0.2)
    if gap == "null":
        table.loc[30:69, "vp"] = np.nan
    elif gap == "unphysical":
        table.loc[30:69, ["vp", "vs"]] = 1.7, 1.0
    else:
        table = table.drop(range(30, 74) if gap == "no rows" else range(59, 101))
    result = run(table, top=2000, base=2100, threshold=0.8 * SAND_SHIFT)
    assert result.time_shift == pytest.approx(SAND_SHIFT, rel=1e-5)
    assert result.time_shifts["coverage"][0] == pytest.approx(0.6, abs=0.006)
    assert result.verdict == "undecided"
    assert any("of the interval has no result" in note for note in result.notes)


def test_a_gap_between_shales_takes_the_reservoirs_mean_and_one_in_shale_nothing():
    table = bed(logs(BRINE), shale=0.9)
    table.loc[40:59, "shale"] = 0
    table.loc[[*range(10, 20), *range(45, 55)], "vp"] = np.nan
    assert run(table).time_shift == pytest.approx(SAND_SHIFT / 5, rel=1e-5)


def test_unphysical_depths_have_a_reason_and_no_numbers():
    table = bed(logs(BRINE), porosity=0.2)
    table.loc[3:5, ["vp", "vs"]] = 1.7, 1.0
    table.loc[6, ["vp", "vs", "density"]] = list(logs(BRINE, dry=(5, 14)).values())
    result = run(table, minerals="quartz")
    assert result.counts["unphysical"] == 4
    assert result.well.curves.loc[3:6, ["VP_NEW", "VS_NEW", "RHOB_NEW"]].isna().all(axis=None)
    assert "Poisson" in result.table["reason"][6]
    assert "3 where the rock is softer" in result.summary()


@pytest.mark.parametrize(
    ("threshold", "verdict"),
    [(0.9 * SAND_SHIFT, "detectable"), (f"{1.1 * SAND_SHIFT} ms", "not detectable"),
     ("5%", "detectable"), ("15%", "not detectable")],
)  # fmt: skip
def test_the_verdict_follows_the_threshold(threshold, verdict):
    assert run(bed(logs(BRINE)), threshold=threshold).verdict == verdict


def test_a_missing_vs_in_gas_sand_is_not_read_off_the_brine_line():
    # A frame whose brine-saturated rock lies on the sandstone line of Greenberg and Castagna.
    rock = (QUARTZ, 0.2, (12.3, 10.1))
    wet = logs(BRINE, *rock)
    assert wet["vs"] == pytest.approx(0.80416 * wet["vp"] - 0.85588, abs=0.005)
    gassy = logs(GASSY, *rock)
    result = run(bed(gassy).drop(columns="vs"), "brine", in_situ="gas")
    assert result.table["vs"].to_numpy() == pytest.approx(gassy["vs"], rel=0.003)
    assert 0.80416 * gassy["vp"] - 0.85588 < 0.93 * gassy["vs"]
    assert result.well.curves["VS_FLAG"].all()
    assert "Vs is predicted" in result.summary()


def test_minerals_come_from_curves_of_the_whole_rock_in_per_cent():
    solid = ((56.9 + 1 / (0.5 / 37 + 0.5 / 76.8)) / 2, 2.68)
    table = bed(logs(BRINE, solid), **{"VQ (%)": 40.0, "VC (v/v)": 0.4})
    for minerals in ({"quartz": "vq", "calcite": "VC"}, {"quartz": 0.5, "calcite": None}):
        assert new_logs(run(table, minerals=minerals)) == pytest.approx(logs(GASSY, solid))


def test_a_frame_that_is_the_rocks_own_agrees_with_the_logs_and_flags_its_range():
    porosity = np.linspace(0.1, 0.3, 101)
    images = np.array([0.15, 0.2, 0.25])
    frame = drp.fit_frame(images, 37 * (1 - images) ** 4, 44 * (1 - images) ** 5, mineral="quartz")
    rock = (QUARTZ, porosity, (37 * (1 - porosity) ** 4, 44 * (1 - porosity) ** 5))
    result = run(bed(logs(BRINE, *rock)), minerals="quartz", frame=frame)
    assert result.well.curves["VP_FRAME"].to_numpy() == pytest.approx(logs(GASSY, *rock)["vp"])
    inner = result.well.curves["FRAME_FLAG"].drop([25, 75])
    assert list(inner) == [1] * 25 + [0] * 49 + [1] * 25


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_a_study_gives_its_frame_with_its_own_mineral_unless_it_is_wet(small_rock, tmp_path):
    def study(name, pore):
        moduli = {"elastic_moduli": {"moduli": {"pore": pore, "solid": "calcite"}}}
        return drp.run_study(small_rock, count=3, size=16, properties=moduli, out=tmp_path / name)

    cubes = study("dry", (0, 0)).table
    frame = drp.fit_frame(cubes.porosity, cubes.bulk_gpa, cubes.shear_gpa, mineral="calcite")
    rock = (CALCITE, 0.2, frame.predict(0.2))
    table = bed(logs(BRINE, *rock))
    result = run(table, minerals="calcite", frame=tmp_path / "dry")
    assert result.table["vp_frame"].to_numpy() == pytest.approx(logs(GASSY, *rock)["vp"])
    study("wet", (2.25, 0))
    with pytest.raises(drp.InputError, match="fluid in it"):
        run(table, frame=tmp_path / "wet")
    copy = (tmp_path / "dry" / "subvolumes.csv").rename(tmp_path / "cubes.csv")
    with pytest.raises(drp.InputError, match="--frame-mineral"):
        run(table, frame=copy)


def test_a_study_whose_moduli_ignore_its_micro_pores_gives_no_frame(small_rock, tmp_path):
    options = {"micro": {"solid": (0.1, 0)}, "properties": ["elastic_moduli"]}
    with warnings.catch_warnings(action="ignore", category=drp.DrpWarning):
        drp.run_study(small_rock, count=3, size=16, out=tmp_path / "study", **options)
    with pytest.raises(drp.InputError, match="counts micro-pores"):
        run(bed(logs(BRINE, CALCITE, 0.2, (20, 12))), frame=tmp_path / "study")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"to": "steam"}, "no fluid 'steam'"),
        ({"salinity": 50_000}, "salinity must be from 0 to 0.35"),
        ({"pressure": 4350}, "MPa"),
        ({"water_saturation": 30}, "as a fraction"),
        ({"in_situ": "brine", "water_saturation": 0.3}, "Name the other fluid"),
        ({"in_situ": "oil", "gas_oil_ratio": 400}, "cannot dissolve"),
        ({"minerals": {"quartz": 0.5, "clay": 0.2}}, "sum to 0.7"),
        ({"minerals": {"quartz": "VQ"}}, "no curve 'VQ'"),
        ({"minerals": "clay", "porosity_cutoff": 0.4}, "101 tight"),
        ({"threshold": "soon"}, "time shift above 0"),
        ({"top": 3000}, "no rows"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(options, cause, tmp_path):
    with pytest.raises(drp.InputError, match=cause):
        run(bed(logs(BRINE)), out=tmp_path / "out", **options)
    assert not list(tmp_path.glob("out/*"))


def test_the_plain_command_writes_the_curves_and_the_report(tmp_path):
    well, out = drp.synthetic_well(rows=201), tmp_path / "out"
    drp.write_well(well, tmp_path / "well.las")
    done = command(tmp_path / "well.las", "--to", "gas", "--out", out)
    assert done.exit_code == 0, done.output
    written = drp.read_well(out / "well.las")
    assert [written.units[name] for name in ("VP_NEW", "VS_NEW")] == ["km/s", "km/s"]
    old, new = written.table, written.curves
    shear = (new["RHOB_NEW"] * new["VS_NEW"] ** 2 / (old["density"] * old["vs"] ** 2)).dropna()
    assert len(shear) > 190
    assert shear.to_numpy() == pytest.approx(1, abs=1e-4)
    assert (new["RHOB_NEW"] < old["density"])[new["SUB_FLAG"] == 1].all()
    page = (out / "report.html").read_text("utf-8")
    assert "What was assumed" in page
    assert page.count("<img") == 3
    assert json.loads((out / "substitution.json").read_text("utf-8"))["verdict"] == "detectable"


def test_a_settings_file_gives_what_the_flags_give_and_the_flags_win(tmp_path):
    bed(logs(BRINE, (50, 2.7))).rename(columns={"depth": "depth (m)"}).to_csv(
        tmp_path / "well.csv", index=False
    )
    images = {"porosity": [0.2], "bulk_gpa": [14], "shear_gpa": [14]}
    pd.DataFrame(images).to_csv(tmp_path / "images.csv", index=False)
    (tmp_path / "job.toml").write_text(
        'well = "well.csv"\nto = "co2"\nfrom = "brine"\nframe = "images.csv"\n'
        'frame-mineral = "Own"\n[conditions]\ntemperature = 80\npressure = 10\n'
        "[fluid]\nco2 = [0.1, 0.7]\n[define-mineral]\nown = [50, 30, 2.7]\n[minerals]\nown = 1\n"
    )
    done = command("--settings", tmp_path / "job.toml", "--pressure", 30, "--json")
    assert done.exit_code == 0, done.output
    after = logs(mixed((0.2, BRINE), (0.8, (0.1, 0.7))), (50, 2.7))
    expected = 200 * (1 / after["vp"] - 1 / logs(BRINE, (50, 2.7))["vp"])
    shifts = {row["case"]: row["time shift (ms)"] for row in json.loads(done.stdout)["time_shifts"]}
    assert [shifts["Gassmann"], shifts["Image frame"]] == pytest.approx([expected] * 2, rel=1e-5)
    assert "own" not in drp.MINERALS


def test_the_chalk_of_a_real_well_is_calcite_and_obeys_gassmann(data_file):
    result = drp.substitute_well(data_file("wells/16_5-3.las"), top=1517, base=1675)
    table = result.table
    assert (table["status"] == "substituted").all()
    assert table["mineral_bulk"].median() > 70
    assert table["vp_shapes"].count() > 0.9 * len(table)
    back = drp.substitute_fluid(
        *(table[f"{name}_new"] for name in ("vp", "vs", "density")),
        table["porosity"],
        mineral=drp.Mineral(table["mineral_bulk"], 32, 2.71),
        old=drp.wood([0.2, 0.8], [drp.brine(58, 16.2), drp.gas(58, 16.2)]),
        new=drp.brine(58, 16.2),
    )
    assert back[0] == pytest.approx(table["vp"].to_numpy(), rel=2e-3)


def test_volve_takes_its_oil_from_the_second_file(data_file):
    files = data_file("wells/15_9-19.csv"), "--join", data_file("wells/15_9-19_A_CPI.las")
    done = command(*files, "--to", "brine", "--top", 3820, "--base", 3920, "--json")
    record = json.loads(done.stdout)
    assert "the log SW" in record["assumed"]["Fluid in place"]
    assert record["time_shift"] < 0


def test_a_models_change_that_the_rock_has_no_room_for_gives_no_number():
    porosity, model = np.linspace(0.1, 0.3, 101), {"aspect_ratio": 0.02, "differential": True}
    fractions = {"sphere": 0.4 * porosity, "crack": 0.6 * porosity}
    moduli = drp.kuster_toksoz("calcite", fractions, filling=drp.Fluid(*BRINE), **model)
    density = drp.bulk_density(porosity, 2.71, BRINE[1])
    vp, vs = drp.wave_velocities(*moduli, density)
    loose = drp.fit_frame([0.2], [0.1], [0.1], mineral="calcite")
    table = bed({"vp": vp, "vs": vs, "density": density})
    result = run(table, minerals="calcite", frame=loose, **model)
    rows = result.table[result.table["status"] == "substituted"]
    for method in ("shapes", "frame"):
        lost = rows[f"vp_{method}"].isna()
        assert (rows[f"vp_{method}"] > 1.35 * rows["vs_new"])[~lost].all()
        assert f"{lost.sum()} where the log plus the model's change" in result.summary()


def test_a_partial_flood_puts_no_oil_into_the_water_leg():
    oily = logs(mixed((0.3, BRINE), (0.7, OIL)))
    table = pd.concat(
        [bed(oily, water_saturation=0.3)[:30], bed(logs(BRINE), water_saturation=1)[30:]]
    )
    result = run(table, "brine", new_water_saturation=0.7, minerals="quartz", gas_oil_ratio=0)
    swept = logs(mixed((0.7, BRINE), (0.3, OIL)))
    assert list(result.table["vp_new"]) == pytest.approx(
        [swept["vp"]] * 30 + [logs(BRINE)["vp"]] * 71
    )


@pytest.mark.parametrize("odd", [1.08, np.nan])
def test_shale_is_not_taken_for_clean_rock_where_its_log_overshoots_or_skips(odd):
    table = bed(logs(BRINE), shale=np.where(np.arange(101) < 40, 0.9, 0))
    table.loc[10:11, "shale"] = odd
    assert run(table).counts["shale"] == 40


@pytest.mark.parametrize("odd", [-2, np.nan])
def test_a_gas_leg_is_not_taken_for_brine_where_its_log_overshoots_or_skips(odd):
    table = bed(logs(GAS), **{"SW (%)": np.where(np.arange(101) < 90, 0.0, np.nan)})
    table.loc[49:50, "SW (%)"] = odd
    result = run(table, "brine", in_situ="gas", minerals="quartz")
    assert new_logs(result) == pytest.approx(logs(BRINE))
    assert "no value at 11 porous depths" in result.summary()


def test_an_impossible_reading_is_counted_and_not_replaced_by_a_prediction():
    rock = logs(BRINE)
    table = bed({"DT (us/ft)": 304.8 / rock["vp"], "DTS (us/ft)": 304.8 / rock["vs"]})
    table["density"] = rock["density"]
    table.loc[3:5, "DTS (us/ft)"] = 1.05 * 304.8 / rock["vp"]
    table.loc[6, "density"] = 0.3
    table.loc[7, "DTS (us/ft)"] = 0
    result = run(table, minerals="quartz")
    assert list(result.well.curves["SUB_FLAG"][2:8]) == [1, 5, 5, 5, 5, 1]
    assert result.well.curves.loc[3:6, ["VP_NEW", "VS_NEW", "RHOB_NEW"]].isna().all(axis=None)
    assert "3 where Vp/Vs is too low" in result.summary()


def test_bar_fahrenheit_and_rock_denser_than_its_minerals_are_doubted():
    table = bed(logs(BRINE))
    usual = run(table).summary()
    table[:30] = bed(logs(BRINE, (94.9, 2.87), 0.07, (55, 30)))[:30]
    odd = run(table, pressure=90, temperature=176).summary()
    for doubt in ("in bar", "in °F", "30 depths the rock is denser"):
        assert doubt in odd
        assert doubt not in usual


def test_a_frames_mineral_without_a_frame_is_refused():
    assert "needs --frame" in command("well.las", "--frame-mineral", "calcite").output
