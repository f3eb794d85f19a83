"""`gpuqap evolve` and `gpuqap solve`."""

from typing import Annotated

import typer

import gpuqap
from gpuqap_cli import terminal
from gpuqap_cli.interrupts import finish_on_signals
from gpuqap_cli.options import Instance, SearchOptions, with_search_options
from gpuqap_cli.progress import show_progress

Method = Annotated[
    str | None,
    typer.Option("--method", metavar="NAME", help="See gpuqap methods. The default is auto."),
]


@with_search_options
def evolve(instance: Instance, *, options: SearchOptions) -> None:
    """Run the strongest evolution strategy."""
    _search(instance, "evolve", options)


@with_search_options
def solve(instance: Instance, method: Method = None, *, options: SearchOptions) -> None:
    """Run any search. By default, pick one and say which."""
    _search(instance, method, options)


def _search(instance: str, method: str | None, options: SearchOptions) -> None:
    from gpuqap.formats.outputs import write_result
    from gpuqap.formats.permutations import read_one_permutation
    from gpuqap.plots.convergence import plot_convergence
    from gpuqap.runner import DEVICE_ERROR

    if options.quiet:
        terminal.keep_quiet()
    arguments = options.for_solve()
    if method is not None:
        if arguments.get("method", method) != method:
            raise gpuqap.InputError(
                f"{options.config} is a config for {arguments['method']}, not {method}. "
                f"Run it with: gpuqap solve {instance} --config {options.config}"
            )
        arguments["method"] = method
    _check_outputs(options)
    problem = gpuqap.load(instance)
    if options.start:
        arguments["start"] = read_one_permutation(options.start, problem)

    with finish_on_signals() as interrupt:
        with show_progress(options.quiet) as display:
            result = gpuqap.solve(problem, **arguments, progress=display, interrupt=interrupt)
        try:
            if options.json:
                terminal.print_json(result.to_dict())
            else:
                print(_summary(result), flush=True)
        finally:  # a closed pipe must not cost the files
            if options.out:
                write_result(options.out, result)
            if options.plot:
                plot_convergence(result, options.plot)
    if result.stopped_by == DEVICE_ERROR:
        raise typer.Exit(terminal.DEVICE_FAILED)


def _check_outputs(options: SearchOptions) -> None:
    from gpuqap.formats.outputs import RESULT_EXTENSIONS, check_output
    from gpuqap.plots.figures import PLOT_EXTENSIONS

    for path, extensions in ((options.out, RESULT_EXTENSIONS), (options.plot, PLOT_EXTENSIONS)):
        if path:
            check_output(path, extensions)
            if options.checkpoint and options.checkpoint.resolve() == path.resolve():
                raise gpuqap.InputError(f"{path}: the checkpoint needs a file of its own")


def _summary(result: "gpuqap.Result") -> str:
    where = (
        f"cpu, {terminal.threads_text(result.threads)}" if result.device == "cpu" else result.device
    )
    work = f"{result.seconds:.2f} s, {result.iterations:,} iterations, {result.moves:,} moves"
    lines = {
        "instance": f"{result.instance} (n = {result.n})",
        "method": f"{result.method} ({where}, seed {result.seed})",
        "stopped by": f"{result.stopped_by} ({work})",
        "cost": f"{result.cost}" + " (proved optimal)" * result.optimal,
    }
    if result.best_known is not None:
        gap = "" if result.gap_percent is None else f" (gap {result.gap_percent:.3f}%)"
        lines["best known"] = f"{result.best_known}{gap}"
    elif result.lower_bound is not None:
        above = (
            ""
            if result.bound_gap_percent is None
            else f" (the cost is {result.bound_gap_percent:.3f}% above it)"
        )
        lines["lower bound"] = f"{result.lower_bound}{above}"
    if bayes := result.bayes:
        lines["bayes"] = (
            f"{bayes['searches']:,} searches found {bayes['distinct_optima']:,} distinct optima"
        )
        lines["bayes"] += (
            f"; one more would find a new one with chance {bayes['chance_of_new']:.3g}"
        )
    if result.members:
        lines["members"] = ", ".join(
            f"{name} {'had no turn' if cost is None else cost}" + " (won)" * (name == result.winner)
            for name, cost in result.members.items()
        )
    lines["permutation"] = " ".join(map(str, result.permutation.tolist()))
    return "\n".join(f"{label:<12} {text}" for label, text in lines.items())
