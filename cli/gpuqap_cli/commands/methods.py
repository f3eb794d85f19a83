"""`gpuqap methods`."""

import inspect
import json
from typing import Annotated, Any

import typer

from gpuqap_cli import terminal
from gpuqap_cli.options import Json


def methods(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show only this one.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the searches and their parameters."""
    from gpuqap.methods import registry

    auto = {"name": registry.AUTO, "summary": registry.AUTO_SUMMARY, "iteration": None}
    described: list[dict[str, Any]] = [auto | {"parameters": {}}]
    if name is None:
        described += [_describe(method) for method in registry.METHODS.values()]
    elif name != registry.AUTO:
        described = [_describe(registry.find(name))]
    if as_json:
        terminal.print_json({"methods": described})
    else:
        print("\n\n".join(map(_as_text, described)))


def _describe(method: Any) -> dict[str, Any]:
    defaults = method().values()
    return {
        "name": method.name,
        "summary": inspect.cleandoc(method.__doc__).partition("\n")[0],
        "iteration": method.iteration,
        "parameters": {
            name: {
                "default": defaults[name],
                "meaning": field.metadata["rule"].meaning,
                "allowed": field.metadata["rule"].allowed(),
            }
            for name, field in method.fields().items()
        },
    }


def _as_text(method: dict[str, Any]) -> str:
    lines = [f"{method['name']}: {method['summary']}"]
    if method["iteration"]:
        lines.append(f"  --iterations counts {method['iteration']}")
    for name, parameter in method["parameters"].items():
        default = (
            json.dumps(parameter["default"], separators=(",", ":")).strip("[]").replace('"', "")
        )
        setting = f"{name}={default.replace('null', 'auto')}"
        lines.append(f"  {setting:<23} {parameter['meaning']}")
    return "\n".join(lines)
