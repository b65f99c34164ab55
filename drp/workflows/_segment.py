"""The job of ``drp segment``: labels, with their record and check figures beside them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import drp
from drp._files import FIGURE_TYPES, as_path, as_target, check_replaceable
from drp._result import json_ready
from drp.io.export._volume import check_target, files_of
from drp.workflows._output import write_files


@dataclass(frozen=True)
class SegmentedScan:
    scan: "drp.Volume"
    rock: "drp.Rock"
    sensitivity: "drp.ThresholdSensitivity | None"

    def summary(self) -> str:
        text = self.rock.summary()
        return text if self.sensitivity is None else f"{text}\n\n{self.sensitivity.summary()}"

    def to_dict(self) -> dict[str, Any]:
        rock = self.rock
        about = {"format_version": 1, "source": rock.source, "voxel_size": rock.voxel_size}
        record: dict[str, Any] = about | rock.segmentation
        if (nearby := self.sensitivity) is not None:
            part = {"axis": nearby.axis, "origin": nearby.origin, "shape": nearby.shape}
            record["sensitivity"] = part | {"rows": nearby.table}
        return json_ready(record)

    def write(self, files: dict[str, Path], *, overwrite: bool) -> None:
        """Write all of the `output_files`, or none."""
        scan, rock, nearby = self.scan, self.rock, self.sensitivity
        contents: dict[str, Any] = {
            "labels": lambda file: drp.write_volume(file, rock.to_volume()),
            "record": self,
            "check": lambda file: drp.plot_segmentation(scan, rock).savefig(file, dpi=200),
        }
        if nearby is not None:
            plot = drp.plot_threshold_sensitivity
            contents["sensitivity"] = lambda file: plot(nearby).savefig(file, dpi=200)
        write_files({path: contents[role] for role, path in files.items()}, overwrite=overwrite)


def output_files(
    source: str, out: str | None, figure: str | None, sensitivity: bool, overwrite: bool
) -> dict[str, Path]:
    """The files to write by their role, checked before the work starts."""
    files = {}
    if out is not None:
        labels = check_target(out, overwrite=overwrite)
        files = {
            "labels": labels,
            "record": labels.with_name(f"{labels.stem}-segmentation.json"),
            "check": labels.with_name(f"{labels.stem}-check.png"),
        }
    if figure is not None:
        files["check"] = as_target(figure, FIGURE_TYPES)
    if sensitivity and files:
        check = files["check"]
        files["sensitivity"] = check.with_stem(f"{check.stem.removesuffix('-check')}-sensitivity")
    for path in files.values():
        if as_path(source).resolve() in (file.resolve() for file in files_of(path)):
            raise drp.InputError(f"Writing {path} would replace the scan. Choose another name.")
        check_replaceable(path, overwrite=overwrite)
    return files
