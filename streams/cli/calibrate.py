"""`monrisk console` and `monrisk experts`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from risk_core import InvalidConsole, Weighing, parse_console, unheard_nominees
from risk_core.console import PAPER_CONSOLE
from risk_core.experts import CONSISTENCY_LIMIT
from risk_core.miss_probability import DYNAMIC_ERROR, STATIC_ERROR, in_series
from streams.calibration.comparisons import read_nominations, read_weighings
from streams.calibration.toml_text import inline_table, key
from streams.cli import options
from streams.cli.table_options import Encoding
from streams.errors import UserError
from streams.sources.files.settings_files import read_settings_text
from streams.text.terminal_table import terminal_table


def console(
    file: Annotated[Path | None, typer.Argument(help="A description (TOML); by default the paper's console.")] = None,
    p_s: Annotated[float, typer.Option("--p-s", min=0, max=1, help="The starting P_S, for R.")] = 1 - STATIC_ERROR,
    p_d: Annotated[float, typer.Option("--p-d", min=0, max=1, help="The starting P_D, for R.")] = 1 - DYNAMIC_ERROR,
    template: Annotated[bool, typer.Option("--template", help="Print the paper's console, to edit.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Work out the operator's error from the design of the console."""
    if template:
        print(PAPER_CONSOLE, end="")
        return
    if not (0 <= p_s <= 1 and 0 <= p_d <= 1):
        raise UserError("--p-s and --p-d: should be from 0 to 1")
    try:
        design = parse_console(PAPER_CONSOLE if file is None else read_settings_text(file))
    except InvalidConsole as error:
        raise UserError(f"{file}: {error}") from None
    errors = {kind: design.operator_error(kind) for kind in ("general", "machine")}
    misses = {kind: float(in_series(1 - p_s, 1 - p_d, error)) for kind, error in errors.items()}
    if as_json:
        print(json.dumps({"steps": design.errors, "operator_error": errors, "miss_probability": misses}, indent=1))
        return
    steps = [[name, f"{error:.3g}", design.formulas.get(name, "")] for name, error in design.errors.items()]
    results = [[kind, f"{errors[kind]:.3g}", f"{misses[kind]:.4f}"] for kind in errors]
    setting = f"console = {json.dumps('paper' if file is None else file.name, ensure_ascii=False)}"
    print(*terminal_table([["step", "error", "made of"], *steps]), "", sep="\n")
    print(*terminal_table([["element kind", "operator error", "R with no evidence"], *results]), sep="\n")
    print(f"\nTo use it, put this in a plant file{' in the same folder' if file else ''}: {setting}")


def experts(
    file: Annotated[Path, typer.Argument(help="The pairwise comparisons, as a table.")],
    nominations: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of expert and nominee.")] = None,
    site: Annotated[str, typer.Option(metavar="NAME", help="The site in the plant-file lines.")] = "my-site",
    encoding: Encoding = None,
    as_toml: options.AsToml = False,
    as_json: options.AsJson = False,
) -> None:
    """Turn experts' pairwise comparisons into each element's weights."""
    notes: list[str] = []
    weighings = read_weighings(file, encoding, notes)
    unheard = None if nominations is None else unheard_nominees(read_nominations(nominations, encoding, notes))
    options.warn(notes)
    again = {element: reasons for element, each in weighings.items() if (reasons := _to_ask_again(each))}
    settings = "\n".join(
        f"[sites.{key(site)}.elements.{key(element)}]\nweights = {inline_table(each.weights)}\n"
        for element, each in weighings.items()
    )
    if as_json:
        panel = None if unheard is None else {"closed": not unheard, "yet_to_nominate": unheard}
        elements = {element: asdict(each) for element, each in weighings.items()}
        print(json.dumps({"elements": elements, "ask_again": again, "panel": panel}, indent=1))
        return
    if not as_toml:
        for element, each in weighings.items():
            rows = [
                [
                    expert,
                    *_shares(opinion.weights),
                    f"{opinion.consistency_ratio:.3f}",
                    again.get(element, {}).get(expert, ""),
                ]
                for expert, opinion in each.opinions.items()
            ]
            header = ["expert", *each.weights, "consistency ratio", "ask again"]
            print(element, *terminal_table([header, *rows, ["mean", *_shares(each.weights), "", ""]]), "", sep="\n")
        if unheard is not None:
            print(
                f"The panel is open; yet to nominate: {', '.join(unheard)}\n" if unheard else "The panel has closed.\n"
            )
    print(settings, end="")


def _shares(weights: dict[str, float]) -> list[str]:
    return [f"{weight:.3f}" for weight in weights.values()]


def _to_ask_again(weighing: Weighing) -> dict[str, str]:
    reasons = {
        expert: ["outlying"] * each.outlying + ["inconsistent"] * (each.consistency_ratio > CONSISTENCY_LIMIT)
        for expert, each in weighing.opinions.items()
    }
    return {expert: " and ".join(why) for expert, why in reasons.items() if why}
