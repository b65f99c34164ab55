"""What a correlation is, and how it is evaluated and doubted."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from drp._notes import warn
from drp._result import json_ready
from drp.errors import DrpWarning, ExtrapolationWarning, InputError
from drp.rockphysics._arrays import Array, Mask, plain
from drp.rockphysics._quantities import QUANTITIES, checked

Status = Literal["confirmed", "original", "unverified", "local"]


@dataclass(frozen=True)
class Limit:
    """The range of an input or of the result. ``reason`` is given where drp set it."""

    quantity: str
    low: float = -math.inf
    high: float = math.inf
    reason: str = ""

    def __str__(self) -> str:
        quantity = QUANTITIES[self.quantity]
        if self.low == -math.inf:
            span = f"≤ {self.high:.4g}"
        elif self.high == math.inf:
            span = f"≥ {self.low:.4g}"
        else:
            span = f"{self.low:.4g}–{self.high:.4g}"
        text = f"{quantity.symbol} {span} {quantity.unit}".strip()
        return f"{text} (drp: {self.reason})" if self.reason else text


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A correlation's values, and the samples that give reason for doubt.

    ``values`` is NaN where ``impossible``: where the formula gives zero or less, or no number.
    """

    values: Array
    outside: Mask
    impossible: Mask
    above_dynamic: Mask


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correlation:
    """An empirical relation between rock properties. Call it with its inputs by name.

    Attributes:
        name: Its key in `drp.correlations`.
        predicts: What it gives, such as "vs", "young_static" or "ucs".
        inputs: What it takes, such as ("vp",).
        formula: As published. Where that is in other units than `units`, it says so.
        rock: The rock that it was fitted on.
        source: Who published it.
        status: "confirmed" by a second source; "original", a study's own fit with no second
            source; "unverified", known only from quotations; or "local", fitted to your cores.
        note: What else to know, such as why it is unverified.
    """

    name: str
    predicts: str
    inputs: tuple[str, ...]
    formula: str
    rock: str
    source: str
    status: Status
    note: str = ""
    _function: Callable[..., Array]
    _limits: tuple[Limit, ...] = field(default=())

    @property
    def units(self) -> dict[str, str]:
        """The unit of each input and of the result. Fractions (0–1) and ratios have ""."""
        return {name: QUANTITIES[name].unit for name in (*self.inputs, self.predicts)}

    @property
    def range(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each quantity that has limits."""
        return {limit.quantity: (limit.low, limit.high) for limit in self._limits}

    def __call__(self, **inputs: ArrayLike) -> Array:
        """Evaluate the correlation.

        A result of zero or less, which no rock has, becomes NaN. One warning tells of those, of
        samples outside `range`, of a static modulus above the dynamic one, and of a formula that is
        unverified.

        Args:
            **inputs: Each of `inputs` by name, as a number or an array, in `units`. A quantity that
                only has a range, or ``young_dynamic``, may be given too, to be checked.

        Returns:
            The prediction, in `units`. NaN passes through.
        """
        checkable = {*self.range, "young_dynamic"} - {self.predicts}
        if not set(self.inputs) <= set(inputs) <= {*self.inputs, *checkable}:
            raise InputError(
                f"{self.name} takes {', '.join(self.inputs)}; "
                f"it was given {', '.join(inputs) or 'nothing'}."
            )
        outcome = apply(self, dict(zip(inputs, checked(**inputs), strict=True)))
        if found := doubts(self, outcome):
            category = ExtrapolationWarning if outcome.outside.any() else DrpWarning
            warn(category(" ".join(found)))
        return plain(outcome.values)

    def summary(self) -> str:
        """The formula, its source, range and units, as ``drp correlations`` prints them."""
        *inputs, result = (f"{name} ({unit or 'ratio'})" for name, unit in self.units.items())
        lines = [
            f"{self.name} ({self.status})",
            self.formula,
            f"{self.source}; rock: {self.rock}",
            f"Range: {describe_range(self)}",
            f"Gives {result} from {', '.join(inputs)}",
            self.note,
        ]
        return "\n    ".join(filter(None, lines))

    def to_dict(self) -> dict[str, Any]:
        """The record as plain values for JSON. An open end of a range is None."""
        names = ("name", "predicts", "inputs", "formula", "units", "source", "rock", "status")
        return {name: json_ready(getattr(self, name)) for name in (*names, "note", "range")}

    def __repr__(self) -> str:
        return (
            f"Correlation({self.name}: {self.formula}; {self.source}; {self.rock}; "
            f"range: {describe_range(self)}; {self.status})"
        )


def describe_range(correlation: Correlation) -> str:
    return "; ".join(map(str, correlation._limits)) or "not stated"


def apply(correlation: Correlation, known: Mapping[str, Array]) -> Outcome:
    """Evaluate with no warning. ``known`` has arrays of one shape: the inputs, and any others."""
    inputs = [known[name] for name in correlation.inputs]
    with np.errstate(all="ignore"):
        values = np.asarray(correlation._function(*inputs), dtype=float)
    given = ~np.isnan(sum(inputs))
    possible = np.isfinite(values)
    if not correlation.predicts.startswith("brittleness"):
        possible &= values > 0
    outside = np.zeros(values.shape, dtype=bool)
    for limit in correlation._limits:
        limited = values if limit.quantity == correlation.predicts else known.get(limit.quantity)
        if limited is not None:
            outside |= (limited < limit.low) | (limited > limit.high)
    dynamic = known.get("young_dynamic") if correlation.predicts == "young_static" else None
    return Outcome(
        values=np.where(possible, values, np.nan),
        outside=outside & given,
        impossible=given & ~possible,
        above_dynamic=possible & (values > (np.nan if dynamic is None else dynamic)),
    )


def doubts(correlation: Correlation, outcome: Outcome) -> list[str]:
    """What the user should know about an outcome, as sentences."""
    name = correlation.name
    given = np.count_nonzero(outcome.impossible | ~np.isnan(outcome.values))
    findings = [
        (outcome.outside, f"is used outside its range, {describe_range(correlation)},", ""),
        (outcome.impossible, "gives no positive number", ", which are NaN"),
        (outcome.above_dynamic, "gives a static modulus above the dynamic one", ""),
    ]
    sentences = [
        f"{name} {finding} for {np.count_nonzero(rows):,} of {given:,} samples{result}."
        for rows, finding, result in findings
        if rows.any()
    ]
    if correlation.status == "unverified":
        sentences.append(
            f"{name} is unverified: drp has it from a quotation of {correlation.source}, so check "
            f"it there before you publish. {correlation.note}".strip()
        )
    return sentences
