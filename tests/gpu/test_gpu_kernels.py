"""Every GPU primitive against the CPU's, which the oracles vouch for; and what the kernels take."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gpuqap_kernels
from cases import ROOT
from gpu import mock_card, resources
from gpuqap import Problem
from gpuqap.backends.cards import find_cards
from gpuqap.backends.prepare import prepare
from gpuqap.backends.selfcheck import PRIMITIVES, compare, sample_problem
from gpuqap_kernels.cuda import limits

# One process takes all of a type's tests, so that its kernels are compiled once.
every_type = pytest.mark.parametrize(
    "lane_type",
    [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in resources.TOPS],
)
in_int32 = pytest.mark.xdist_group("int32")


def assert_card_agrees(n, lane_type, symmetric, top=None):
    top = top or resources.TOPS[lane_type] * (100 if n == 1 else 1)  # to need the type alone
    problem = sample_problem(n, top, symmetric)
    assert prepare(problem, 32).flow.dtype == lane_type
    for _ in mock_card.thread_orders():
        wrong = [
            name for name, same in compare(problem, find_cards()[0], PRIMITIVES).items() if not same
        ]
        assert not wrong, f"{wrong} differ at n = {n}"


@every_type
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", [1, 2, 3, 10, 31, 32, 33])
def test_primitives_equal_the_cpus(card, lane_type, symmetric, n):
    assert_card_agrees(n, lane_type, symmetric)


@every_type
@pytest.mark.parametrize("fits", [True, False])
def test_both_sides_of_the_shared_memory_limit(card, lane_type, fits):
    itemsize = np.dtype(lane_type).itemsize
    too_large = next(n for n in range(1, 999) if not limits.plan_table(n, itemsize).shared_bytes)
    assert_card_agrees(too_large - fits, lane_type, symmetric=fits)


@in_int32
@pytest.mark.parametrize("sparse_side", [0, 1])
def test_sparse_problems_with_twins_equal_the_cpus(card, sparse_side):
    base, copied = sample_problem(35, 50, symmetric=False), np.r_[0:30, 0:5]
    matrices = [base.flow[np.ix_(copied, copied)], base.distance]
    matrices[sparse_side] = matrices[sparse_side] * (abs(matrices[sparse_side]) > 47)
    problem, names = Problem(*matrices, base.linear[copied]), ["regrow", "wander", "long tabu"]
    for _ in mock_card.thread_orders():
        assert all(compare(problem, find_cards()[0], names).values())


@in_int32
@pytest.mark.parametrize("n", [5, 20, 50])
def test_ties_break_as_on_the_cpu(card, n):
    assert_card_agrees(n, "int32", symmetric=n != 20, top=1)


@every_type
@pytest.mark.parametrize("shared_bytes", [limits.SHARED_BYTES, 0])
def test_walks_resume_across_launches_and_run_in_chunks(card, lane_type, shared_bytes):
    from gpuqap.backends import gpu

    with (
        mock.patch.multiple(
            gpu, LAUNCH_SECONDS=1e-9, FIRST_LAUNCH_PAIRS=0, TILE_STEPS_PER_LAUNCH=0
        ),
        mock.patch.object(gpu.GpuBackend, "spare_memory", return_value=3000),
        mock.patch.object(limits, "SHARED_BYTES", shared_bytes),
    ):
        assert all(
            compare(
                sample_problem(13, resources.TOPS[lane_type], False), find_cards()[0], PRIMITIVES
            ).values()
        )


@every_type
@pytest.mark.parametrize("architecture", resources.ARCHITECTURES)
def test_kernels_compile_for_real_cards_and_fit(emulator, lane_type, architecture):
    for name, library in resources.used_kernels(lane_type).items():
        if lane_type != "int32" and "Matrices" not in library._entry_name:
            continue  # the same code serves every type
        used, itemsize = resources.assemble(library, architecture), np.dtype(lane_type).itemsize
        assert used.spilled_bytes == 0, name
        for n in (*range(1, 1500), 10_000):
            threads, dynamic_bytes = resources.launch_shape(name, library, n, itemsize)
            assert threads * used.registers <= resources.REGISTERS_PER_MULTIPROCESSOR, name
            assert used.shared_bytes + dynamic_bytes <= limits.SHARED_BYTES, name


@in_int32
def test_the_compile_check_sees_spills(emulator):
    library = resources.used_kernels("int32")["walk_tabu"]
    assert resources.assemble(library, 75, "-maxrregcount=24").spilled_bytes > 0


@pytest.mark.parametrize(
    ("file", "before", "primitive"),
    [
        ("table.py", "    _multiply(table, r, s)", "tabu"),
        ("scoring.py", "            for k in range(TILE)", "swap_deltas"),
    ],
)
def test_a_missing_barrier_is_caught(emulator, file, before, primitive, tmp_path):
    copy = shutil.copytree(Path(gpuqap_kernels.__file__).parent, tmp_path / "gpuqap_kernels")
    source = (copy / "cuda" / file).read_text()
    assert source.count(f"cuda.syncthreads()\n{before}") == 1
    (copy / "cuda" / file).write_text(
        source.replace(f"cuda.syncthreads()\n{before}", f"pass\n{before}")
    )
    script = (
        "from gpu import mock_card, test_gpu_kernels as tests\n"
        "mock_card.plug_in()\n"
        f"tests.PRIMITIVES = [{primitive!r}]\n"
        "tests.assert_card_agrees(31, 'int32', False)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "tests")])}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert f"['{primitive}'] differ" in done.stderr or "LAUNCH_FAILED" in done.stderr, done.stderr


@pytest.mark.parametrize(
    ("index", "fault"), [(8, "global array overrun"), (-12, "before a global")]
)
def test_a_write_outside_a_global_array_is_caught(emulator, index, fault):
    import cupy

    from gpuqap_kernels.cuda import runtime

    def write(values, at):
        values[at] = 1

    launch = runtime.cuda.jit(write)[128, 1]
    values = runtime.device_arguments(cupy.zeros(8, np.int32))
    launch(values, 7)
    with pytest.raises(runtime.FAULTS):
        launch(values, index)
    assert fault in mock_card.card.fault
