"""Each calculator as a subcommand, with an option for each of its keywords."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from tripcoil.cli.options import Json
from tripcoil.cli.printing import print_json, print_table
from tripcoil.study import calculators
from tripcoil_protocols.errors import InputError

_UNITS = {
    "kv_per_us": "kV/µs", "a": "A", "ka": "kA", "v": "V", "kv": "kV", "kva": "kVA", "kw": "kW",
    "ohm": "Ω", "h": "H", "wb": "Wb", "cm2": "cm²", "s": "s", "us": "µs", "khz": "kHz",
    "pct": "%", "deg": "°",
}  # fmt: skip


def add_to(app: typer.Typer) -> None:
    for name in calculators.__all__:
        app.command(name.replace("_", "-"))(_command(getattr(calculators, name)))


def _command(calculate: Callable[..., Any]) -> Callable[..., None]:
    keywords = inspect.signature(calculate).parameters

    def command(as_json: bool, **given: object) -> None:
        try:
            result = calculate(**given)._asdict()
        except InputError as error:
            names = "|".join(keywords)
            raise InputError(re.sub(rf"\b({names})\b", _as_option, str(error))) from None
        if as_json:
            print_json(result)
        else:
            rows = (_row(key, value) for key, value in result.items() if value is not None)
            print_table(["Quantity", ">Value", ""], rows)
        raise typer.Exit(result.get("adequate") is False)

    options = [each.replace(annotation=_option(each.annotation)) for each in keywords.values()]
    options.append(
        inspect.Parameter("as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Json)
    )
    vars(command)["__signature__"] = inspect.Signature(options)
    command.__annotations__ = {each.name: each.annotation for each in options}
    command.__doc__ = calculate.__doc__
    return command


def _option(annotation: Any) -> Any:
    return Annotated[annotation.__origin__, typer.Option(help=annotation.__metadata__[0].meaning)]


def _as_option(keyword: re.Match[str]) -> str:
    return "--" + keyword[0].replace("_", "-")


def _row(key: str, value: float | bool) -> tuple[str, str, str]:
    suffix = next((each for each in _UNITS if key.endswith(f"_{each}")), "")
    name = key.removesuffix(f"_{suffix}").replace("_", " ")
    if isinstance(value, bool):
        return name, "yes" if value else "no", ""
    return name, f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}", _UNITS.get(suffix, "")
