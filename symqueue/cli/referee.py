"""The commands that judge claims."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from symqueue.audits import reports
from symqueue.audits.format import Claim, load
from symqueue.audits.runner import prepare, run
from symqueue.cli.arguments import Force, ModelName, Output, build
from symqueue.cli.output import check_writable, write
from symqueue.errors import ParameterError
from symqueue.verification.claims import SECONDS

AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON object.")]
Seconds = Annotated[float, typer.Option(help="After about this long, a claim is undecided.")]


class Format(StrEnum):
    table = "table"
    json = "json"
    latex = "latex"
    markdown = "markdown"


_WRITERS = {
    Format.table: reports.as_table,
    Format.json: reports.as_json,
    Format.latex: reports.as_latex,
    Format.markdown: reports.as_markdown,
}


_BY_SUFFIX = {".tex": Format.latex, ".md": Format.markdown, ".json": Format.json}


def _show(text: str) -> None:
    """A character that the terminal's encoding lacks is escaped."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def check(
    model: ModelName,
    quantity: Annotated[str, typer.Argument(help="Such as X.mean, 'X.moment(2)' or stability.")],
    formula: Annotated[str, typer.Argument(help="LaTeX or plain text, in single quotes.")],
    words: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...")] = None,
    where: Annotated[
        list[str] | None, typer.Option(help="A definition, such as 'a = 1 - rho'. Repeatable.")
    ] = None,
    seconds: Seconds = SECONDS,
    as_json: AsJson = False,
) -> None:
    """Prove or refute a formula. The exit status is 0 if it holds, and 1 if not."""
    queue, others = build(model, words or [])
    if others:
        raise ParameterError(
            f"{others[0]!r:.80} is neither an option nor name=value. Put the formula in single "
            "quotes, before the parameters."
        )
    claim = Claim(quantity=quantity, statement=formula, definitions=tuple(where or ()))
    verdict = prepare(queue, claim, seconds)()
    _show(json.dumps(reports.verdict_record(verdict), indent=2) if as_json else repr(verdict))
    raise typer.Exit(0 if verdict else 1)


def audit(
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A claims file, or the name of a shipped one.")
    ],
    format: Annotated[
        Format | None,
        typer.Option(help="How to write the outcome.  [default: by the suffix of -o, or table]"),
    ] = None,
    as_json: AsJson = False,
    output: Output = None,
    force: Force = False,
    seconds: Seconds = SECONDS,
) -> None:
    """Judge every claim of a file. The exit status is 0 if all hold, and 1 if not."""
    if as_json and format not in (None, Format.json):
        raise ParameterError(f"Give either --json or --format {format}.")
    claims = load(source)
    if output is not None:
        if output.exists() and output.resolve() == Path(source).resolve():
            raise ParameterError(f"Cannot write {output}: it is the claims file itself.")
        check_writable(output, force)
    outcome = run(claims, seconds)
    default = _BY_SUFFIX.get(output.suffix.lower() if output else "", Format.table)
    text = _WRITERS[Format.json if as_json else format or default](outcome)
    if output is None:
        _show(text)
    else:
        write(output, text, force)
        print(reports.summary(outcome))
    raise typer.Exit(0 if outcome.holds else 1)
