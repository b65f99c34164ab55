"""The result of a core calibration, and its file. docs/theory/cores.md has the format."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Literal

import pandas as pd

from drp._files import FilePath, as_path, write_whole
from drp._result import as_json, json_ready
from drp._stored import read_stored
from drp.errors import InputError
from drp.rockphysics._correlation import Correlation
from drp.rockphysics._published import CORRELATIONS
from drp.rockphysics._quantities import QUANTITIES
from drp.rockphysics.lab._local_law import FORMS, LocalLaw

TARGETS = ("ucs", "young_static")
CALIBRATION_FILE = "calibration.json"
_FORMAT, _FORMAT_VERSION = "drp core calibration", 1
_SHOWN = {"count": "cores", "mae": "MAE", "relative_error": "relative", "bias": "bias"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoreCalibration:
    """Routes to UCS and static modulus, ranked against cores by `drp.calibrate_cores`.

    Attributes:
        ranking: One row a route, by name, the best first for each quantity that it ``predicts``.
            ``mae``, ``rmse`` and ``bias`` (predicted less measured) are in MPa or GPa.
            ``relative_error`` is the MAE over that of the same cores' median, and sets the order.
            A local law is scored on each core as fitted without that core.
        cores: The values used, in drp's units, by their row in the table.
        notes: What was decided or set aside, as sentences.
    """

    ranking: pd.DataFrame
    cores: pd.DataFrame
    notes: tuple[str, ...]
    _laws: tuple[LocalLaw, ...]

    @property
    def fits(self) -> pd.DataFrame:
        """The local laws, y = a + b·x or y = a·x^b, with x from ``low`` to ``high``.

        ``r2``, ``rmse`` and the leave-one-out ``cv_rmse`` are of y for a line, and of log₁₀ y for
        a power law.
        """
        names = pd.Index([law.name for law in self._laws], name="name")
        return pd.DataFrame([asdict(law) for law in self._laws], index=names)

    @property
    def correlations(self) -> dict[str, Correlation]:
        """Every route of the ranking, in its order, ready to be called."""
        known = CORRELATIONS | {law.name: law.correlation() for law in self._laws}
        return {name: known[name] for name in self.ranking.index}

    def best(
        self, predicts: Literal["ucs", "young_static"], inputs: str | Iterable[str] | None = None
    ) -> Correlation:
        """The route that predicts a quantity best on these cores.

        Args:
            predicts: ``"ucs"`` or ``"young_static"``.
            inputs: The quantities that the route may use, such as ``"vp"``. By default it may use
                any.

        Returns:
            The published correlation or local law.
        """
        allowed = {inputs} if isinstance(inputs, str) else set(inputs or QUANTITIES)
        for record in self.correlations.values():
            if record.predicts == predicts and set(record.inputs) <= allowed:
                return record
        routes = dict.fromkeys(self.ranking["predicts"] + " from " + self.ranking["inputs"])
        raise InputError(f"These cores give no such route. They give: {'; '.join(routes)}.")

    def summary(self) -> str:
        """The ranking and the notes as text."""
        parts = []
        for target, rows in self.ranking.groupby("predicts"):
            shown = rows[list(_SHOWN)].rename(columns=_SHOWN).assign(status=rows["status"])
            width = rows["formula"].str.len().max()
            shown["formula".ljust(width)] = rows["formula"].str.ljust(width)
            table = shown.rename_axis(None).to_string(float_format="{:.2f}".format)
            lines = [QUANTITIES[str(target)].heading, *map(str.rstrip, table.splitlines())]
            parts.append("\n".join(lines))
        legend = (
            "Relative: the MAE over that of the cores' median. Local laws are scored on cores "
            "left out of their fit."
        )
        return "\n\n".join([*parts, "\n".join([legend, *self.notes])])

    def to_dict(self) -> dict[str, Any]:
        """All of it as JSON data, as `save` writes it."""
        return {
            "format": _FORMAT,
            "format_version": _FORMAT_VERSION,
            "ranking": json_ready(self.ranking.reset_index()),
            "laws": [asdict(law) for law in self._laws],
            "cores": json_ready(self.cores.rename_axis("row").reset_index()),
            "notes": list(self.notes),
        }

    def save(self, path: FilePath) -> None:
        """Write a JSON file for `load` and ``drp well geomechanics``.

        Args:
            path: The JSON file to write.
        """
        write_whole(as_path(path), as_json(self))

    @classmethod
    def load(cls, path: FilePath) -> CoreCalibration:
        """Read a stored calibration.

        Args:
            path: The file that `save` wrote, or the folder of ``drp cores``.

        Returns:
            The calibration.
        """
        file = as_path(path)
        file = file / CALIBRATION_FILE if file.is_dir() else file
        with read_stored(file, "core calibration", _FORMAT_VERSION, _FORMAT) as stored:
            return _from_dict(stored)

    def __repr__(self) -> str:
        best = [self.best(target) for target in self.ranking["predicts"].unique()]
        routes = "; ".join(f"{record.formula} ({record.name})" for record in best)
        return f"CoreCalibration({len(self.cores):,} cores, best: {routes})"


def _from_dict(stored: dict[str, Any]) -> CoreCalibration:
    ranking = pd.DataFrame(stored["ranking"]).set_index("name")
    calibration = CoreCalibration(
        ranking=ranking.astype({"mae": float, "relative_error": float, "rmse_log10": float}),
        cores=pd.DataFrame(stored["cores"]).set_index("row").astype(float),
        notes=tuple(map(str, stored["notes"])),
        _laws=tuple(LocalLaw(**law) for law in stored["laws"]),
    )
    # Building each route shows damage now, not in the middle of a job.
    if not calibration.correlations or not all(map(_is_sound, calibration._laws)):
        raise ValueError("no usable route")
    return calibration


def _is_sound(law: LocalLaw) -> bool:
    return law.form in FORMS and all(map(math.isfinite, (law.a, law.b, law.low, law.high)))
