"""The default search beside other solvers, or beside our other methods, by family.

python benchmarks/compare.py peers [--seconds 1] [--plot docs/comparison.png]
python benchmarks/compare.py methods [--seconds 1]
"""

import argparse
from statistics import mean

import numpy as np
from scipy.stats import wilcoxon

import suite
from contest import contest, is_installed
from gpuqap.methods.heuristics import HEURISTICS
from gpuqap.plots.figures import new_figure, save_figure
from harness import show
from peers import LARGEST_FOR_PYGMTOOLS, PEERS

SMALLEST = 32  # below this size, our searches all find the optimum at once
METHODS_SAMPLE = 6  # the largest instances of each family

Gaps = dict[str, dict[str, float]]
"""By solver and instance."""


def gaps_of(names: list[str], solvers: list[str], seconds: float) -> Gaps:
    costs = contest(names, solvers, seconds, (1,))
    return {s: {name: suite.gap(name, costs[name, s][0]) for name in names} for s in solvers}


def by_family(names: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in sorted(names, key=suite.family):
        groups.setdefault(suite.family(name), []).append(name)
    return groups


def mean_gap(gaps: dict[str, float], names: list[str]) -> float:
    return mean(gaps[name] for name in names if name in gaps)


def peers(seconds: float, plot: str | None, without: list[str]) -> None:
    names = [name for name in suite.best_known() if suite.size(name) >= SMALLEST]
    others = [peer for peer in PEERS if peer not in without and is_installed(peer)]
    gaps = gaps_of(names, ["auto", "rots.c", *(p for p in others if p != "pygmtools")], seconds)
    if "pygmtools" in others:
        fitting = [name for name in names if suite.size(name) <= LARGEST_FOR_PYGMTOOLS]
        gaps |= gaps_of(fitting, ["pygmtools"], seconds)
    gaps = {"gpuqap": gaps.pop("auto")} | gaps
    halves = {h: [name for name in names if suite.half(name) == h] for h in ("tuning", "held out")}
    rows = [
        [group, str(len(own)), *(f"{mean_gap(each, own):.3f}%" for each in gaps.values())]
        for group, own in (by_family(names) | halves).items()
    ]
    show(f"Mean gap, {seconds:g} s on one core each", ["", "instances", *gaps], rows)
    for peer, theirs in list(gaps.items())[1:]:
        ahead = [name for name, value in theirs.items() if value < gaps["gpuqap"][name]]
        print(f"{peer} is ahead on: {', '.join(ahead) or 'none'}")
    if plot:
        _draw(gaps, by_family(names), seconds, plot)


def _draw(gaps: Gaps, families: dict[str, list[str]], seconds: float, path: str) -> None:
    figure, width = new_figure(), 0.8 / len(gaps)
    axes, places = figure.subplots(), np.arange(len(families))
    for number, (solver, own) in enumerate(gaps.items()):
        heights = [mean_gap(own, names) for names in families.values()]
        bars = axes.bar(places - 0.4 + width * (number + 0.5), heights, width, label=solver)
        axes.bar_label(bars, fmt=lambda gap: f"{gap:.{2 if gap < 10 else 0}f}", fontsize=6)
    axes.set_yscale("symlog", linthresh=0.1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_xticks(places, families)
    axes.set(ylabel="mean gap (%)", title=f"{seconds:g} s on one core; lower is better")
    axes.margins(y=0.15)
    axes.legend(ncols=len(gaps), fontsize=8, loc="upper center")
    save_figure(figure, path)


def methods(seconds: float) -> None:
    """Test each method against evolve, one-sidedly and with no correction, which favours it."""
    families = {
        kind: sorted(names, key=suite.size)[-METHODS_SAMPLE:]
        for kind, names in by_family(list(suite.best_known())).items()
    }
    gaps = gaps_of([n for names in families.values() for n in names], list(HEURISTICS), seconds)
    ours, rows = gaps.pop("evolve"), []
    for kind, names in families.items():
        rival = min(gaps, key=lambda method, names=names: mean_gap(gaps[method], names))
        leads = ([ours[n] - own[n] for n in names if ours[n] != own[n]] for own in gaps.values())
        p = min((wilcoxon(lead, alternative="greater").pvalue for lead in leads if lead), default=1)
        figures = (f"{mean_gap(own, names):.3f}%" for own in (ours, gaps[rival]))
        rows.append([kind, next(figures), f"{rival}, {next(figures)}", f"{p:.2f}"])
    title = f"Mean gap, {seconds:g} s on one core, on each family's {METHODS_SAMPLE} largest"
    show(title, ["", "evolve", "the best other method", "lowest p that one is better"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("peers", "methods"))
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--plot")
    parser.add_argument("--without", nargs="*", default=[], choices=PEERS)
    given = parser.parse_args()
    if given.part == "peers":
        peers(given.seconds, given.plot, given.without)
    else:
        methods(given.seconds)
