"""The choice of device on a machine with no card, and the matrix products, which numpy can run."""

import subprocess
import sys

import numpy as np
import pytest

import oracles
from cases import SHAPES, assert_same, random_permutations, random_problem
from gpuqap.backends.prepare import prepare
from gpuqap.backends.products import product_type, swap_deltas_by_products


@pytest.fixture
def no_driver(monkeypatch):
    monkeypatch.setattr("gpuqap.backends.cards.DRIVER", "no-such-driver")


@pytest.mark.usefixtures("no_driver")
def test_without_a_driver_auto_says_so_and_gpu_is_refused(cli):
    fallen_back = cli("evolve tai100a --threads 2 --time 10 --target 1e9 --json")
    assert fallen_back.json["device"] == "cpu"
    assert fallen_back.err.startswith("using the CPU, since no NVIDIA driver")
    refused = cli("evolve tai20a --device gpu")
    assert (refused.status, refused.out) == (2, "")
    assert "no NVIDIA driver" in refused.err
    assert "--device cpu" in refused.err


@pytest.mark.usefixtures("no_driver")
def test_doctor_is_content_without_a_card(cli):
    report = cli("doctor --json").json
    assert [(device["device"], device["ok"]) for device in report["devices"]] == [("cpu", True)]
    assert "gpu: none, since no NVIDIA driver" in cli("doctor").out


def test_a_cpu_run_imports_nothing_of_cuda():
    script = (
        "import sys, gpuqap; gpuqap.solve(gpuqap.load('tai20a'), iterations=1); "
        "print([name for name in ('cupy', 'cuda.bindings', 'numba.cuda') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize("scale", ["int16", "int32-paired", "float64"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [1, 2, 11])
def test_products_give_every_delta(scale, shape, n):
    problem, rows = random_problem(n, scale, shape), random_permutations(3, n)
    matrices = prepare(problem, 32)
    deltas = swap_deltas_by_products(np, matrices, rows, product_type(matrices))
    assert_same(deltas, [oracles.swap_deltas(problem, p) for p in rows])


def test_products_are_not_used_where_they_could_round(monkeypatch):
    assert product_type(prepare(random_problem(40, "int32"), 32)) is None
    monkeypatch.setenv("CUPY_TF32", "1")
    assert product_type(prepare(random_problem(40, "int16"), 32)) is None
