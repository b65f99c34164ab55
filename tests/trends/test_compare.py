import numpy as np
import pytest

import drp
from drp.trends._compare import fit_study_trends


def study(rows=20, scatter=0.0, spacing=100):
    """Subvolumes that obey the Xu-Yu law with dimensions that vary with porosity."""
    rng = np.random.default_rng(0)
    phi = rng.uniform(0.1, 0.3, rows)
    d_t = 2 * phi**2 - 1.5 * phi + 1.5
    c_f = 0.02 * phi + 0.005
    k = 7 * c_f * 20**2 * (phi / (1 - phi)) ** ((1 + d_t) / 2)
    return {
        "porosity": phi,
        "permeability": k * 10 ** rng.normal(0, scatter, rows),
        "converged": np.ones(rows, bool),
        "d_f": -3 * phi**2 + 2 * phi + 2.1,
        "d_t": d_t,
        "c_f": c_f,
        "pore_diameter_max": np.full(rows, 20.0),
        "origins": spacing * np.array(list(np.ndindex(3, 3, 3))[:rows]),
    }


def fit(columns):
    return fit_study_trends(**columns, size=100, unit="mD")


def notes(trend):
    return " ".join(trend.notes)


def test_the_dimensions_give_the_fractal_trend_up_to_one_scale():
    fractal = fit(study())["fractal"]
    expected = {"scale": 7, "a": 8, "b": 2, "c": 1, "d": -0.75, "e": 1.25}
    assert fractal.parameters == pytest.approx(expected)
    stored = drp.Trend.from_dict(fractal.to_dict()).regressions
    assert stored["d_f"] == pytest.approx((-3, 2, 2.1))
    assert stored["d_t"] == pytest.approx((2, -1.5, 1.5))
    assert stored["c_f"] == pytest.approx((0.02, 0.005))


def test_noisy_data_leave_the_improved_law_with_the_fractal_shape():
    trends = fit(study(scatter=0.1))
    improved = trends["improved"].parameters
    assert (improved["a"] / improved["b"], improved["c"], improved["d"]) == pytest.approx(
        (4, 1, -0.75)
    )
    assert "overlap" not in notes(trends["improved"])


def test_laws_are_ranked_and_the_improved_one_is_said_to_lose():
    columns = study()
    columns["permeability"] = columns["porosity"] ** 3 / (1 - columns["porosity"]) ** 2
    trends = fit(columns)
    assert set(trends) == {"improved", "fractal", "kozeny_carman", "xu_yu"}
    errors = [trend.cv_rmse for trend in trends.values()]
    assert errors == sorted(errors)
    assert "does not win: Kozeny-Carman" in notes(trends["improved"])


def test_blocked_unconverged_and_all_pore_rows_are_reported_and_not_fitted():
    columns = study()
    columns["permeability"][:5] = [0, 0, 1e9, np.nan, 1e9]
    columns["converged"][2:4] = False
    columns["porosity"][4] = 1
    columns["d_t"][[0, 1, 4, 5]] = np.nan
    trends = fit(columns)
    assert trends["fractal"].parameters["scale"] == pytest.approx(7)
    for trend in trends.values():
        assert (trend.fitted_count, trend.blocked_count, trend.unconverged_count) == (15, 2, 2)
        for words in ["Blocked", "Unconverged", "All pore", "14 of 15"]:
            assert words in notes(trend)


def test_overlap_is_reported_and_row_order_does_not_matter():
    columns = study(scatter=0.1, spacing=40)
    trends = fit(columns)
    assert all("spatial blocks" in notes(trend) for trend in trends.values())
    assert fit({name: values[::-1] for name, values in columns.items()}) == trends


def test_a_prefactor_whose_line_would_cross_zero_still_gives_a_positive_trend():
    columns = study()
    columns["pore_diameter_max"] = 2 * np.exp(20 * columns["porosity"])
    assert (fit(columns)["fractal"].predict(columns["porosity"]) > 0).all()


def test_with_no_dimensions_the_other_laws_are_still_fitted():
    trends = fit(study(scatter=0.1) | {"d_f": np.full(20, np.nan)})
    assert set(trends) == {"improved", "kozeny_carman", "xu_yu"}
    assert "no fractal trend" in notes(trends["improved"])


@pytest.mark.parametrize("spacing", [5, 100])
@pytest.mark.parametrize(("rows", "laws"), [(3, 1), (4, 2), (5, 2), (6, 4)])
def test_a_small_study_gets_the_laws_that_it_can_bear(rows, laws, spacing):
    trends = fit(study(rows, scatter=0.1, spacing=spacing))
    assert len(trends) == laws
    assert ("Improved (needs 6)" in notes(trends["kozeny_carman"])) == (laws < 4)
    for trend in trends.values():
        assert drp.Trend.from_dict(trend.to_dict()) == trend


def test_a_study_with_too_few_flowing_subvolumes_is_refused():
    columns = study()
    columns["permeability"][2:] = 0
    with pytest.raises(drp.InputError, match=r"Too few points.*18 more blocked"):
        fit(columns)
