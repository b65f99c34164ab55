"""Compare three sandstone images with laboratory measurements, in docs/validation/index.md."""

import warnings

import numpy as np
import pandas as pd
from _docs import write_table
from _rocks import data_file
from scipy.constants import psi

import drp

PAGE = "validation/index.md"
BUFF_BEREA_CROP = (slice(372, 628),) * 3
BUFF_BEREA_PLUG = {"porosity": 0.240, "mD": 275}  # Neumann et al. (2021)
# Along each axis of that crop, by the solver of rhmdarif/tiga-takrif-tortuositas.
OTHER_SOLVER_MD = (1492, 2241, 1584)
FONTAINEBLEAU_CROP = (slice(112, 368),) * 3  # The middle of the image.
# Plugs this near to the image's porosity are compared with it.
POROSITY_WINDOW = 0.02
SATURATIONS = (0.8, 0.5, 0.3, 0.2)


def read_crop(file: str, voxel_size: str, crop: tuple[slice, ...]) -> drp.Rock:
    pores = np.asarray(drp.read_volume(data_file(file)).data[crop]) == 0
    return drp.segment(pores, voxel_size=voxel_size)


def interval(estimate: drp.Estimate, form: str) -> str:
    return f"{estimate.value:{form}} ({estimate.low:{form}}–{estimate.high:{form}})"


def write_comparison(
    name: str, rock: drp.Rock, voxel_md: float, laboratory: dict[str, object], plug_md: float
) -> None:
    result = drp.analyse(rock, axis=0)
    print(result.summary())
    rows = [
        ("Voxel walls", f"{rock.porosity:.3f}", f"{voxel_md:,.0f}", f"{voxel_md / plug_md:.2f}"),
        (
            "`drp.analyse` (95% interval)",
            interval(result.porosity, ".4f"),
            interval(result.millidarcy, ",.0f"),
            f"{result.millidarcy.value / plug_md:.2f}",
        ),
    ]
    columns = ("Source", "Porosity", "k (mD)", "k over the laboratory's")
    table = [dict(zip(columns, row, strict=True)) for row in rows]
    write_table(PAGE, name, [*table, laboratory | {columns[-1]: ""}])


def buff_berea() -> None:
    rock = read_crop("buff-berea.tif", "2.25 um", BUFF_BEREA_CROP)
    ours = [drp.permeability(rock, axis).millidarcy for axis in range(3)]
    rows = [
        {"Axis": axis, "drp, voxel walls (mD)": f"{k:,.0f}", "The other solver (mD)": f"{other:,}"}
        | {"Difference": f"{k / other - 1:+.1%}"}
        for axis, (k, other) in enumerate(zip(ours, OTHER_SOLVER_MD, strict=True))
    ]
    write_table(PAGE, "buff berea axes", rows)
    porosity, k = BUFF_BEREA_PLUG.values()
    plug = {"Source": "The plug", "Porosity": f"{porosity:.3f}", "k (mD)": f"{k} ± 10%"}
    write_comparison("buff berea", rock, ours[0], plug, k)


def fontainebleau() -> None:
    rock = read_crop("fontainebleau.tif", "5.7 um", FONTAINEBLEAU_CROP)
    plugs = pd.read_csv(data_file("fontainebleau_bourbie1985.csv", "lab"))
    near = plugs[(plugs.porosity - rock.porosity).abs() <= POROSITY_WINDOW]
    power_law = np.polyfit(np.log(near.porosity), np.log(near.k_mD), 1)
    k = np.exp(np.polyval(power_law, np.log(rock.porosity)))
    row = {
        "Source": f"{len(near)} plugs: their trend (their range)",
        "Porosity": f"{rock.porosity:.3f} ({near.porosity.min():.3f}–{near.porosity.max():.3f})",
        "k (mD)": f"{k:.0f} ({near.k_mD.min():.0f}–{near.k_mD.max():.0f})",
    }
    write_comparison("fontainebleau", rock, drp.permeability(rock).millidarcy, row, k)


def mercury() -> None:
    rock = drp.segment(
        drp.read_volume(data_file("bentheimer_grey.tif", "grey"), voxel_size="3.06 um")
    )
    measured = pd.read_csv(data_file("bentheimer_mercury.csv", "lab"))
    curves = {"The laboratory's sample": (measured.s_wetting, measured.pc_psi_hg_air)}
    for name, all_faces in [("The scan, from all faces", True), ("The scan, from one face", False)]:
        curve = drp.drainage(rock, fluids="mercury", all_faces=all_faces)
        curves[name] = curve.saturation, curve.pressure / psi
    rows = [
        {"Pressure (psi) at a saturation of": name}
        | {f"{at}": f"{np.interp(-at, -saturation, pressure):.1f}" for at in SATURATIONS}
        for name, (saturation, pressure) in curves.items()
    ]
    write_table(PAGE, "mercury", rows)


def main() -> None:
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    buff_berea()
    fontainebleau()
    mercury()


if __name__ == "__main__":
    main()
