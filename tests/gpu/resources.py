"""Compile the kernels that this process has used for real cards, and read what they take.

To print the table of docs/gpu.md:  PYTHONPATH=tests python -m gpu.resources
"""

import re
from typing import NamedTuple

from gpu import mock_card
from gpuqap.backends import selfcheck
from gpuqap.backends.cards import find_cards
from gpuqap.backends.prepare import prepare
from gpuqap_cli.terminal import print_table
from gpuqap_kernels.common.layout import WALKS_WITHOUT_DELTAS
from gpuqap_kernels.cuda import limits

ARCHITECTURES = (75, 80, 89, 90, 120)
TOPS = {"int32": 50, "int64": 10**6, "float64": 1.0}  # entries that lead to each lane type
REGISTERS_PER_MULTIPROCESSOR = 65536


class Resources(NamedTuple):
    registers: int
    spilled_bytes: int
    shared_bytes: int


def used_kernels(lane_type):
    """Run every primitive, and return each kernel's code for this lane type, by name."""
    from gpuqap_kernels.cuda import kernels, runtime

    problem = selfcheck.sample_problem(7, TOPS[lane_type], symmetric=False)
    assert prepare(problem, 32).flow.dtype == lane_type
    selfcheck.compare(problem, find_cards()[0], selfcheck.PRIMITIVES)
    libraries = {}
    for name, kernel in vars(kernels).items():
        if isinstance(kernel, runtime.Kernel):
            libraries[name] = next(
                compiled.library
                for signature, compiled in kernel.dispatcher.overloads.items()
                if f"Matrices(array({lane_type}" in str(signature)
                or "Matrices" not in str(signature)
            )
    return libraries


def assemble(library, architecture, *options):
    from cuda.bindings import nvjitlink

    ptx = library.get_asm_str(cc=(*divmod(architecture, 10), "")).encode()
    options = [f"-arch=sm_{architecture}", "-verbose", *options]
    linker = nvjitlink.create(len(options), options)
    try:
        nvjitlink.add_data(linker, nvjitlink.InputType.PTX, ptx, len(ptx), "kernel.ptx")
        nvjitlink.complete(linker)
        cubin = bytearray(nvjitlink.get_linked_cubin_size(linker))
        nvjitlink.get_linked_cubin(linker, cubin)
        log = bytearray(nvjitlink.get_info_log_size(linker))
        nvjitlink.get_info_log(linker, log)
    finally:
        nvjitlink.destroy(linker)
    assert cubin.startswith(b"\x7fELF")
    patterns = (rb"used (\d+) registers", rb"(\d+) bytes spill stores", rb"(\d+) bytes smem")
    registers, spilled, shared = (max(map(int, re.findall(pattern, log))) for pattern in patterns)
    reserved = 1024 if architecture == 90 and shared else 0  # only sm_90's log counts the system's
    return Resources(registers, spilled, max(0, shared - reserved))


def launch_shape(name, library, n, itemsize):
    """Return the threads and the dynamic shared bytes with which a kernel is launched."""
    if "Walkers" in library._entry_name:
        plan = limits.plan_table(n, itemsize, name not in WALKS_WITHOUT_DELTAS)
        return plan.threads, plan.shared_bytes
    if name == "costs":
        return limits.block_threads(n), 4 * n
    return limits.MAX_THREADS if name in ("swap_deltas", "fill_tables") else limits.ROW_THREADS, 0


def occupancy_on_sm_89(used, threads, dynamic_bytes):
    """Return the share of 1,536 threads that fit, with 100 KB of shared memory and 24 blocks."""
    by_registers = REGISTERS_PER_MULTIPROCESSOR // (
        threads * (used.registers + -used.registers % 8)
    )
    by_shared = 100 * 1024 // (used.shared_bytes + dynamic_bytes + 1024)
    return min(by_registers, by_shared, 24, 1536 // threads) * threads / 1536


def print_resources():
    rows = []
    for lane_type in TOPS:
        for name, library in used_kernels(lane_type).items():
            typed = "Matrices" in library._entry_name
            if typed or lane_type == "int32":
                used = {arch: assemble(library, arch) for arch in ARCHITECTURES}
                threads, dynamic = launch_shape(name, library, 100, int(lane_type[-2:]) // 8)
                registers = " ".join(f"{each.registers:3}" for each in used.values())
                shared = f"{used[89].shared_bytes + dynamic:,}"
                share = f"{occupancy_on_sm_89(used[89], threads, dynamic):.0%}"
                rows.append(
                    (f"`{name}`", lane_type * typed, registers, str(threads), shared, share)
                )
    header = ("Kernel", "Type", "Registers", "Threads", "Shared bytes", "Occupancy")
    print_table(header, sorted(rows, key=lambda row: (not row[1], row[0])), (2, 3, 4, 5))


if __name__ == "__main__":
    mock_card.enter("gpu.resources")
    print_resources()
