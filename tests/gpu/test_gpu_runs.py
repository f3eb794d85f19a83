"""Whole runs on a card: the commands, the choice of device, failures, and CuPy arrays."""

import contextlib
import io
import json
import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

import gpuqap
from cases import ROOT, assert_same, python_blocks, random_permutations, random_problem
from gpu import mock_card
from gpuqap.backends import devices, selfcheck
from gpuqap.backends.cards import find_cards
from gpuqap.methods.registry import METHODS
from gpuqap_cli.main import run

pytestmark = pytest.mark.xdist_group("int32")


def command(line):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            run(line.split())
        except SystemExit as ending:
            return ending.code or 0, out.getvalue(), err.getvalue()


def result_of(line):
    status, out, err = command(f"{line} --json")
    assert status == 0, err
    return json.loads(out)


@contextlib.contextmanager
def unchecked_card():
    """Keep what the self-check remembers in a dict of its own."""
    memory = {}
    with mock.patch.multiple(selfcheck, recall=memory.get, remember=memory.__setitem__):
        yield memory


def test_the_real_command_prints_the_cpus_permutation(card):
    module = "gpu.mock_card" if card == "emulated" else "gpuqap_cli"
    line = "evolve tai20a --iterations 3 --seed 1"
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    arguments = [sys.executable, "-m", module, *line.split(), "--device", "gpu"]
    done = subprocess.run(arguments, env=environment, capture_output=True, text=True)
    assert "evolve (gpu, seed 1)" in done.stdout, done.stderr
    assert done.stdout.splitlines()[-1] == command(f"{line} --device cpu")[1].splitlines()[-1]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_cpus_result(card, method):
    instance = "tai10a" if method == "exact" else "tai20a"
    line = f"solve {instance} --method {method} --iterations 3 --seed 1 --device"
    if method == "portfolio":  # a step of its other default members is minutes of emulation
        line = line.replace("--iterations 3", "--iterations 2 --set members=es-vnd,fant")
    on_gpu, on_cpu = result_of(f"{line} gpu"), result_of(f"{line} cpu")
    assert on_gpu["device"] == "gpu"
    for field in ("permutation", "cost", "moves", "iterations", "parameters"):
        assert on_gpu[field] == on_cpu[field], field


@pytest.mark.parametrize(
    "options",
    [
        "grasp-pr --set reactive=true --set batch_size=5 --iterations 12",
        "descent --bayes l3:40",
        "tabu --iterations 30 --maximize --pin 0=4 --forbid 1=1 --alternatives 3",
        "fant --set ants=2 --iterations 30",
        "iris --set variance_order=true --set batch_size=4 --iterations 9",
        "atipr --set relinking=elite --set second_test=true --iterations 7",
        "anneal --set walkers=2 --iterations 40",
    ],
)
def test_variants_give_the_cpus_result(card, options):
    line = f"solve tai10a --seed 1 --method {options} --device"
    on_gpu, on_cpu = result_of(f"{line} gpu"), result_of(f"{line} cpu")
    for field in ("permutation", "moves", "iterations"):
        assert on_gpu[field] == on_cpu[field], field
    if "--bayes" in options:
        assert on_gpu["bayes"] == on_cpu["bayes"]


def test_a_users_method_from_the_docs_runs_on_the_card(card):
    example = {}
    exec(python_blocks("docs/api.md")[-1], example)
    problem, method = gpuqap.load("tai20a"), example["IteratedDescent"](walkers=4)
    results = [
        gpuqap.solve(problem, method, iterations=3, seed=1, device=d) for d in ("gpu", "cpu")
    ]
    assert results[0].permutation.tolist() == results[1].permutation.tolist()


def test_spare_sites_give_the_cpus_result(card):
    base = random_problem(20)
    problem = gpuqap.Problem(base.flow[:7, :7], base.distance)
    on_gpu, on_cpu = (gpuqap.solve(problem, iterations=2, seed=1, device=d) for d in ("gpu", "cpu"))
    assert (on_gpu.permutation.tolist(), on_gpu.moves) == (
        on_cpu.permutation.tolist(),
        on_cpu.moves,
    )


