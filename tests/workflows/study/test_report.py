import json
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile

import drp
from drp.viz.scan._cubes import cubes_of

NAME = "<img src=x onerror=alert(1)> & \"$_φ$\" 'rock' <script>alert(2)<!--.npy"


@pytest.fixture(scope="module")
def rock(make_blobs, tmp_path_factory):
    pores = make_blobs((40, 44, 48), 0.4)
    if sys.platform == "win32":
        return drp.Rock(pores, "5 um", source=NAME)
    np.save(path := tmp_path_factory.mktemp("scan") / NAME, pores)
    return drp.segment(drp.read_volume(path, voxel_size="5 um"))


@pytest.fixture(scope="module")
def study(rock, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # A plain install has neither.
        patch.setitem(sys.modules, "pyvista", None)
        patch.setitem(sys.modules, "vtkmodules", None)
        out = tmp_path_factory.mktemp("study")
        return drp.run_study(rock, 10, 20, seed=3, axis=1, out=out, progress=False)


@pytest.fixture(scope="module")
def opened(browser, study, tmp_path_factory):
    """The report, moved away from its folder and opened offline; and all that the page did."""
    path = tmp_path_factory.mktemp("sent") / "report.html"
    shutil.copy(study.folder / "report.html", path)
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    return page, events


def test_the_page_needs_nothing_else_and_every_picture_shows(opened):
    page, events = opened
    assert events == []
    widths = page.eval_on_selector_all("img", "images => images.map(i => i.naturalWidth)")
    assert len(widths) == 4
    assert min(widths) > 500


def test_a_name_that_holds_html_stays_text(opened):
    page, _ = opened
    assert page.title().endswith(NAME)
    assert page.inner_text("h1").endswith(NAME)
    assert page.locator("script, [onerror]").count() == 0
    assert NAME in page.inner_text("table:has(caption:text-is('Input'))")


def test_the_answer_and_the_warnings_come_first(opened, study):
    page, _ = opened
    best = next(iter(study.trends.values()))
    answer = page.inner_text(".answer")
    assert " ".join(best.equation.split()) in answer
    assert "from {:.3f} to {:.3f}".format(*best.porosity_range) in answer
    assert f"{best.cv_rmse:.3f}" in answer
    assert set(study.notes) <= set(page.locator(".warnings li").all_text_contents())
    parts = (".answer", ".warnings", "img", "img[alt*='pore space']", "th:text-is('Origin')", "pre")
    tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    assert tops[0] < 300


def test_the_table_agrees_with_the_stored_one(opened, study):
    rows = opened[0].locator("table:has(th:text-is('Origin')) tbody tr").all_inner_texts()
    shown = [float(row.split("\t")[3].replace(",", "")) for row in rows]
    np.testing.assert_allclose(shown, pd.read_csv(study.folder / "subvolumes.csv")["k_md"], 5e-4)


def test_the_printed_call_repeats_the_study(opened, study, rock):
    page, _ = opened
    names = {"drp": drp, "rock": rock}
    exec(page.inner_text("pre"), names)
    pd.testing.assert_frame_equal(names["study"].table, study.table)
    record = json.loads((study.folder / "study.json").read_text(encoding="utf-8"))
    for fact in (record["input"]["pores_sha256"], "5e-06", np.__version__):
        assert fact in page.inner_text("main")


def test_the_page_fits_a_telephone(opened):
    page, _ = opened
    page.set_viewport_size({"width": 380, "height": 700})
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size({"width": 1280, "height": 720})
    assert width <= 380


def test_a_study_with_no_trend_still_has_its_report(tmp_path):
    pores = np.ones((24, 24, 24), bool)
    pores[::6] = False
    rock = drp.Rock(pores, source="not UTF-8 \udcff")
    with pytest.warns(drp.DrpWarning, match="No trend"):
        drp.run_study(rock, 4, 12, out=tmp_path, progress=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "This study gives no trend" in page
    assert page.count(">blocked<") == 4


def test_results_show_as_small_tables_in_a_notebook(study, rock):
    flow = drp.permeability(np.ones((6, 20, 20), bool), voxel_size="1 um", fields=True)
    small = rock.crop((slice(14),) * 3)
    best = next(iter(study.trends.values()))
    results = [
        *(study, best, drp.rank_laws(study.table["porosity"], study.table["k_md"], laws="xu_yu")),
        *(flow, drp.streamlines(flow, 5), drp.permeability_tensor(small)),
        *(drp.extrapolate_resolution(small), drp.box_dimension(rock), drp.size_dimension(rock)),
        *(drp.pore_sizes(small), drp.throat_width(small), drp.specific_surface(small)),
        *(
            rock,
            rock.to_volume(),
            drp.representative_volume(rock, [8, 10], count=4, progress=False),
        ),
    ]
    for result in results:
        shown = result._repr_html_()
        assert 1 <= shown.count("<tr>") <= 25
        assert "<script" not in shown
        assert "None" not in shown
    # A sealed square duct of 20 voxels has k = 14.09 voxel², or 14,278 mD at 1 µm.
    assert ">14.09<" in flow._repr_html_()
    assert ">14,2" in flow._repr_html_()
    assert ">NO<" in replace(flow, converged=False)._repr_html_()
    assert "&lt;b&gt;" in replace(best, unit="<b>")._repr_html_()


def test_the_boxes_of_a_cropped_rock_lie_at_their_places_in_the_scan(rock):
    part = rock.crop((slice(20, 40), slice(10, 30), slice(5, 30)))
    study = drp.run_study(part, 6, 18, progress=False)
    in_part, in_scan = (cubes_of(study, image).centres for image in (part, rock))
    np.testing.assert_allclose(in_scan - in_part, [[25, 50, 100]] * 6)
    assert (in_part < [125, 100, 100]).all()


def test_a_scan_that_stays_in_its_file_shows_only_its_middle(make_blobs, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", make_blobs((230, 20, 20), 0.5).astype(np.uint8))
    scan = drp.read_volume(tmp_path / "a.tif", lazy=True)
    drp.run_study(scan, 6, 16, pore_value=1, out=tmp_path / "study", progress=False)
    page = (tmp_path / "study/report.html").read_text(encoding="utf-8")
    assert "only the middle 200 × 20 × 20 voxels" in page
