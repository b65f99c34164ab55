"""Measure drp's speed and memory beside lbmpy and poromics, for docs/validation/speed.md.

Needs the bench extra, DRP_DATA, Linux and an otherwise idle machine. Repeats are interleaved, and
each figure is a median over the rounds. Exits with 1 if a target is missed.
"""

import argparse
import math
import sys
from collections import defaultdict
from statistics import median

import _fresh_process as fresh
import _machine
import numba
from _docs import write_table, write_text
from _race import LbmpyRace, step_seconds, stepper
from _references import reference
from _speed_figures import draw_race, draw_scaling

from drp.simulate._threads import thread_limit

PAGE = "validation/speed.md"
SOLVED = [
    *(f"Berea {size}³" for size in (64, 100, 128, 200, 400)),
    "Bentheimer 240³",
    "Estaillades 250³",
]
STEPPED = {"Berea 200³": 100, "Berea 400³": 20}
RACED = {"Berea 100³": 130, "Berea 200³": 200}
STARTS = {
    "`import drp`": (["-c", "import drp"], 1),
    "`drp --help`": (["-m", "drp", "--help"], 1),
    "A small solve in a new process": (["-c", fresh.SMALL_SOLVE], 3),
}

Times = dict[tuple[str, str], list[float]]


def measure_round(times: Times, races: dict[str, LbmpyRace], rounds: int, cap: float) -> None:
    times["bandwidth", ""].append(_machine.bandwidth())
    with thread_limit(1):
        times["bandwidth", "one thread"].append(_machine.bandwidth())
    for name, steps in STEPPED.items():
        times["step", name].append(step_seconds(stepper(reference(name)), steps))
    for name in SOLVED:
        crop = reference(name)
        times["first solve", name].append(crop.solve()[0])
        for _ in range(3 if crop.kept < 2 * 10**6 else 1):
            times["solve", name].append(crop.solve()[0])
            if name == "Berea 200³":
                times["one thread", name].append(crop.solve(threads=1)[0])
        if name in races:
            race = races[name]
            if step := race.run(math.ceil(race.needed / rounds), cap / rounds):
                times["lbmpy step", name].append(step)
    for name, (arguments, _) in STARTS.items():
        times["start", name].append(fresh.seconds(*arguments))


class Scores:
    """Rows of measured figures beside their targets."""

    def __init__(self) -> None:
        self.rows: list[dict[str, object]] = []
        self.missed = False

    def add(self, measure: str, value: float, form: str, note: str = "", **limit: float) -> None:
        """``limit`` is least= or most=, and ``form`` formats both it and the value."""
        ((side, target),) = limit.items()
        met = value >= target if side == "least" else value <= target
        self.missed |= not met
        self.rows.append(
            {
                "Measure": measure,
                "Measured": form.format(value) + (f" ({note})" if note else ""),
                "Target": f"{'≥' if side == 'least' else '≤'} {form.format(target)}",
                "Met": "yes" if met else "**no**",
            }
        )


def score_solver(scores: Scores, typical: dict, races: dict[str, LbmpyRace]) -> None:
    bandwidth = typical["bandwidth", ""]

    def roofline(name: str) -> float:
        return _machine.BYTES_PER_STEP * reference(name).kept / _machine.capped(bandwidth)

    for name in STEPPED:
        share = roofline(name) / typical["step", name]
        note = f"{share * _machine.capped(bandwidth) / bandwidth:.0%} uncapped"
        scores.add(f"`stepping`, {name}: share of the roofline", share, "{:.0%}", note, least=0.85)
    if races:
        name = "Berea 200³"
        steps = typical["step", name], typical["lbmpy step", name]
        rates = [reference(name).kept / seconds / 1e6 for seconds in steps]
        note = "{:.0f} against {:.1f} million a second".format(*rates)
        measure = f"Pore-voxel updates against lbmpy, {name}"
        scores.add(measure, rates[0] / rates[1], "{:.1f}×", note, least=7)
    for name, most in [("Berea 200³", 130), ("Bentheimer 240³", 600), ("Berea 400³", 600)]:
        wait = typical["first solve", name]
        measure = f"Array to k, {name}: roofline steps"
        note = f"{wait:.3g} s; {typical['solve', name]:.3g} s when repeated"
        scores.add(measure, wait / roofline(name), "{:.0f}", note, most=most)
    for name, race in races.items():
        ratio = race.needed * race.seconds / race.steps / typical["solve", name]
        bound = race.seconds / typical["solve", name]
        note = f"extrapolated; over {bound:.0f}× measured" if race.steps < race.needed else ""
        scores.add(f"Wait against lbmpy, {name}", ratio, "{:.0f}× shorter", note, least=RACED[name])
    wait = typical["solve", "Estaillades 250³"]
    scores.add("Array to k, Estaillades 250³", wait, "{:.2g} s", most=5 * slowness(typical))
    small, large = (typical["solve", n] / reference(n).kept for n in ("Berea 128³", "Berea 400³"))
    scores.add("Time per pore voxel, from 128³ to 400³", large / small, "{:.2f}×", most=2)
    gain = typical["one thread", "Berea 200³"] / typical["solve", "Berea 200³"]
    measure = f"{numba.get_num_threads()} threads against one, Berea 200³"
    note = f"the bandwidth gains {bandwidth / typical['bandwidth', 'one thread']:.2f}×"
    scores.add(measure, gain, "{:.2f}×", note, least=1.6)


