"""What a sweep costs beside its runs: `workers` takes 2 minutes, and `scale` about 10."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

from gpuqap import read_runs
from harness import SCRATCH, show, side_by_side

ROUNDS = int(os.environ.get("ROUNDS", 3))
FACTORS = 'name = "es-vnd"\nmu = [5, 10]\nlambda = [10, 30]\ntries = [1, 2, 3, 4, 5]'


def write_config(name: str, top: str, method: str) -> Path:
    path = Path(SCRATCH.name, f"{name}.toml")
    path.write_text(f"{top}\n[[methods]]\n{method}\n")
    return path


def launch(*arguments: object) -> psutil.Popen:
    command = [sys.executable, "-m", "gpuqap_cli", *map(str, arguments)]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def seconds_of(*arguments: object) -> float:
    began = time.perf_counter()
    if launch(*arguments).wait():
        raise RuntimeError(f"gpuqap {arguments} failed")
    return time.perf_counter() - began


def workers() -> None:
    top = 'instances = ["tai100a", "tai60a"]\nseeds = {}\niterations = {}'
    tabu = 'name = "tabu"\nwalkers = 1'
    seconds_of("sweep", write_config("warm", top.format(1, 1), tabu))

    def rate(count: int) -> float:
        config = write_config(f"long-{time.monotonic_ns()}", top.format(20, 1_000_000), tabu)
        return 3600 * 40 / seconds_of("sweep", config, "--workers", count)

    row = ["runs an hour", *side_by_side(lambda: rate(2), lambda: rate(1), rounds=ROUNDS)]
    header = ["", "two workers", "one", "ratio", "range"]
    show("Sweeps of 40 runs of 1,000,000 tabu moves, start-up included", header, [row])
    config = write_config("short", top.format(500, 1), tabu)
    seconds = seconds_of("sweep", config, "--workers", 1)
    searching = read_runs(config.with_suffix(".sqlite"))["seconds"].sum()
    row = ["1,000 runs of one move", f"{seconds:.1f}", f"{seconds - searching:.1f}"]
    show("Milliseconds a run, on one worker", ["", "in all", "outside the search"], [row])


def scale() -> None:
    top = 'instances = ["tai1?a", "tai20a"]\nseeds = 1000\niterations = 1'
    config = write_config("many", top, FACTORS)
    results, rows = config.with_suffix(".sqlite"), []
    rows.append(["--dry-run", f"{seconds_of('sweep', config, '--dry-run'):.1f} s"])
    began, sweep, megabytes = time.perf_counter(), launch("sweep", config), []
    while sweep.poll() is None:
        megabytes.append(sweep.memory_info().rss / 1e6)
        time.sleep(1)
    rows.append(["the sweep", f"{time.perf_counter() - began:.0f} s"])
    early, late = megabytes[len(megabytes) // 10], megabytes[-3]
    rows.append(["the coordinator, after a tenth and at the end", f"{early:.0f} and {late:.0f} MB"])
    rows.append(["starting again", f"{seconds_of('sweep', config):.1f} s"])
    rows.append(["report", f"{seconds_of('report', results):.1f} s"])
    page = config.with_suffix(".html")
    rows.append(["report as HTML", f"{seconds_of('report', results, '--out', page):.1f} s"])
    show("A sweep of 100,000 runs", ["", "measured"], rows)


if __name__ == "__main__":
    parts = {"workers": workers, "scale": scale}
    for part in sys.argv[1:] or parts:
        parts[part]()
