"""What a tabu move costs the core, beside its vector units' limit; and how that grows with n."""

import subprocess
import tempfile
import tracemalloc
from pathlib import Path
from statistics import median

import gpuqap
from gpuqap.backends.prepare import prepare
from harness import show

# Counters are seldom open to a virtual machine, so time stands in: an integer product has a
# latency of three cycles on every x86 core of the last fifteen years.
PROBE = r"""
#include <stdio.h>
#include <time.h>
#define TWICE(x) x x
#ifdef __AVX512BW__
#define BITS 512
#define PRODUCT "vpmaddwd %%zmm0, %%zmm1, %%zmm2\n"
#else
#define BITS 256
#define PRODUCT "vpmaddwd %%ymm0, %%ymm1, %%ymm2\n"
#endif
static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }
int main(void) {
    long x = 3;
    double began = now();
    for (long i = 0; i < 100000000; i++) __asm__ volatile("imul %0, %0" : "+r"(x));
    double cycle = (now() - began) / 3e8;
    began = now();
    for (long i = 0; i < 10000000; i++)
        __asm__ volatile(TWICE(TWICE(TWICE(PRODUCT))) ::: "xmm2");
    printf("%g %g %d\n", cycle, (now() - began) / 8e7 / cycle, BITS);
}
"""
ROUNDS = 5


def probe() -> tuple[float, float, float]:
    """Return the seconds of a cycle, the cycles of the widest multiplication, and its bits."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "probe")
        command = ["cc", "-O2", "-march=native", "-xc", "-o", program, "-"]
        subprocess.run(command, input=PROBE.encode(), check=True)
        runs = [subprocess.check_output([program]).split() for _ in range(3)]
    cycle, product, width = (median(map(float, column)) for column in zip(*runs, strict=True))
    return cycle, product, width


def move_seconds(problem: gpuqap.Problem) -> float:
    """Take the difference of two walks, so that setting out counts for nothing."""
    moves = max(5000, 10**9 // problem.n**2)
    options = {"seed": 1, "threads": 1, "device": "cpu", "parameters": {"walkers": 1}}

    def seconds(count: int) -> float:
        return gpuqap.solve(problem, "tabu", iterations=count, **options).seconds

    return median((seconds(moves) - seconds(1)) / moves for _ in range(ROUNDS))


def peak_bytes(problem: gpuqap.Problem) -> int:
    tracemalloc.start()
    gpuqap.solve(problem, "tabu", iterations=1, threads=1, parameters={"walkers": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    (cycle, product, width), rows = probe(), []
    for name in ("tai100a", "sko100a", "uniform200-1", "uniform500-1", "uniform2000-1"):
        problem = gpuqap.load(name)
        pairs, bits = problem.n * (problem.n - 1) / 2, 8 * prepare(problem).flow.itemsize
        seconds = move_seconds(problem)
        # A pair takes one lane of a multiplication in the sweep, and two 16-bit products beside.
        limit = product * (bits + 2 * 16) / width
        figures = (1e6 * seconds, seconds / cycle / pairs, limit, peak_bytes(problem) / 1e6)
        rows.append([name, str(bits), *(f"{value:,.2f}" for value in figures)])
    header = ["instance", "lane bits", "microseconds a move", "cycles a swap", "limit", "peak MB"]
    title = f"At {1e-9 / cycle:.1f} GHz, {product:.1f} cycles a {width:.0f}-bit multiplication"
    show(title, header, rows)
