"""The docs' examples run, and a user's own method gets what they promise."""

import re
import shlex
import shutil

import pytest

import gpuqap
from cases import ROOT, python_blocks


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/methods.md", "docs/tutorial-match.md"]
)
def test_the_examples_run(page):
    assert python_blocks(page)
    for block in python_blocks(page):
        exec(block, {})


@pytest.mark.parametrize(("page", "finding"), [("layout", "saving"), ("match", "isomorphic")])
def test_the_tutorials_commands_run(page, finding, cli):
    shutil.copytree(ROOT / "examples", "examples")
    blocks = re.findall(
        r"```sh\ngpuqap (.*?)```", (ROOT / "docs" / f"tutorial-{page}.md").read_text(), re.DOTALL
    )
    outcomes = [cli(shlex.split(block.replace("\\\n", ""))) for block in blocks]
    assert [outcome.status for outcome in outcomes] == [0] * len(blocks), outcomes
    assert any(finding in outcome.out for outcome in outcomes)


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    operations = [name for name in dir(gpuqap.Batch) if not name.startswith("_")]
    names = [*gpuqap.__all__, *gpuqap.methods.__all__, *operations, *gpuqap.Result.__annotations__]
    assert [name for name in names if f"`{name}" not in page and f".{name}`" not in page] == []
    assert all(hasattr(gpuqap, name) for name in gpuqap.__all__)


def test_a_users_method_is_stopped_saved_and_resumed(tmp_path):
    example = {}
    exec(python_blocks("docs/api.md")[-1], example)
    options = {"problem": gpuqap.load("tai30a"), "method": example["IteratedDescent"](), "seed": 1}
    unbroken = gpuqap.solve(**options, iterations=9)
    gpuqap.solve(**options, iterations=4, checkpoint=tmp_path / "a")
    resumed = gpuqap.solve(**options, iterations=9, checkpoint=tmp_path / "a")
    assert resumed.permutation.tolist() == unbroken.permutation.tolist()
    assert (resumed.method, resumed.parameters["kick"]) == ("iterated-descent", 6)
    assert gpuqap.solve(**options, time=0.05).stopped_by == "time"


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda batch: batch.descend(batch.random(2) + 1), "not a permutation"),
        (lambda batch: batch.tabu(batch.random(2), 5, (1, 10**6)), "tenure"),
        (lambda batch: batch.cross(batch.random(2), batch.random(3)), "2 mothers but 3 fathers"),
        (lambda _: None, "must return a dict"),
    ],
)
def test_a_users_mistakes_do_not_reach_the_kernels(step, message):
    class Faulty:
        def start(self, batch):
            return {}

        def step(self, batch, state):
            return step(batch)

    with pytest.raises(gpuqap.InputError, match=message):
        gpuqap.solve(gpuqap.load("tai20a"), Faulty())