def test_islands_migrate_alike_and_a_checkpoint_crosses_devices(card, tmp_path):
    line = "evolve tai20a --seed 1 --set islands=3 --set mu=3 --set lambda=2 --set migration=2"
    line += " --set walk=1 --set spacing=0 --set scouting=0"  # these follow the budget
    for iterations, device in ((2, "gpu"), (4, "cpu"), (6, "gpu")):
        resumed = result_of(
            f"{line} --iterations {iterations} --device {device} --checkpoint {tmp_path}/a"
        )
    unbroken = result_of(f"{line} --iterations 6 --device cpu")
    assert (resumed["permutation"], resumed["moves"]) == (
        unbroken["permutation"],
        unbroken["moves"],
    )


def test_auto_takes_a_card_only_for_a_large_job_and_fills_it(card):
    def device_and_islands(name, **limits):
        result = gpuqap.solve(gpuqap.load(name), "evolve", threads=2, target=10**9, **limits)
        return result.device, result.parameters["islands"]

    device, islands = device_and_islands("tai100a", time=10)
    assert device == "gpu"
    assert islands * 32 >= 3 * find_cards()[0].multiprocessors
    assert device_and_islands("tai100a", time=0.5) == ("cpu", 1)
    assert device_and_islands("tai100a", iterations=10**6) == ("cpu", 1)
    assert device_and_islands("tai20a", time=10) == ("cpu", 1)
    assert device_and_islands("tai100a", iterations=5, device="gpu") == ("gpu", 1)


def test_a_long_walk_keeps_its_time_limit(card):
    result = result_of(
        "evolve tai100a --device gpu --time 1 --set walk=10000 --set islands=1 --set mu=2"
    )
    assert (result["stopped_by"], result["iterations"]) == ("time", 0)
    assert result["cost"] < result["history"][0][1]


@pytest.mark.parametrize("n", [9, 40])
def test_cupy_arrays_in_give_cupy_arrays_out(card, n):
    import cupy

    problem, rows = random_problem(n, "int16"), random_permutations(5, n)
    on_card = gpuqap.Problem(*map(cupy.asarray, (problem.flow, problem.distance, problem.linear)))
    for score in (gpuqap.costs, gpuqap.swap_deltas):
        expected = score(problem, rows)
        for given, device in ((rows, "auto"), (rows.astype(np.int64), "gpu"), (rows, "cpu")):
            scores = score(on_card, cupy.asarray(given), device=device)
            assert isinstance(scores, cupy.ndarray)
            assert scores.dtype == np.int64
            assert_same(scores.get(), expected)
        assert_same(score(problem, cupy.asarray(rows)[2]).get(), expected[2])
        assert_same(score(problem, rows, device="gpu"), expected)
        with pytest.raises(gpuqap.InputError, match="row 0: not a permutation"):
            score(problem, cupy.asarray(rows) + 1)


def test_cupy_arrays_are_not_copied(emulator):
    import cupy

    from gpu.fake_cupy import traffic
    from gpuqap.backends.gpu import GpuBackend

    rows = cupy.asarray(random_permutations(50, 9))
    gpuqap.costs(random_problem(9), rows)
    traffic.clear()
    with mock.patch.object(GpuBackend, "costs", autospec=True, side_effect=GpuBackend.costs) as spy:
        gpuqap.costs(random_problem(9), rows)
    assert np.shares_memory(spy.call_args.args[1]._memory, rows._memory)
    assert (traffic["to device"], traffic["to host"]) == (4, 1)  # the problem, and one verdict


def test_a_generation_stays_on_the_card(emulator):
    """The figures of docs/gpu.md."""
    from gpu.fake_cupy import traffic

    def totals(iterations):
        mock_card.card.launches.clear()
        traffic.clear()
        gpuqap.solve(gpuqap.load("tai10a"), "evolve", iterations=iterations, seed=1, device="gpu")
        return np.array([mock_card.card.launches.total(), traffic["to host"], traffic["to device"]])

    totals(1)
    assert (totals(4) - totals(3)).tolist() == [9, 3, 0]


