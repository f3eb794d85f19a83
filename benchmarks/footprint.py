"""Start-up time and peak memory of the real command, on Linux. About two minutes."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from harness import SCRATCH, show


def run(*arguments: str) -> tuple[float, float, bytes]:
    """Return a command's seconds, peak megabytes and output. Its kernel cache starts out empty."""
    environment = os.environ | {"GPUQAP_CACHE": SCRATCH.name}
    began = time.perf_counter()
    command = [sys.executable, "-m", "gpuqap_cli", *arguments]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024, output


def search_row(title: str, *arguments: str) -> list[str]:
    seconds, megabytes, output = run("evolve", *arguments, "--json", "--quiet")
    return [title, f"{seconds:.2f}", f"{json.loads(output)['seconds']:.2f}", f"{megabytes:.0f}"]


if __name__ == "__main__":
    large = str(Path(SCRATCH.name, "large.dat"))
    run("instances", "generate", "uniform", "--size", "2000", "--out", large)
    rows = [
        ["--help", f"{median(run('--help')[0] for _ in range(9)):.2f}", "", ""],
        search_row("tai100a, one generation, first run", "tai100a", "--iterations", "1"),
        search_row("tai100a, one generation, compiled", "tai100a", "--iterations", "1"),
        search_row("tai100a, --time 10", "tai100a", "--time", "10"),
        search_row("n = 2,000, --time 10, first run", large, "--time", "10"),
        search_row("n = 2,000, --time 10, compiled", large, "--time", "10"),
    ]
    show("The command", ["run", "seconds in all", "of which search", "peak MB"], rows)
