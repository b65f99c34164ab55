import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.cli.lab._cores import compression

UCS, YOUNG = 80.0, 25.0


def curve(ucs=UCS, young=YOUNG, toe=0.2, rows=600, noise=0.0, seed=0):
    """Hooke's law, plus cracks that close up to ``toe`` of the peak and yielding from 75%."""
    share = np.linspace(0, 1, rows)
    closing = toe * (1 - np.clip(1 - share / toe, 0, 1) ** 2) if toe else 0
    strain = (share + closing + 4 * np.clip(share - 0.75, 0, 1) ** 2) * ucs / young / 1000
    after = np.linspace(0, 1, max(rows // 4, 3))[1:]
    stress = np.r_[share, 0.2 + 0.7 * np.exp(-8 * after)] * ucs
    strain = np.r_[strain, strain[-1] * (1 + after)]
    jitter = noise * np.random.default_rng(seed).standard_normal((2, stress.size))
    return stress + ucs * jitter[0], strain + strain[rows - 1] * jitter[1]


def analysed(stress, strain, headers=("Stress (MPa)", "Strain (mm/mm)"), **options):
    table = pd.DataFrame(dict(zip(headers, (stress, strain), strict=True)))
    return drp.compression_test(table, **options)


def assert_right(test, rel=1e-6):
    assert (test.ucs, test.young_static) == pytest.approx((UCS, YOUNG), rel=rel)


@given(st.floats(2, 300), st.floats(150, 900), st.floats(0, 0.4), st.integers(25, 3000))
def test_the_toe_the_yielding_and_the_tail_are_left_out(ucs, ratio, toe, rows):
    young = ucs * ratio / 1000
    test = analysed(*curve(ucs, young, round(toe, 2), rows))
    assert (test.ucs, test.young_static) == pytest.approx((ucs, young), rel=1e-3)


def test_noise_in_both_channels_leaves_no_bias():
    moduli = [analysed(*curve(noise=0.005, seed=seed)).young_static for seed in range(30)]
    assert np.mean(moduli) == pytest.approx(YOUNG, rel=0.005)
    np.testing.assert_allclose(moduli, YOUNG, rtol=0.03)


@pytest.mark.parametrize(
    ("headers", "scales"),
    [
        (("Axial Stress [MPa]", "Axial Strain [%]"), (1, 100)),
        (("Stress （MPa）", "Strain （%）"), (1, 100)),
        (("stress_kpa", "strain_microstrain"), (1000, 1e6)),
        (("σ1 (psi)", "εa (µε)"), (145.03774, 1e6)),
        (("Stress (ksi)", "Strain (mm/m)"), (0.14503774, 1e3)),
        (("Stress, N/mm²", "Microstrain"), (1, 1e6)),
        (("stress", "strain (x10-6)"), (1, 1e6)),
        (("stress", "strain"), (1, 1)),
        (("stress", "strain"), (1, 100)),
        (("stress", "strain"), (-1, -1e6)),
        (("stress", "Strain %"), (1, -100)),
        (("stress", "strain_pct"), (-1, 100)),
    ],
)
def test_units_and_signs_do_not_matter(headers, scales):
    stress, strain = curve()
    assert_right(analysed(stress * scales[0], strain * scales[1], headers))


def test_load_and_shortening_need_the_samples_size():
    stress, strain = curve()
    record = (stress * np.pi * 25**2 / 1000, 3 + strain * 100, ("Load (kN)", "Displacement (mm)"))
    with pytest.raises(drp.InputError, match="--diameter-mm"):
        analysed(*record)
    with pytest.warns(drp.DrpWarning, match="machine's own"):
        assert_right(analysed(*record, diameter_mm=50, length_mm=100))


def test_loops_spikes_gaps_and_reversed_rows_change_nothing():
    stress, strain = curve()
    assert_right(analysed(stress[::-1], strain[::-1]))
    drop = 30 * np.sin(np.linspace(0, np.pi, 200))[2:-2]
    looped = np.insert(stress, 301, stress[300] - drop)
    stiffer = np.insert(strain, 301, strain[300] - drop / (1500 * YOUNG))
    looped[100], stiffer[600], looped[250] = 500, 1, np.nan
    assert_right(analysed(looped, stiffer))


@pytest.mark.parametrize("reading", [np.nan, -0.05, 0])
def test_a_gauge_that_fails_before_the_rock_changes_nothing(reading):
    stress, strain = curve()
    strain[540:] = reading
    assert_right(analysed(stress, strain, ("stress", "strain")))


def test_a_gauge_that_slips_under_load_warns():
    stress, strain = curve()
    strain[370:] = strain[370] + (strain[370:] - strain[370]) / 3
    with pytest.warns(drp.DrpWarning, match="slipped"):
        analysed(stress, strain)


def test_a_table_of_a_few_readings():
    stress, strain = [0, 8, 24, 40, 56, 72, 80, 50], [0, 60, 124, 188, 252, 330, 420, 500]
    assert_right(analysed(stress, np.array(strain) * 1e-5))


def test_a_curve_that_never_falls_or_is_confined_warns():
    stress, strain = curve()
    with pytest.warns(drp.DrpWarning, match="does not fall"):
        analysed(stress[:400], strain[:400])
    table = pd.DataFrame({"stress": stress, "strain": strain, "Confining pressure (MPa)": 10.0})
    with pytest.warns(drp.DrpWarning, match="not the UCS"):
        drp.compression_test(table)


@pytest.mark.parametrize(
    ("scales", "headers", "words"),
    [
        ((1, 1e3), ("stress", "strain"), "does not settle"),
        ((1e3, 1), ("stress", "strain"), "unlikely in MPa"),
        ((1, 1), ("stress", "strain (%)"), "which no rock has"),
        ((1, 1), ("stress (t/ft2)", "strain"), "not a unit"),
        ((1, 1), ("Load", "strain"), "give its unit"),
        ((1, 1), ("a", "b"), "Its columns are 'a', 'b'"),
        ((1, 1), ("stress", "Radial strain"), "--strain"),
        ((0, 1), ("stress", "strain"), "vary"),
    ],
)
def test_what_is_in_doubt_is_refused(scales, headers, words):
    stress, strain = curve()
    with pytest.raises(drp.InputError, match=words):
        analysed(stress * scales[0], strain * scales[1], headers)


def test_shuffled_rows_are_refused():
    with pytest.raises(drp.InputError, match="order of recording"):
        analysed(*np.random.default_rng(0).permutation(np.array(curve()), axis=1))


def test_the_command_reads_a_machines_export(tmp_path):
    rows = [
        f"{second};{-sigma:.5f};{-1e6 * epsilon:.2f};{2.5e5 * epsilon:.2f}".replace(".", ",")
        for second, (sigma, epsilon) in enumerate(zip(*curve(), strict=True))
    ]
    head = ["Specimen A-12", "", "Time;Axial stress;Axial strain;Radial strain", "s;MPa;µε;µε"]
    (tmp_path / "a.csv").write_text("\r\n".join(head + rows), "utf-16")
    arguments = [str(tmp_path / "a.csv"), "--json", "--plot", str(tmp_path / "a.png")]
    result = json.loads(CliRunner().invoke(compression, arguments).stdout)
    assert (result["ucs"], result["young_static"]) == pytest.approx((UCS, YOUNG), rel=1e-4)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_a_few_dial_readings_that_line_up_by_chance_do_not_set_the_modulus():
    stress, strain = curve(toe=0, rows=12)
    errors = 4e-5 * np.random.default_rng(0).standard_normal((40, strain.size))
    tests = [analysed(stress, strain + error) for error in errors]
    moduli = np.array([test.young_static for test in tests])
    assert moduli.mean() == pytest.approx(YOUNG, rel=0.025)
    assert np.mean(np.abs(moduli - YOUNG) < [2 * test.young_error for test in tests]) > 0.75


def test_a_gauge_at_the_end_of_its_range_changes_nothing():
    stress, strain = curve()
    assert_right(analysed(stress, np.minimum(strain, strain[360])))


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        (("Stress (tsf)", "strain"), "'tsf' is not a unit"),
        (("stress", "Strain (%o)"), "'%o' is not a unit"),
        (("Load [t]", "strain"), "is a load: give its unit, as one of N, kN"),
        (("stress", "Strain (lateral)"), "--strain"),
        (("stress", "Strain (radial, %)"), "--strain"),
    ],
)
def test_what_stands_in_brackets_is_not_passed_over(headers, words):
    with pytest.raises(drp.InputError, match=words):
        analysed(*curve(), headers)


