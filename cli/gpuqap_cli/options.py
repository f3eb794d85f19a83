"""Options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import gpuqap


def _option(flag: str, metavar: str | None, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, show_default=False)


Instance = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A .dat file, or a name such as tai100a.")
]
Threads = Annotated[int | None, _option("--threads", "N", "CPU threads; all cores if unset.")]
Device = Annotated[
    str | None, _option("--device", "NAME", "auto, cpu, gpu, or gpu:1 for another card.")
]
Json = Annotated[bool, _option("--json", None, "Print one JSON object.")]
Quiet = Annotated[bool, _option("--quiet", None, "Show no progress.")]


@dataclass(frozen=True)
class SearchOptions:
    time: Annotated[
        float | None,
        _option("--time", "SECONDS", "Stop after this long; 10 if no other stop is given."),
    ] = None
    iterations: Annotated[
        int | None,
        _option("--iterations", "N", "Stop after N; with --seed, the result is repeatable."),
    ] = None
    target: Annotated[
        str | None, _option("--target", "COST", "Stop at this cost or less, or at best-known.")
    ] = None
    stall: Annotated[
        int | None, _option("--stall", "N", "Stop after N iterations without a new best.")
    ] = None
    bayes: Annotated[
        str | None,
        _option("--bayes", "RULE:C", "Stop restarts by rule l1, l3 or l4, as in l3:4000."),
    ] = None
    seed: Annotated[int | None, _option("--seed", "N", "Drawn and reported if unset.")] = None
    threads: Threads = None
    device: Device = None
    settings: Annotated[
        list[str] | None, _option("--set", "NAME=VALUE", "A parameter: see gpuqap methods.")
    ] = None
    config: Annotated[
        Path | None, _option("--config", "FILE", "Options in TOML; flags override them.")
    ] = None
    start: Annotated[Path | None, _option("--start", "FILE", "A permutation to improve on.")] = None
    checkpoint: Annotated[
        Path | None, _option("--checkpoint", "FILE", "Save here, and resume from here.")
    ] = None
    json: Json = False
    out: Annotated[Path | None, _option("--out", "FILE", "Save as .json, .sln, .csv or .npy.")] = (
        None
    )
    plot: Annotated[
        Path | None, _option("--plot", "FILE", "Plot cost against time: .png, .svg, .pdf.")
    ] = None
    quiet: Quiet = False

    def for_solve(self) -> dict[str, Any]:
        """Return arguments for `gpuqap.solve`: the config file's, overridden by the flags."""
        from gpuqap.formats.config import read_config

        arguments = read_config(self.config) if self.config else {}
        for name in (
            "time",
            "iterations",
            "stall",
            "bayes",
            "seed",
            "threads",
            "device",
            "checkpoint",
        ):
            if getattr(self, name) is not None:
                arguments[name] = getattr(self, name)
        if self.target is not None:
            arguments["target"] = _number_or_word(self.target)
        for setting in self.settings or ():
            name, equals, value = setting.partition("=")
            if not equals:
                raise gpuqap.InputError(f"--set takes NAME=VALUE, not {setting!r}")
            arguments.setdefault("parameters", {})[name.strip()] = value
        return arguments


def _number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def with_search_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of SearchOptions in place of the command's argument `options`."""
    shared = dataclasses.fields(SearchOptions)

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        options = SearchOptions(**{field.name: arguments.pop(field.name) for field in shared})
        command(**arguments, options=options)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    parameters += [
        inspect.Parameter(f.name, keyword, default=f.default, annotation=f.type) for f in shared
    ]
    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering
