"""The costs that searches reach: `hard` takes 8 minutes, `thesis` seconds, `es-vnd` 2 minutes."""

import sys
from pathlib import Path
from statistics import mean, median

import gpuqap
from gpuqap.formats.config import read_config
from harness import gap, rots, show

HARD_SET = ("tai60a", "tai100a", "tai80b", "tai100b", "sko100a", "wil100", "tho150", "tai150b")
SEEDS = (1, 2, 3)
SECONDS = 10
IRIS_ON_TAI100A = 21556296

# The mean gap of ten runs of ten minutes, from Table 6 of the ES-VND paper.
ES_VND_PAPER = {
    "bur26a": 0.22, "bur26h": 0.06, "chr12c": 0.00, "chr25a": 52.13, "els19": 0.42,
    "esc128": 86.56, "esc16a": 0.00, "esc32g": 0.00, "had16": 0.04, "had18": 0.18,
    "had20": 0.12, "kra30b": 6.69, "kra32": 9.20, "lipa60a": 1.45, "lipa90a": 1.14,
    "nug20": 2.22, "nug24": 3.60, "nug30": 4.73, "tai25a": 5.11, "tai64c": 0.95,
}  # fmt: skip


def show_gaps(title: str, columns: list[str], gaps: dict[str, tuple[float, ...]]) -> None:
    gaps = gaps | {"mean": tuple(map(mean, zip(*gaps.values(), strict=True)))}
    rows = [[name, *(f"{value:.3f}%" for value in values)] for name, values in gaps.items()]
    show(title, ["instance", *columns], rows)


def hard() -> None:
    gaps = {}
    for name in HARD_SET:
        problem, ours, theirs = gpuqap.load(name), [], []
        for seed in SEEDS:
            result = gpuqap.solve(
                problem, "evolve", time=SECONDS, seed=seed, threads=1, device="cpu"
            )
            ours.append(gap(name, result.cost))
            theirs.append(gap(name, rots(problem, SECONDS, seed)["cost"]))
        gaps[name] = mean(ours), mean(theirs)
    show_gaps("Mean gap, 10 s, one thread each, 3 seeds", ["evolve", "rots.c"], gaps)


def thesis() -> None:
    problem, target = gpuqap.load("tai100a"), IRIS_ON_TAI100A - 1
    times = [
        gpuqap.solve(problem, "evolve", target=target, seed=seed, device="cpu").seconds
        for seed in range(1, 21)
    ]
    row = ["evolve, 20 seeds", f"{median(times):.3f}", f"{max(times):.3f}"]
    show(f"Seconds to beat {IRIS_ON_TAI100A} on tai100a", ["", "median", "slowest"], [row])


def es_vnd() -> None:
    preset = read_config(Path(__file__).parents[1] / "configs" / "es-vnd.toml")
    options = preset | {"time": SECONDS, "seed": 1, "target": "best-known", "device": "cpu"}
    gaps = {
        name: (gap(name, gpuqap.solve(gpuqap.load(name), **options).cost), published)
        for name, published in ES_VND_PAPER.items()
    }
    show_gaps("Gap of es-vnd with the paper's settings", ["10 s, seed 1", "paper, 10 min"], gaps)


if __name__ == "__main__":
    parts = {"hard": hard, "thesis": thesis, "es-vnd": es_vnd}
    for part in sys.argv[1:] or parts:
        parts[part]()
