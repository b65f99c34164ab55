"""The two plots of docs/validation/speed.md."""

import numpy as np
from _docs import write_figure
from _race import LbmpyRace
from _references import reference
from matplotlib.figure import Figure

_BLUE, _ORANGE = "#0072B2", "#D55E00"


def draw_race(races: dict[str, LbmpyRace], waits: dict[str, float]) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = figure.subplots(1, len(races), sharey=True)
    for ax, (name, race) in zip(axes, races.items(), strict=True):
        seconds, errors = race.error_curve()
        ran = seconds <= race.seconds * (1 + 1e-9)
        ax.loglog(seconds[ran], errors[ran], color=_ORANGE, label="lbmpy")
        if not ran.all():
            ax.loglog(seconds[~ran], errors[~ran], ":", color=_ORANGE, label="lbmpy, extrapolated")
        point = waits[name], reference(name).solve()[1].error
        ax.loglog(*point, "o", color=_BLUE)
        ax.annotate("drp, stated error", point, (6, -10), textcoords="offset points", color=_BLUE)
        ax.axhline(1e-3, color="grey", linewidth=0.8)
        ax.set(title=name, xlabel="Wait (s)", ylim=(5e-5, 1.5))
        ax.legend(frameon=False, loc="center left")
    axes[0].set_ylabel("Relative error of k")
    write_figure("speed/race.png", figure)


def draw_scaling(waits: dict[str, float]) -> None:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    ax = figure.subplots()
    for name, seconds in waits.items():
        point = reference(name).kept, seconds
        ax.loglog(*point, "o", color=_BLUE)
        above = not name.startswith("Berea")
        place = {"xytext": (-6, 4), "ha": "right"} if above else {"xytext": (6, -8)}
        ax.annotate(name, point, textcoords="offset points", fontsize=8, **place)
    voxels = np.array([3e4, 4e7])
    ax.loglog(voxels, voxels * 1e-6, color="grey", linewidth=0.8, label="1 µs per voxel")
    ax.set(xlabel="Connected pore voxels", ylabel="Array to k within 0.1% (s)")
    ax.legend(frameon=False)
    write_figure("speed/scaling.png", figure)
