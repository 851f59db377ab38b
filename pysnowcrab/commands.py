"""What each command does. Each returns its exit status."""

import os
import platform
import shutil
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from typing import Any

import pysnowcrab as sc
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.examples.catalogue import FILE_NAME, example_names
from pysnowcrab.report.language import Language
from pysnowcrab.report.terminal import said, shown

FAILED_CHECKS = 3


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _require_writable(folder: Path) -> None:
    """Refuse a folder now that could only be refused after the fit."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not a folder that can be written to. Choose another.")


def _tell(result: Any, report: Path, lang: Language) -> None:
    print(shown(result, lang), said(Message("Report: {path}", path=report), lang), sep="\n")


def _verdict(checks: Any, lang: Language) -> int:
    if checks.passed:
        return 0
    failed = joined(check.name for check in checks if check.verdict == "fail")
    text = Message("FAILED checks: {names}. Do not base advice on these results.", names=failed)
    print(said(text, lang), file=sys.stderr)
    return FAILED_CHECKS


def examples(lang: Language) -> int:
    """List the bundled stocks."""
    for name in example_names():
        file = tomllib.loads((sc.example_folder(name) / FILE_NAME).read_text(encoding="utf-8"))
        print(f"{name:<20}{file['model']:<13}{file.get(f'name_{lang}', file['name'])}")
    return 0


def init(example: str, folder: str, lang: Language) -> int:
    """Copy a bundled stock, and overwrite nothing."""
    files = sorted(path for path in sc.example_folder(example).iterdir() if path.is_file())
    target = Path(folder).expanduser()
    _require_writable(target)
    if taken := [path.name for path in files if (target / path.name).exists()]:
        raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder.")
    try:
        target.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, target / path.name)
    except OSError as error:
        for path in files:
            (target / path.name).unlink(missing_ok=True)
        raise InputError(f"{target} cannot be written ({error.strerror}).") from None
    text = Message(
        'Edit the files in {folder}, then run: pysnowcrab assess "{file}"',
        folder=target,
        file=target / FILE_NAME,
    )
    print(said(text, lang))
    return 0


def _source_and_folder(source: str, out: str | None, usual: str) -> tuple[Path, Path]:
    """Return the assessment file, and a folder for its results that can be written to."""
    from pysnowcrab.assessment.reading import find_file

    file = find_file(source)
    bundled = source in example_names() and file.parent == sc.example_folder(source)
    default = Path(usual, source) if bundled else file.parent / usual
    folder = default if out is None else Path(out).expanduser()
    _require_writable(folder)
    return file, folder


def evaluate(source: str, out: str | None, lang: Language, **options: Any) -> int:
    """Run the closed loop of an assessment, and write its files."""
    file, folder = _source_and_folder(source, out, "evaluation")
    result = sc.evaluate_assessment(file, refit_folder=folder / ".refits", **options)
    _tell(result, result.write(folder, lang=lang), lang)
    return _verdict(result.check(), lang)


def assess(source: str, out: str | None, lang: Language, **options: Any) -> int:
    """Run an assessment, and write its files."""
    file, folder = _source_and_folder(source, out, "results")
    result = sc.assess(file, refit_folder=folder / ".refits", out=folder, **options)
    _tell(result, result.write(folder, lang=lang), lang)
    return _verdict(result.check(), lang)


def compare(folders: list[str], out: str, lang: Language, rerun: bool) -> int:
    """Compare assessments, each named by as much of its path as tells it apart."""
    paths = [Path(folder).expanduser().absolute() for folder in folders]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        named = {"/".join(path.parts[-depth:]): path for path in paths}
        if len(named) == len(paths):
            break
    comparison = sc.compare_assessments(named, rerun=rerun)
    _tell(comparison, comparison.write(Path(out).expanduser(), lang=lang), lang)
    return 0


def decompose(
    crabs: str, tows: str, out: str, lang: Language, year_offset: int, **flags: Any
) -> int:
    """Fit the instar mixture, and write its files."""
    from pysnowcrab.assessment.decomposition import write_all

    def take(*names: str) -> dict[str, Any]:
        return _given(**{name: flags[name] for name in names})

    def table(path: str) -> sc.TableFile:
        return sc.TableFile(path, **take("encoding", "delimiter", "decimal", "missing"))

    folder = Path(out).expanduser()
    _require_writable(folder)
    settings = take("first_instar", "last_male_instar", "last_female_instar", "restarts")
    if flags["anchor"]:
        if not all(instar.isdecimal() for instar, _ in flags["anchor"]):
            raise InputError("--anchor takes an instar and its width, such as --anchor 6=20.")
        anchors = sorted((int(instar), width) for instar, width in flags["anchor"])
        settings["anchor_instars"], settings["anchor_widths_mm"] = zip(*anchors, strict=True)
    survey = take("area", "survey_area_km2")
    if flags["strata"]:
        survey["strata"] = table(flags["strata"])
    if flags["net_from_year"]:
        survey["net_from_year"] = {net: int(year) for net, year in flags["net_from_year"]}
    for name, heading in flags["column"] or ():
        survey.setdefault("columns", {}).setdefault(name, []).append(heading)
    survey |= _given(
        sex_codes=dict(flags["sex_code"] or ()) or None, valid_codes=flags["valid_code"]
    )
    if flags["efficiency"]:
        try:
            survey["efficiency"] = float(flags["efficiency"])
        except ValueError:
            survey["efficiency"] = table(flags["efficiency"])
    checked = sc.InstarSettings(**settings)
    samples = sc.CrabSamples.read(table(crabs), table(tows), **survey)
    fit = sc.fit_instars(samples, settings=checked, **take("method", "engine", "seed"))
    write_all(fit, folder, lang, year_offset=year_offset)
    print(shown(fit, lang), said(Message("Results: {path}", path=folder), lang), sep="\n")
    return _verdict(fit.check(), lang)


def table(path: str, lang: Language, **options: Any) -> int:
    """Print a table as clean CSV; what was left out goes to the error stream."""
    from pysnowcrab.io.output import csv_text

    frame = sc.read_table(path, **_given(**options))
    if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(csv_text(frame))
    for note in frame.attrs.get("notes", ()):
        print(said(Message("Note: "), lang) + said(note, lang), file=sys.stderr)
    return 0


_PACKAGES = ("numpy", "scipy", "pandas", "xarray", "arviz", "matplotlib", "stanli", "cmdstanpy")


def doctor() -> int:
    """Show the versions, and try the engines."""
    from pysnowcrab.bayes import cmdstan_install
    from pysnowcrab.bayes.engines import embedded_obstacle, package_version
    from pysnowcrab.bayes.program import Program
    from pysnowcrab.bayes.run import run_stan

    print(f"pysnowcrab {sc.__version__}, Python {platform.python_version()}, {platform.platform()}")
    print(", ".join(f"{name} {package_version(name)}" for name in _PACKAGES))
    trial = Program("trial", "parameters { real x; } model { x ~ normal(0, 1); }")
    try:
        for method in ("nuts", "advi"):
            run_stan(trial, {}, method=method, engine="embedded", seed=1, progress=False)
        broken = None
    except sc.EngineError as error:
        broken = f"does not work: {error}"
    print(f"embedded engine: {broken or 'works (NUTS and ADVI were tried)'}")
    missing = cmdstan_install.obstacle()
    print(f"cmdstan engine: {missing or f'CmdStan {cmdstan_install.installed_version()} found'}")
    fallback = "nothing; install CmdStan" if missing else "cmdstan"
    print(f"auto picks: {fallback if embedded_obstacle() else 'embedded; CmdStan is optional'}")
    print(f"compile cache: {cmdstan_install.cache_folder()}")
    try:
        print(f"Dask: distributed {metadata.version('distributed')}")
    except metadata.PackageNotFoundError:
        print("Dask: not installed; only needed to run refits on a cluster")
    return 1 if broken and missing else 0