def test_brackets_tell_the_axial_columns_from_the_others():
    stress, strain = curve()
    table = {"Stress (confining)": 0.0, "Stress (axial)": stress, "Strain (radial)": -strain / 4}
    assert_right(drp.compression_test(pd.DataFrame(table | {"Strain (axial)": strain})))


def test_one_of_several_gauges_or_specimens_is_not_picked_by_chance():
    stress, strain = curve()
    with pytest.raises(drp.InputError, match="'Strain 1', 'Strain 2'"):
        drp.compression_test(
            pd.DataFrame({"stress": stress, "Strain 1": -strain / 4, "Strain 2": strain})
        )
    one = pd.DataFrame({"stress": stress, "strain": strain})
    both = pd.concat([one.assign(Specimen="A"), one.assign(Specimen="B")], ignore_index=True)
    with pytest.raises(drp.InputError, match="holds 2 tests"):
        drp.compression_test(both)
    assert_right(drp.compression_test(one.assign(Sample=one.index)))


@pytest.mark.parametrize(("unit", "newtons"), [("MN", 1e6), ("lb", 4.4482216), ("kips", 4448.2216)])
def test_units_of_load(unit, newtons):
    stress, strain = curve()
    load = stress * np.pi * 25**2 / newtons
    assert_right(analysed(load, strain, (f"Load ({unit})", "strain"), diameter_mm=50))


@pytest.mark.parametrize("header", ["σ3 (MPa)", "sigma_3", "Pc (psi)"])
def test_a_triaxial_test_warns_however_its_pressure_is_called(header):
    stress, strain = curve()
    with pytest.warns(drp.DrpWarning, match="not the UCS"):
        drp.compression_test(pd.DataFrame({"stress": stress, "strain": strain, header: 200.0}))
