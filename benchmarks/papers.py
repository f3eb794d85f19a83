"""Each method beside its paper's figures. Parts: atipr, costs, bayes, scaling, limits."""

import math
import sys
from statistics import mean

import gpuqap
from gpuqap.instances.catalog import entries
from gpuqap.instances.synthetic import generate
from gpuqap.methods.registry import METHODS
from harness import busy_cores, show, side_by_side, two_separate_runs

# The best of five runs, from Tables 6.1 to 6.16 of the ATIPR dissertation.
ATIPR = {
    "chr12a": 9552, "had12": 1652, "nug12": 578, "rou12": 235528, "scr12": 31410,
    "chr15a": 9896, "nug15": 1150, "rou15": 354210, "scr15": 51140, "tai15a": 388214,
    "chr20a": 2244, "had20": 6922, "nug20": 2570, "rou20": 725522, "scr20": 110030,
    "kra30a": 88900, "kra30b": 91490, "nug30": 6124, "tai30a": 1824150, "tho30": 149936,
    "ste36a": 9898, "ste36b": 16294, "ste36c": 8334128,
    "tai40a": 3218062, "tho40": 242044, "tai50a": 5069038, "wil50": 48986,
}  # fmt: skip
# From Appendix A of the Íris thesis, or the figure that we hold the method to.
IRIS = {"tai100a": 21556296, "sko100a": 152776, "tho150": 8185360}
OTHERS = {"sko100a": 152776, "tho150": 8185360, "nug30": 6128}
COSTS = {"iris": IRIS, "fant": {"sko100a": 152552}} | dict.fromkeys(
    ("anneal", "portfolio", "grasp-pr"), OTHERS
)
BAYES_INSTANCES = (
    "chr12a chr15a chr20a chr25a els19 esc16a esc32a kra30a nug18 "
    "nug25 nug30 rou20 sko42 ste36a tai25a tai30a tho30 wil50"
)
# Table 6.10, at c = 1000: restarts as a share of 1,000, and quality.
BAYES_PAPER = {"l1:1000": "76%, 97", "l3:1000": "23%, 95", "l4:1000": "30%, 97"}
EVERY_SEARCH = [name for name in METHODS if name != "exact"]


def solve(name: str, method: str, threads: int = 2, **options: object) -> gpuqap.Result:
    return gpuqap.solve(gpuqap.load(name), method, threads=threads, device="cpu", **options)


def atipr() -> None:
    rows = []
    for name, published in ATIPR.items():
        rows.append([name, str(published)])
        for second_test in (False, True):
            options = {"iterations": entries()[name].n, "parameters": {"second_test": second_test}}
            runs = [solve(name, "atipr", seed=seed, **options) for seed in range(1, 6)]
            best, seconds = min(run.cost for run in runs), mean(run.seconds for run in runs)
            rows[-1] += [f"{'miss: ' * (best > published)}{best}", f"{seconds:.3f}"]
    header = ["instance", "paper", "default", "seconds a run", "`second_test`", "seconds a run"]
    show("atipr, best of 5 full runs", header, rows)


def costs() -> None:
    """Runs stop on reaching the figure, or after 10 s."""
    rows = []
    for method, figures in COSTS.items():
        for name, figure in figures.items():
            runs = [solve(name, method, time=10, target=figure, seed=seed) for seed in (1, 2, 3)]
            times = [
                f"{run.seconds:.2f}" if run.cost <= figure else f"miss ({run.cost})" for run in runs
            ]
            rows.append([f"`{method}` on {name}", str(figure), *times])
    show("Seconds to reach the figure", ["", "figure", "seed 1", "seed 2", "seed 3"], rows)


def bayes() -> None:
    """Quality is 100 less the gap in percent. The prices give at most about 1,000 restarts."""
    rows = []
    rules = [*BAYES_PAPER, "l3:4000", "l4:3000"]
    for label, limit in {
        "1,000 restarts": {"iterations": 1000},
        **{r: {"bayes": r} for r in rules},
    }.items():
        runs = [
            solve(name, "grasp", seed=seed, **limit)
            for name in BAYES_INSTANCES.split()
            for seed in range(1, 11)
        ]
        share, quality = (
            mean(run.iterations for run in runs) / 1000,
            100 - mean(run.gap_percent for run in runs),
        )
        rows.append([label, f"{share:.0%}", f"{quality:.1f}", BAYES_PAPER.get(label, "")])
    show("grasp, 18 instances, 10 seeds", ["stop", "restarts", "quality", "paper"], rows)


def scaling() -> None:
    rows = []
    for method in EVERY_SEARCH:

        def rate(threads: int, method: str = method) -> float:
            result = solve("tai100a", method, threads, time=0.2, seed=1)
            return result.moves / result.seconds

        ours = side_by_side(lambda: rate(2), lambda: rate(1), 21)
        limit = side_by_side(lambda: two_separate_runs(rate), lambda: rate(1), 7)
        rows.append([f"`{method}`", *ours[2:], limit[2], f"{busy_cores(lambda: rate(2)):.2f}"])
    show(
        "Moves a second on tai100a, two threads against one",
        ["", "median", "range", "two separate runs", "cores kept busy"],
        rows,
    )


def limits() -> None:
    problem, rows = generate("uniform", 1000, 1), []
    for method in EVERY_SEARCH:
        overruns = [
            gpuqap.solve(problem, method, time=t, device="cpu").seconds - t for t in (0.5, 2)
        ]
        rows.append([f"`{method}`", f"{math.ceil(100 * max(overruns)) / 100:.2f}"])
    show("Seconds past --time 0.5 or 2 at n = 1,000", ["", "most"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (atipr, costs, bayes, scaling, limits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
