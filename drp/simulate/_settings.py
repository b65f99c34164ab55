"""The solvers' options. Each is declared once, as a field of `Settings`.

A `Job` makes the fields into a function's keywords and a command's flags, and turns what the user
gave into the one object that travels to the solver. Nothing heavy may be imported here, since
``drp --help`` reads this module.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Literal, TypedDict, TypeVar

from drp._checks import check_choice, check_number, check_whole_number
from drp.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
TIGHTEST_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Option:
    """A keyword that is also a flag. ``type`` reads the flag's text; with None there is no flag."""

    default: Any
    help: str
    type: Any = str
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _SolverOption(Option):
    """``check`` gives a value's plain form. In ``help``, ``{result}`` is what the job computes."""

    check: Callable[[Any], Any] = lambda value: value
    solvers: tuple[str, ...] = ("flow", "conduction", "elastic")
    stored: Literal["always", "if changed", "never"] = "if changed"


def _option(default: Any, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"option": _SolverOption(default, help, **more)})


def _check_tolerance(value: Any) -> float:
    if check_number(value, "tolerance", above=0, below=1) < TIGHTEST_TOLERANCE:
        raise InputError(
            f"A tolerance of {value:g} is lost in rounding: use {TIGHTEST_TOLERANCE:g} or more."
        )
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to solve. A stored job that lacks an option had its default, so no default may change."""

    tolerance: float = _option(
        1e-3,
        "The most that the estimated relative error of {result} may be, against the fully "
        "converged value.",
        type=float,
        check=_check_tolerance,
        stored="always",
    )
    method: Literal["steady", "stepping"] = _option(
        "steady",
        "'steady' solves for the steady state; 'stepping' steps in time until it is reached, "
        "which gives the same k far more slowly.",
        choices=("steady", "stepping"),
        solvers=("flow",),
        stored="always",
    )
    max_iterations: int | None = _option(
        None,
        "The number of iterations at which a solve gives up, with a warning.",
        type=int,
        check=partial(check_whole_number, name="maximum number of iterations", least=1),
        stored="always",
    )
    boundary: Literal["sealed", "periodic", "mirror", "clamped"] = _option(
        "sealed",
        "'sealed' is a core in a sleeve: nothing crosses the four sides, and the inlet and the "
        "outlet each have a fixed pressure or voltage. 'periodic' wraps all three axes.",
        choices=("sealed", "periodic"),
    )
    walls: Literal["voxel", "smooth"] = _option(
        "voxel",
        "'voxel' puts the walls on the faces of the voxels, as other programs do. 'smooth' finds "
        "where they lie within the voxels, from the grey values or else the labels, which comes "
        "closer to the rock.",
        choices=("voxel", "smooth"),
        solvers=("flow", "conduction"),
    )
    relaxation_time: float | None = _option(
        None,
        "The relaxation time of the stepping method, above 0.5. It changes the wait but not k.",
        type=float,
        check=partial(check_number, name="relaxation time", above=0.5),
        solvers=("flow",),
    )
    threads: int | None = _option(
        None,
        "The most threads to use; all cores by default, or on a cluster each worker's share.",
        type=int,
        check=partial(check_whole_number, name="thread count", least=1),
        stored="never",
    )
    progress: bool = _option(
        True,
        "Whether a long run shows a progress bar, in a terminal or in Jupyter.",
        type=None,
        stored="never",
    )

    def __post_init__(self) -> None:
        if self.relaxation_time is not None and self.method != "stepping":
            raise InputError(
                "The relaxation_time applies only to method='stepping'. "
                "The steady state does not depend on it: leave it out."
            )
        if self.walls == "smooth" and self.method == "stepping":
            raise InputError(
                "Smooth walls need method='steady'. Leave the method out, or use walls='voxel'."
            )

    def record(self) -> dict[str, Any]:
        """What a folder stores, and compares when its job is resumed."""
        return {
            name: getattr(self, name)
            for name, option in OPTIONS.items()
            if option.stored == "always"
            or (option.stored == "if changed" and getattr(self, name) != option.default)
        }


class Keywords(TypedDict, total=False):
    """The same fields for type checkers, which cannot see the keywords that a `Job` adds."""

    tolerance: float
    method: Literal["steady", "stepping"]
    max_iterations: int | None
    boundary: Literal["sealed", "periodic", "mirror", "clamped"]
    walls: Literal["voxel", "smooth"]
    relaxation_time: float | None
    threads: int | None
    progress: bool


OPTIONS: dict[str, _SolverOption] = {
    each.name: each.metadata["option"] for each in fields(Settings)
}


class Job:
    """The options of one public function: those of its solver, less the ``fixed`` ones.

    Further arguments change an option for this job alone, as in ``tolerance={"default": 0.01}``.
    """

    def __init__(
        self, solver: str, result: str, fixed: tuple[str, ...] = (), **changes: Mapping[str, Any]
    ) -> None:
        self.options = {
            name: replace(
                each, **{"help": each.help.format(result=result), **changes.get(name, {})}
            )
            for name, each in OPTIONS.items()
            if solver in each.solvers and name not in fixed
        }

    def settings(self, given: Mapping[str, Any]) -> Settings:
        """A user's keywords, checked, with this job's defaults for the rest."""
        if unknown := given.keys() - self.options.keys():
            raise TypeError(f"Got an unexpected keyword argument {min(unknown)!r}.")
        values: dict[str, Any] = {}
        for name, option in self.options.items():
            value = given.get(name, option.default)
            if option.choices:
                check_choice(value, name.replace("_", " "), option.choices)
            values[name] = None if value is option.default is None else option.check(value)
        return Settings(**values)

    def part_of(self, study: Settings) -> Settings:
        """This job's settings within a study. It keeps its own boundary."""
        shared = self.options.keys() & CUBES.options.keys()
        return self.settings({name: getattr(study, name) for name in shared})

    def keywords(self, function: _Function) -> _Function:
        """Spell out a function's ``**options`` in its signature and in its docstring."""
        signature, types = inspect.signature(function), Settings.__annotations__
        *own, rest = signature.parameters.values()
        lines = ["", "Keyword Args:"]
        for name, option in self.options.items():
            kind = Literal[option.choices] if option.choices else types[name]
            shown = {"default": option.default, "annotation": kind}
            own.append(inspect.Parameter(name, rest.KEYWORD_ONLY, **shown))
            lines += textwrap.wrap(f"    {name}: {option.help}", 96, subsequent_indent=" " * 8)
        vars(function)["__signature__"] = signature.replace(parameters=own)
        entry = re.compile(r"^    \*\*options: .*$", re.MULTILINE)
        function.__doc__ = entry.sub(lambda _: "\n".join(lines), inspect.getdoc(function) or "")
        return function


FLOW = Job("flow", "k")
REFINEMENT = Job("flow", "each k", walls={"default": "smooth"})
# A smooth wall does not depend on the threshold.
THRESHOLDS = Job("flow", "k", fixed=("walls",))
# A cube cut from a rock does not join up with itself, so it is never periodic.
CUBES = Job("flow", "each result", fixed=("boundary",))
TWO_PHASES = Job("flow", "each ratio", fixed=("boundary", "method", "relaxation_time", "walls"))
ANALYSIS = Job(
    "flow", "each result", fixed=("method", "relaxation_time", "walls"), tolerance={"default": 2e-3}
)
CONDUCTION = Job("conduction", "the formation factor")
ELASTICITY = Job(
    "elastic",
    "each modulus",
    boundary={
        "default": "mirror",
        "choices": ("mirror", "periodic", "clamped"),
        "help": "'mirror' reflects the image in its faces, so that no grain is cut; the stiffness "
        "is then orthotropic in the image's axes. 'periodic' wraps all three axes. 'clamped' "
        "makes the faces follow a uniform strain, which gives an upper bound.",
    },
)
