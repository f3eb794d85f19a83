"""Problems, batches of permutations and the machine's limits."""

import numpy as np
import pytest

import gpuqap
from cases import random_permutations, random_problem
from gpuqap import machine

ONES = np.ones((3, 3), int)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ONES, np.ones((2, 2))), "3 items do not fit on 2 sites"),
        ((ONES[:2], ONES), "flow must be a square matrix"),
        ((ONES, ONES, [1, 2, 3]), "linear must be a matrix"),
        (([[1, 2], [3]], ONES), "rows of equal length"),
        ((ONES[:0, :0], ONES[:0, :0]), "size 0"),
        (([[0, np.nan], [1, 0]], [[0, 1], [1, 0]]), r"flow\[0, 1\] is nan"),
        (([[0, 1], [1, 0]], [[0, 1], [-np.inf, 0]]), r"distance\[1, 0\] is -inf"),
        (([["a"]], [[1]]), "real numbers"),
        (([[1j]], [[1]]), "real numbers"),
        (([[None]], [[1]]), "None, not a number"),
        (([[2**70]], [[1]]), "does not fit in 64 bits"),
        (([[2**63]], [[1]]), "does not fit in signed 64 bits"),
        ((ONES * 2**31, ONES * 2**30), "overflow 64 bits"),
        ((ONES, ONES, ONES * 2**62), "overflow 64 bits"),
        ((ONES * 1e200, ONES * 1e200), "overflow 64 bits"),
        ((np.broadcast_to(0, (10_001, 10_001)),) * 2, "from 1 to 10,000"),
    ],
)
def test_bad_matrices_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message) as refusal:
        gpuqap.Problem(*arguments)
    assert isinstance(refusal.value, gpuqap.Error)


def test_a_problem_is_an_immutable_copy():
    flow = ONES.copy()
    problem = gpuqap.Problem(flow, ONES)
    flow[0, 0] = 5
    assert problem.cost([0, 1, 2]) == 9
    with pytest.raises(ValueError, match="read-only"):
        problem.flow[0, 0] = 5
    with pytest.raises(AttributeError):
        problem.flow = flow


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int32, np.uint64, np.float32, object])
def test_narrow_input_types_do_not_wrap(dtype):
    matrix = np.asfortranarray(np.full((3, 3), 200).astype(dtype))
    cost = gpuqap.costs(gpuqap.Problem(matrix, matrix), [2, 0, 1])
    assert cost == (9 if dtype is bool else 360_000)


def test_batches_of_any_layout_and_length_are_scored():
    problem, rows = random_problem(9), random_permutations(6, 9)
    expected = gpuqap.costs(problem, rows)
    for same in (rows.tolist(), np.asfortranarray(rows), rows.astype(np.uint8), rows * 1.0):
        assert gpuqap.costs(problem, same).tolist() == expected.tolist()
    assert gpuqap.costs(problem, rows[::2]).tolist() == expected[::2].tolist()
    assert gpuqap.swap_deltas(problem, rows[:0]).shape == (0, 9, 9)
    assert gpuqap.swap_deltas(problem, rows[0]).shape == (9, 9)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 1, 2], [0, 1, 1]], "row 1: not a permutation of 0 to 2: items 1 and 2"),
        ([[0, 1, -1]], "item 2 is at -1"),
        ([[0, 1, 2 + 2**32]], "item 2 is at 4294967298"),
        ([[0, 1.5, 2]], "item 1 is at 1.5"),
        ([[0, 1]], "expected rows of 3 sites"),
    ],
)
def test_what_is_no_permutation_is_refused(rows, message):
    for score in (gpuqap.costs, gpuqap.swap_deltas):
        with pytest.raises(gpuqap.InputError, match=message):
            score(gpuqap.Problem(ONES, ONES), rows)


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/task",
            "sys/fs/cgroup/job/cpu.max": "50000 100000",
            "sys/fs/cgroup/job/task/cpu.max": "max 100000",
            "sys/fs/cgroup/job/memory.max": "500000000",
        },
        {
            "proc/self/cgroup": "3:cpu,cpuacct:/\n2:memory:/",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "100000",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "500000000",
        },
    ],
    ids=["cgroup2", "cgroup1"],
)
def test_a_containers_limits_are_respected(files, tmp_path, monkeypatch):
    for name, text in (files | {"proc/meminfo": "MemAvailable: 8000000 kB"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "ROOT", tmp_path)
    assert machine.usable_cores() == 1
    with pytest.raises(gpuqap.InputError, match=r"needs about 0\.8 GB of memory, and 0\.5 GB"):
        gpuqap.swap_deltas(random_problem(100), random_permutations(10_000, 100))
