"""The results of `gpuqap grasp`, as a person reads them."""

from typing import Any

from gpuqap.formats.text_tables import table
from gpuqap.related import Result
from gpuqap_cli.summaries import fact_lines, number_text, run_facts, stop_facts

# What the cost counts, what the solution lists, and a heading for one entry.
_WORDS = {
    "rings": ("rings", "", ""),
    "independent-set": ("size", "vertices", "vertex"),
    "max-sat": ("unsatisfied", "true", "variable"),
    "planarize": ("edges kept", "edges", ""),
    "set-cover": ("cost", "sets", "set"),
}


def describe(result: Result) -> str:
    cost_word, solution_word, _ = _WORDS[result.problem]
    facts, details = run_facts(result, cost_word), result.details
    if not result.feasible:
        facts[cost_word] += " (NOT FEASIBLE)"
    if not result.optimal and (bound := result.upper_bound or result.lower_bound):
        facts["upper bound" if result.maximize else "lower bound"] = number_text(bound)
    facts |= stop_facts(result)
    if result.problem == "rings":
        facts["capacity"] = number_text(details["capacity"])
        return f"{fact_lines(facts)}\n\n{_ring_table(result)}"
    if result.problem == "max-sat":
        facts["broken"] = f"{details['broken_soft']} soft and {details['broken_hard']} hard clauses"
    if result.problem == "planarize":
        late = "" if details["maximal"] else "; the run ended before all were tried"
        facts["removed"] = f"{details['edges_removed']:,}{late}"
    entries = ("-".join(map(str, e)) if isinstance(e, tuple) else str(e) for e in result.solution)
    return fact_lines(facts | {solution_word: " ".join(entries)})


def _ring_table(result: Result) -> str:
    details = result.details
    names = [*map(str, range(1, len(result.solution) + 1)), "federal"]
    loads, rows = [*details["loads"], details["federal_load"]], []
    for name, load, sites in zip(names, loads, [*result.solution, list[Any]()], strict=True):
        use = f"{load / details['capacity']:.1%}" + " OVER" * (load > details["capacity"])
        rows.append((name, number_text(load), use, ", ".join(map(str, sites))))
    return table(("ring", "load", "use", "sites"), rows, (1, 2))


def solution_rows(result: Result) -> list[tuple[Any, ...]]:
    if result.problem == "rings":
        sites = [(site, k) for k, ring in enumerate(result.solution, 1) for site in ring]
        return [("site", "ring"), *sites]
    if result.problem == "planarize":
        return [("from", "to"), *result.solution]
    return [(_WORDS[result.problem][2],), *((entry,) for entry in result.solution)]