def test_batches_larger_than_the_cards_memory_run_in_chunks(emulator):
    import ctypes

    problem, rows = random_problem(40, "int16"), random_permutations(300, 40)
    options = {"iterations": 300, "seed": 1}
    expected = gpuqap.solve(problem, "descent", **options, device="gpu")
    memory = ctypes.c_size_t.in_dll(mock_card.card.driver, "mock_memory_bytes")
    before, memory.value = memory.value, 700_000
    try:
        assert_same(
            gpuqap.swap_deltas(problem, rows, device="gpu"), gpuqap.swap_deltas(problem, rows)
        )
        result = gpuqap.solve(problem, "descent", **options, device="gpu")
    finally:
        memory.value = before
    assert (result.cost, result.moves) == (expected.cost, expected.moves)


def test_a_card_is_picked_by_number(emulator):
    line = "evolve tai20a --iterations 1 --seed 1 --device"
    second = result_of(f"{line} gpu:1")
    assert (second["device"], second["cost"]) == ("gpu:1", result_of(f"{line} cpu")["cost"])
    status, _, err = command(f"{line} gpu:2")
    assert status == 2
    assert "gpu:1 (Mock GPU 1)" in err


def test_the_check_runs_once_and_a_wrong_card_is_refused(emulator):
    from gpuqap.backends.gpu import GpuBackend

    line = "evolve tai100a --threads 2 --time 10 --target 1e9 --json --device"
    with unchecked_card(), mock.patch.object(selfcheck, "compare", wraps=selfcheck.compare) as spy:
        assert [json.loads(command(f"{line} auto")[1])["device"] for _ in "12"] == ["gpu", "gpu"]
        assert spy.call_count == 1
    right = GpuBackend.costs
    with unchecked_card():
        with mock.patch.object(GpuBackend, "costs", lambda self, rows: right(self, rows) + 1):
            status, out, err = command(f"{line} auto")
        assert (status, json.loads(out)["device"]) == (0, "cpu")
        assert err.count("using the CPU, since Mock GPU 0 disagreed with the CPU on costs") == 1
        status, _, err = command(f"{line} gpu")
        assert status == 2
        assert "gpuqap doctor" in err


def test_the_checks_outcome_is_stored(emulator, tmp_path):
    first, second = find_cards()
    with mock.patch.dict(os.environ, GPUQAP_CACHE=str(tmp_path)):
        selfcheck.remember(first, ["tabu"])
        assert (selfcheck.recall(first), selfcheck.recall(second)) == (["tabu"], None)


def test_a_missing_extra_gets_its_install_command(emulator):
    with mock.patch.object(selfcheck, "has_extra", return_value=False):
        status, _, err = command("evolve tai20a --device gpu")
        assert status == 2
        assert "pip install '.[gpu]'" in err
        status, _, err = command("evolve tai100a --threads 2 --time 10 --target 1e9")
        assert status == 0
        assert "using the CPU, since the gpu extra is not installed" in err


@pytest.mark.parametrize(("settings", "launches"), [("walk=1", 20), ("walk=10000", 5)])
def test_a_device_error_in_mid_run_gives_the_best_so_far(emulator, settings, launches, tmp_path):
    devices.working_cards()
    mock_card.card.launches_left = launches
    line = f"evolve tai20a --device gpu --iterations 99 --set mu=2 --set {settings} --json"
    status, out, err = command(f"{line} --checkpoint {tmp_path}/a")
    result = json.loads(out)
    assert (status, result["stopped_by"]) == (1, "device-error")
    assert "gpu failed in mid-run" in err
    assert result["cost"] == gpuqap.load("tai20a").cost(result["permutation"])
    assert result["cost"] < result["history"][0][1]


def test_doctor_and_bench_cover_the_card(card):
    with mock.patch("gpuqap.doctor.CARD_CASES", [(12, 50, False)]):
        cpu, gpu, *_ = result_of("doctor")["devices"]
        assert "rearrange      equals the CPU" in command("doctor")[1]
    assert (cpu["ok"], gpu["ok"], gpu["device"]) == (True, True, "gpu")
    assert set(gpu["checks"]) == set(selfcheck.PRIMITIVES)
    with mock.patch("gpuqap.bench.PAIRS_PER_BATCH", 1):
        assert f"| gpu, {gpu['name']} " in command("bench tai10a --time 0.01")[1]


def test_the_docs_list_every_cupy_call(emulator):
    from gpu import fake_cupy

    page = (ROOT / "docs" / "gpu.md").read_text()
    names = f"{fake_cupy.FUNCTIONS} {fake_cupy.METHODS}".split()
    assert [name for name in names if f"`{name}`" not in page] == []
