"""The ``pysnowcrab`` command. Whatever is heavy is imported by the command that needs it."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial

from pysnowcrab import commands
from pysnowcrab._version import __version__
from pysnowcrab.core.errors import AssessmentWarning, EngineError, InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import Language
from pysnowcrab.report.terminal import said

BAD_INPUT, INTERRUPTED = 2, 130


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="makes the run repeatable")
    parser.add_argument("--engine", choices=("auto", "embedded", "cmdstan"), help="the Stan engine")
    parser.add_argument("--method", choices=("nuts", "advi"), help="how Stan draws")
    _add_language(parser)


def _add_language(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lang", choices=("en", "ja"), default="en", help="of all that is shown")


def _add_text_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", help="such as cp932, if it cannot be told")
    parser.add_argument("--delimiter", metavar="MARK", help="the character between cells")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    parser.add_argument("--missing", action="append", metavar="MARK", help="also means missing")


def _pair(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write {text!r} as NAME=NUMBER") from None


def _words(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"write {text!r} as two words joined by =")
    return name, value


def build_parser() -> argparse.ArgumentParser:
    """Describe every command and flag."""
    parser = argparse.ArgumentParser(
        prog="pysnowcrab",
        description="Stock assessment, from survey and catch data to harvest advice.",
        epilog="Exit status: 0 done; 2 bad input; 3 results written, but a check failed.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pysnowcrab {__version__}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would be broken by tomorrow's flag.
        return group.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _add_language(command("examples", "list the bundled stocks"))

    init = command("init", "copy a bundled stock into a folder, to edit")
    init.add_argument("example", metavar="EXAMPLE")
    init.add_argument("folder", metavar="DIR")
    _add_language(init)

    assess = command("assess", "run an assessment, and write its report")
    assess.add_argument("source", metavar="EXAMPLE|FILE.toml")
    assess.add_argument(
        "--out", metavar="DIR", help="default: results/EXAMPLE, or results beside FILE"
    )
    assess.add_argument("--diagnostics", action="store_true", help="add the refits (minutes)")
    assess.add_argument(
        "--refit", action="store_true", help="fit again, even if the saved fit could be reused"
    )
    _add_run_options(assess)

    evaluate = command("evaluate", "try harvest rules in a closed loop, and write a report")
    evaluate.add_argument("source", metavar="EXAMPLE|FILE.toml")
    evaluate.add_argument(
        "--out", metavar="DIR", help="default: evaluation/EXAMPLE, or evaluation beside FILE"
    )
    _add_run_options(evaluate)

    compare = command("compare", "put the results of two or more assessments side by side")
    compare.add_argument("folders", nargs="+", metavar="RESULTS")
    compare.add_argument("--out", required=True, metavar="DIR")
    compare.add_argument(
        "--no-rerun",
        dest="rerun",
        action="store_false",
        help="do not run the assessments in between, which tell the causes apart",
    )
    _add_language(compare)

    split = command("decompose", "turn carapace widths into instars and a survey table")
    split.add_argument("crabs", metavar="CRABS", help="one row per crab")
    split.add_argument("tows", metavar="TOWS", help="one row per tow")
    split.add_argument("--out", required=True, metavar="DIR")
    split.add_argument("--area", metavar="COLUMN", help="the column of TOWS that growth varies by")
    split.add_argument("--first-instar", type=int, metavar="N", help="the smallest that is caught")
    split.add_argument("--last-male-instar", type=int, metavar="N")
    split.add_argument("--last-female-instar", type=int, metavar="N")
    split.add_argument(
        "--anchor",
        type=_pair,
        action="append",
        metavar="INSTAR=MM",
        help="a known mean width; repeat it",
    )
    split.add_argument("--restarts", type=int, metavar="N", help="further fits, to check the first")
    split.add_argument("--strata", metavar="FILE", help="the area of each stratum")
    split.add_argument(
        "--survey-area-km2", type=float, metavar="KM2", help="if there are no strata"
    )
    split.add_argument("--efficiency", metavar="NUMBER|FILE", help="of the trawl; default 1")
    split.add_argument("--net-from-year", type=_pair, action="append", metavar="NET=YEAR")
    split.add_argument(
        "--year-offset",
        type=int,
        choices=(-1, 0, 1),
        default=0,
        help="added to the survey table's years",
    )
    split.add_argument(
        "--column",
        type=_words,
        action="append",
        metavar="NAME=HEADING",
        help="your heading for a column, such as tow=tow.number or valid=ok; repeat it",
    )
    split.add_argument(
        "--sex-code",
        type=_words,
        action="append",
        metavar="CODE=SEX",
        help="such as 1=male, 2=female or 0=unknown; repeat it",
    )
    split.add_argument(
        "--valid-code",
        action="append",
        metavar="CODE",
        help="marks a good tow in the column valid; default 1",
    )
    _add_run_options(split)
    _add_text_options(split)

    table = command("table", "print a file as it was understood, as clean CSV")
    table.add_argument("path", metavar="FILE")
    table.add_argument("--sheet", help="of a workbook")
    table.add_argument("--cells", metavar="RANGE", help="such as A3:K20")
    table.add_argument("--title", help="picks one of several stacked tables")
    table.add_argument("--layout", choices=("years-across", "years-down", "long"))
    table.add_argument("--columns", action="append", metavar="NAME", help="read only these series")
    table.add_argument("--first-age", type=int, metavar="N", help="of rows that have no ages")
    table.add_argument("--first-year", type=int, metavar="YEAR", help="of a block without years")
    _add_text_options(table)
    _add_language(table)

    command("doctor", "show engines, versions and what is missing")
    return parser


def _show_warning(lang: Language, message: Warning | str, *_where: object, **_more: object) -> None:
    print(said(Message("Warning: "), lang) + said(message, lang), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # A stock's name must not crash a console that cannot spell it.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    options = vars(build_parser().parse_args(arguments))
    lang = options.get("lang", "en")
    # Imports and figures make millions of objects that live on: searching them often is a waste.
    gc.set_threshold(100_000)
    # Our matrices are small, and idle BLAS threads spin on the cores that the chains need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", AssessmentWarning)
            warnings.showwarning = partial(_show_warning, lang)
            return getattr(commands, options.pop("command"))(**options)
    except (InputError, EngineError) as error:
        print(said(Message("Error: "), lang) + said(error, lang), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        stopped = Message("Interrupted. Earlier results are unchanged.")
        print(f"\n{said(stopped, lang)}", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as head, has seen enough. This keeps the final flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