def slowness(typical: dict) -> float:
    """Targets in seconds are for 30 GB/s, and are scaled to the machine by this factor."""
    return 30e9 / _machine.capped(typical["bandwidth", ""])


def score_processes(scores: Scores, typical: dict) -> None:
    for name in ("Berea 200³", "Berea 400³"):
        for method, most in [("steady", 220), ("stepping", 170)]:
            used = fresh.bytes_per_kept_voxel(reference(name).pores, method)
            measure = f"Peak memory per kept voxel, `{method}`, {name}"
            scores.add(measure, used, "{:.0f} bytes", most=most)
    scale = slowness(typical)
    for name, (_, most) in STARTS.items():
        scores.add(name, typical["start", name], "{:.2g} s", most=most * scale)
    wait = fresh.compilation_seconds("-m", "drp", "demo")
    scores.add("First compilation, all that `drp demo` uses", wait, "{:.0f} s", most=20 * scale)


def peer_rows(typical: dict, races: dict[str, LbmpyRace], cap: float) -> list[dict[str, object]]:
    rows = []
    for name, race in races.items():
        crop = reference(name)
        lbmpy = f"{race.needed * race.seconds / race.steps:.3g} s"
        if race.steps < race.needed:
            lbmpy = f"over {race.seconds:.0f} s; {lbmpy} extrapolated from {race.steps} steps"
        poromics = f"over {cap:.0f} s"
        if result := fresh.poromics_solve(crop.pores, cap):
            off = result["k_voxel"] / crop.k_voxel - 1
            poromics = f"{result['seconds']:.3g} s ({result['steps']} steps, k {off:+.0%})"
        rows.append(
            {
                "Crop": name,
                "drp": f"{typical['solve', name]:.3g} s",
                "lbmpy": f"{lbmpy} ({race.needed} steps at τ = {race.relaxation_time:.3f})",
                "poromics": poromics,
            }
        )
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cap", type=float, default=60, help="seconds for each run of a peer")
    parser.add_argument("--no-peers", action="store_true", help="drp alone; leaves docs/ as it is")
    options = parser.parse_args()

    reference("Berea 64³").solve()  # Compiles, if need be.
    raced = [] if options.no_peers else RACED
    races = {name: LbmpyRace(reference(name), numba.get_num_threads()) for name in raced}
    times: Times = defaultdict(list)
    for number in range(options.rounds):
        print(f"Round {number + 1} of {options.rounds}", file=sys.stderr)
        measure_round(times, races, options.rounds, options.cap)
    for race in races.values():
        race.check()
    typical = {key: median(values) for key, values in times.items()}

    scores = Scores()
    score_solver(scores, typical, races)
    score_processes(scores, typical)
    write_table(None, "targets", scores.rows)
    if races:
        # The manual gets the measurements; the targets and verdicts are only printed.
        measured = [{name: row[name] for name in ("Measure", "Measured")} for row in scores.rows]
        write_table(PAGE, "targets", measured)
        write_table(PAGE, "peers", peer_rows(typical, races, options.cap))
        gigabytes = typical["bandwidth", ""] / 1e9
        machine = _machine.describe("lbmpy", "poromics")
        write_text(PAGE, "machine", f"Measured on {machine}, at {gigabytes:.0f} GB/s.\n")
        waits = {name: typical["solve", name] for name in SOLVED}
        draw_race(races, waits)
        draw_scaling(waits)
    return int(scores.missed)


if __name__ == "__main__":
    sys.exit(main())
