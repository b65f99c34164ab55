"""What a job would do and cost, in words."""

from drp._checks import check_axis
from drp._progress import describe_duration
from drp._result import aligned
from drp.image._lazy import LazyArray
from drp.image._rock import Rock
from drp.simulate._available import describe_bytes
from drp.simulate._memory import Cost, checked_cost, cost_of, rock_to_solve
from drp.simulate._micro import MicroLabels, MicroPhases
from drp.simulate._settings import Settings
from drp.simulate.flow._resolution import check_refinement
from drp.workflows.study._changed import Change
from drp.workflows.study._plan import Plan


def describe_study(plan: Plan, *, on_cluster: bool) -> str:
    settings, folder = plan.settings, plan.folder
    done = len(folder.journal.rows) if folder else 0
    left = len(plan.cubes) - done
    added = ["micro-porous flow"] * bool(settings.micro) + list(settings.properties)
    memory = f"about {describe_bytes(plan.cost.bytes)} on each worker"
    seconds = plan.seconds_per_cube()
    if not on_cluster:
        memory, sharing = plan.cost.describe(), plan.sharing(left)
        if sharing.jobs > 1:
            memory += f", for each of {sharing.jobs} subvolumes at a time"
            seconds = plan.seconds_per_cube(sharing.threads) / sharing.jobs
    return _lines(
        Scan=_scan(plan.rock),
        Subvolumes=f"{settings.count} of {settings.size}³ voxels, {settings.layout} layout, seed "
        f"{settings.seed}, flow along axis {settings.axis}",
        **({"Copies": _copies(settings.change)} if settings.change else {}),
        Solver=_solver(plan.cost),
        **({"Properties": ", ".join(added).replace("_", " ")} if added else {}),
        Folder=f"{folder and folder.path}: {done} solved, {left} to solve",
        Memory=memory,
        Time=describe_duration(left * seconds)
        + (" on one worker like this machine" if on_cluster else ""),
    )


def describe_solve(
    rock: Rock,
    axis: int,
    settings: Settings,
    *,
    tensor: bool,
    refine: int | None,
    micro: MicroLabels | None,
) -> str:
    """The plan of ``drp permeability``. One that cannot fit is refused, as the solve would be."""
    rock = rock_to_solve(rock, micro or ())
    phases = MicroPhases.of(rock, micro)
    if refine is None:
        cost = cost_of(rock, settings, "tensor" if tensor else "k", phases)
        axes = (0, 1, 2) if tensor else (check_axis(axis),)
        cost = checked_cost(rock, cost, axes, exact=not isinstance(rock.pores, LazyArray))
    else:
        cost = check_refinement(rock, refine, settings, phases)
    return _lines(
        Scan=_scan(rock),
        Solver=_solver(cost),
        Memory=cost.describe(),
        Time=describe_duration(cost.seconds),
    )


def _copies(change: Change) -> str:
    return (
        f"one of each, changed to a porosity from {change.low:g} to {change.high:g} by the "
        f"{change.process} process"
    )


def _lines(**facts: str) -> str:
    return f"{aligned(facts)}\n\nThis is a dry run: nothing was solved or written."


def _scan(rock: Rock) -> str:
    return f"{rock.source}, {' × '.join(map(str, rock.pores.shape))} voxels"


def _solver(cost: Cost) -> str:
    settings = cost.settings
    walls = ", smooth walls" * (settings.walls == "smooth")
    return f"{settings.method}, {settings.boundary}, tolerance {settings.tolerance:g}{walls}"
