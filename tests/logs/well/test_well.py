"""Curves get their meaning and unit, and wells are joined by depth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


def well_of(columns, **options):
    rows = len(next(iter(columns.values())))
    return drp.Well.from_table(pd.DataFrame({"depth": np.arange(rows), **columns}), **options)


@pytest.mark.parametrize(
    ("header", "value", "name", "expected"),
    [
        ("DTCO [US/F]", 76.2, "vp", 4),
        ("AC [usec/ft]", 76.2, "vp", 4),
        ("DT4P [uspf]", 76.2, "vp", 4),
        ("DT [µs/m]", 250, "vp", 4),
        ("DT [m/s]", 4000, "vp", 4),
        ("Vp [ft/s]", 10_000, "vp", 3.048),
        ("Vs_km_s", 2, "vs", 2),
        ("DTSM_EDIT [us/ft]", 152.4, "vs", 2),
        ("RHOZ [G/C3]", 2.3, "density", 2.3),
        ("ZDEN [kg.m-3]", 2300, "density", 2.3),
        ("DEN [lb/ft3]", 124.856, "density", 2),
        ("TNPH [CFCF]", 0.2, "neutron", 0.2),
        ("NPOR [DECP]", 0.2, "neutron", 0.2),
        ("CNC [p.u.]", 20, "neutron", 0.2),
        ("HCAL [mm]", 215.9, "caliper", 8.5),
        ("C1 [IN]", 8.5, "caliper", 8.5),
        ("ECGR [gAPI]", 80, "gamma", 80),
        ("PHIE%", 0.5, "porosity", 0.005),
        ("SWT [dec]", 0.3, "water_saturation", 0.3),
        ("VCL [%]", 30, "shale", 0.3),
        ("K [D]", 0.25, "permeability", 250),
        ("PERM [m²]", 9.869233e-16, "permeability", 1),
        ("AT90 [Ω·m]", 12, "resistivity", 12),
        ("PEFZ [B/E]", 5.08, "photoelectric", 5.08),
        ("TEMP [°F]", 212, "temperature", 100),
        ("FTEMP [K]", 373.15, "temperature", 100),
    ],
)
def test_usual_mnemonics_and_units(header, value, name, expected):
    assert well_of({header: [value]}).table[name][0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "header",
    ["VS [m]", "K [%]", "K", "C1", "KH [mD.m]", "NPHI [cps]", "GR [uR/h]", "VP_NEW [km/s]", "DT2"],
)
def test_namesakes_are_left_alone(header):
    assert list(well_of({header: [4.0, 5.0]}).table) == ["depth"]


@pytest.mark.parametrize(
    ("header", "values", "name", "expected"),
    [
        ("DT", [60.96, 101.6], "vp", [5, 3]),
        ("DT", [250, 400], "vp", [4, 2.5]),
        ("RHOB [K/M]", [2400, 2500], "density", [2.4, 2.5]),
        ("RHOB", [2.4, 2.5], "density", [2.4, 2.5]),
        ("NPHI", [0, 12, 30], "neutron", [0, 0.12, 0.3]),
        ("NPHI [unitless]", [0.12, 0.3], "neutron", [0.12, 0.3]),
        ("porosity", [12, 30], "porosity", [0.12, 0.3]),
        ("vp", [3000, 4000], "vp", [3, 4]),
        ("KLOGH", [0.1, 2, 900], "permeability", [0.1, 2, 900]),
    ],
)
def test_a_unit_is_inferred_where_the_values_leave_no_doubt(header, values, name, expected):
    well = well_of({header: values})
    assert well.table[name].tolist() == pytest.approx(expected)
    assert any("fit only" in note for note in well.notes)


@pytest.mark.parametrize(
    ("mnemonic", "values", "name", "unit", "first"),
    [
        ("DT", [160, 200], "vp", "us/m", 6.25),
        ("VP", [5000, 6500], "vp", "ft/s", 1.524),
        ("TEMP", [95, 120], "temperature", "degF", 35),
        ("PERM", [0.5, 3], "permeability", "D", 500),
    ],
)
def test_a_unit_in_doubt_is_asked_for(mnemonic, values, name, unit, first):
    with pytest.raises(drp.InputError, match=f"{mnemonic} is not read as {name}.*units="):
        well_of({mnemonic: values}).require(name)
    assert well_of({mnemonic: values}, units={mnemonic: unit}).table[name][0] == pytest.approx(
        first
    )


def test_vp_tells_the_unit_of_a_shear_log():
    assert well_of({"vp": [2, 2.1], "DTS": [508, 480]}).table["vs"][0] == pytest.approx(0.6)
    assert well_of({"vp": [4, 4.1], "DTS": [500, 480]}).table["vs"][0] == pytest.approx(2)


def test_a_stated_unit_that_the_values_contradict_warns():
    with pytest.warns(drp.DrpWarning, match="impossible in g/cm3"):
        assert well_of({"RHOB [g/cc]": [2400, 2500]}).table["density"][0] == 2.4
    with pytest.warns(drp.DrpWarning, match="look like v/v"):
        assert well_of({"NPHI [%]": [0.2, 0.3]}).table["neutron"][0] == 0.002
    assert well_of({"RHOB": [2400, 2500]}, units={"RHOB": "g/cc"}).impossible["density"].all()


def test_a_depth_with_no_unit_warns_unless_it_shows_one():
    with pytest.warns(drp.DrpWarning, match="metres are assumed"):
        drp.Well.from_table(pd.DataFrame({"DEPTH": [5000, 5000.5, 5001]}))
    assert drp.Well.from_table(pd.DataFrame({"MD": [20_000, 20_001]})).table["depth"][0] == 6096
    assert drp.Well.from_table(pd.DataFrame({"MD": [9, 9.1524, 9.3048]})).table["depth"][0] == 9


def test_impossible_values_are_flagged_and_kept_out_of_the_table():
    well = well_of(
        {
            "DT [us/ft]": [76.2, 0, -50, 76.2, 76.2, np.nan],
            "VS [km/s]": [2, 2, 2, 3.5, 3.4, 2],
            "GR [API]": [50, 999.25, 60, 70, 80, 90],
        }
    )
    assert well.table["vp"].isna().tolist() == [False, True, True, False, False, True]
    assert well.impossible.sum().to_dict() == {"depth": 0, "vp": 2, "vs": 1, "gamma": 1}
    assert well.curves["DT"][2] == -50
    assert "DT has 2 impossible values" in well.summary()


def test_a_curve_may_pass_through_a_usual_null():
    well = well_of({"Z": [-998.5, -999, -999.5], "SP": [10, -999, 12]})
    assert well.curves.count().to_dict() == {"depth": 3, "Z": 3, "SP": 2}


def test_which_of_several_curves_is_chosen():
    short, full = [1, np.nan, np.nan], np.ones(3)
    columns = {"DTC [us/ft]": 80 * np.array(short), "DT [us/ft]": 90 * full}
    columns |= {"DPHI [v/v]": 0.3 * full, "PHIE [v/v]": 0.2 * np.array(short)}
    assert well_of(columns).chosen == {"depth": "depth", "vp": "DT", "porosity": "PHIE"}
    chosen = well_of(columns, curves={"vp": "dtc", "porosity": None}).chosen
    assert chosen == {"depth": "depth", "vp": "DTC"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curves": {"vp": "DTX"}}, "no curve 'DTX'. Its curves are depth, DT, ZONE"),
        ({"curves": {"speed": "DT"}}, "no standard curve"),
        ({"curves": {"vp": "ZONE"}}, "holds text"),
        ({"curves": {"density": "DT"}}, "us/ft is no unit of density"),
        ({"units": {"DT": "furlongs"}}, "Give one of km/s"),
        ({"units": {"vs": "m/s"}}, "no curve is read as that"),
        ({"units": "us/m"}, "dictionary"),
    ],
)
def test_a_wrong_override_is_refused(options, message):
    with pytest.raises(drp.InputError, match=message):
        well_of({"DT [us/ft]": [80], "ZONE": ["007"]}, **options)


def test_a_missing_curve_lists_those_that_are_there():
    with pytest.raises(drp.InputError, match=r"Strength needs vs.*vp \(DT\).*depth, DT, SP"):
        well_of({"DT [us/ft]": [80], "SP": [1]}).require("vp", "vs", purpose="Strength")


@given(st.permutations(range(8)))
def test_the_order_of_rows_does_not_matter(order):
    frame = pd.DataFrame({"depth": np.arange(8.0), "vp": np.linspace(2, 5, 8)})
    shuffled = frame.iloc[order]
    before = shuffled.copy()
    pd.testing.assert_frame_equal(drp.Well.from_table(shuffled).table, frame)
    pd.testing.assert_frame_equal(shuffled, before)


def test_a_new_curve_never_replaces_an_old_one():
    well = well_of({"VS [km/s]": [2, 2.1]})
    added = well.with_curve("VS", [1, 1.1], "km/s")
    assert added.curves[["VS_OLD", "VS"]].to_numpy().tolist() == [[2, 1], [2.1, 1.1]]
    assert added.chosen["vs"] == "VS_OLD"
    assert list(well.curves) == ["depth", "VS"]
    with pytest.raises(drp.InputError, match="2 rows"):
        well.with_curve("X", [1])


def test_an_interval_includes_its_ends():
    well = well_of({"vp": [2, 3, 4, 5]})
    assert well.between(1, 2).table["vp"].tolist() == [3, 4]
    with pytest.raises(drp.InputError, match="runs from 0 to 3 m"):
        well.between(10)
    with pytest.raises(drp.InputError, match="below the base"):
        well.between(2, 1)


def test_a_join_bridges_no_gap():
    logs = pd.DataFrame({"depth": np.arange(10) / 10, "vp": 3.0, "TEMP [degC]": 50.0})
    depths = np.array([0.1, 0.2, 0.3, 0.7, 0.8, 0.9, 1.5]) + 0.02
    porosity = [0.1, np.nan, 7, 0.2, 0.25, 0.3, 0.35]
    other = pd.DataFrame({"MD [ft]": depths / 0.3048, "PHIT [v/v]": porosity, "TEMP [degF]": 212})
    joined = drp.join_wells(logs, other)
    nan = np.nan
    np.testing.assert_array_equal(
        joined.table["porosity"], [nan, 0.1, nan, nan, nan, nan, nan, 0.2, 0.25, 0.3]
    )
    assert np.flatnonzero(joined.impossible["porosity"]).tolist() == [3]
    assert set(joined.table["temperature"]) == {50}
    assert (joined.curves["TEMP_2"][1], joined.units["TEMP_2"]) == (212, "degF")
    assert any("left out: 1" in note for note in joined.notes)


def test_sparse_samples_do_not_spread_along_a_log():
    logs = pd.DataFrame({"depth": np.arange(0, 100, 0.25)})
    plugs = pd.DataFrame({"depth": [10, 50, 90], "porosity": 0.2})
    assert drp.join_wells(logs, plugs).table["porosity"].count() == 15
    assert drp.join_wells(logs, plugs, tolerance=0).table["porosity"].count() == 3
    with pytest.raises(drp.InputError, match="no depths within"):
        drp.join_wells(logs, plugs + 200)


def test_a_join_checks_names_and_velocities():
    first = well_of({"vp": [3, 3]}, name="NO 15/9-19 A")
    joined = drp.join_wells(first, well_of({"vs": [1.5, 2.9]}, name="15_09-19A"))
    assert joined.impossible["vs"].tolist() == [False, True]
    with pytest.warns(drp.DrpWarning, match="different wells"):
        drp.join_wells(first, well_of({"vs": [1, 1]}, name="15/9-18"))


def test_volve_joins_without_a_shift(data_file):
    pytest.importorskip("lasio")
    files = [data_file(f"wells/15_9-19{end}") for end in (".csv", "_A_CPI.las")]
    curves = drp.join_wells(*map(drp.read_well, files)).curves
    assert curves["PHIF"].count() == 1967
    # The density porosity of one file was computed from the density of the other.
    match = [curves["RHOB"].corr(curves["PORD"].shift(rows)) for rows in (-1, 0, 1)]
    assert match[1] == min(match) < -0.98


def test_an_edited_copy_comes_before_a_raw_one():
    well = well_of({"RHOB_RAW [g/cc]": [1.9], "RHOB_EDIT [g/cc]": [2.4]})
    assert well.chosen["density"] == "RHOB_EDIT"
