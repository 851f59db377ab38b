"""Writes docs/api.md from the signatures and docstrings: ``python -m benchmarks.api_page``."""

from benchmarks.pages import DOCS, markdown_table
from benchmarks.public_interface import arguments, commands, entries, public_objects

PAGE = DOCS / "api.md"
# Each topic's modules and its page of the manual. A name goes to the longest module that fits.
_TOPICS = {
    "Assessments": (("assessment", "examples", "loading"), "report.md"),
    "Input files": (("io",), "input-files.md"),
    "Surveys and instars": (("survey",), "instars.md"),
    "Lengths to ages": (("survey.lengths",), "lengths-to-ages.md"),
    "CPUE": (("survey.cpue",), "cpue.md"),
    "Crab model": (("models.cohort",), "crab-model.md"),
    "Age data and VPA": (("models.age", "models.vpa"), "vpa.md"),
    "State-space model": (("models.state_space",), "state-space.md"),
    "Natural mortality": (
        ("models.age.natural_mortality", "models.age.widrig"),
        "natural-mortality.md",
    ),
    "Ensembles": (("models.ensemble",), "ensembles.md"),
    "Closed loops": (("management",), "management.md"),
    "Size model": (("models.size",), "size-model.md"),
    "Stock and recruitment": (("advice.recruitment",), "stock-recruitment.md"),
    "Advice": (("advice", "stock", "models.age.stock", "models.given_state"), "advice.md"),
    "Diagnostics": (("diagnostics", "stock.predictive"), "diagnostics.md"),
    "Engines": (("bayes",), "engines.md"),
    "Checks and errors": (("core",), None),
    "Plots": (("report",), "plots.md"),
}
_OPENING = """\
# API

<!-- Written by `python -m benchmarks.api_page`. Edit the docstrings, not this page. -->

Every public name, reached through `import pysnowcrab as sc`. `help(sc.fit_vpa)` describes the
arguments and the columns of tables. The modules under `pysnowcrab`, and names that start with `_`,
are private. A class shown without a signature is a result, which a function or its own `read`
makes."""


def _topic(value):
    module = value.__module__.removeprefix("pysnowcrab.") + "."
    module = "report." if module.endswith(".figures.") else module
    fitting = [
        (len(start), topic)
        for topic, (starts, _) in _TOPICS.items()
        for start in starts
        if module.startswith(f"{start}.")
    ]
    if not fitting:
        raise LookupError(f"{value.__module__} belongs to no topic. Add it to _TOPICS.")
    return max(fitting)[1]


def _prose(text):
    return text.replace("``", "`").replace("|", "\\|")


def _table(found, heading, prefix=""):
    return markdown_table(
        {heading: f"`{prefix}{each.name}{each.form}`", "Summary": _prose(each.summary)}
        for each in found
    )


def _class_section(own, *members):
    parts = [f"### {own.name}", _prose(own.summary)]
    fields = [f"`{each.name}`" for each in members if each.kind == "field"]
    if own.kind == "exception":
        parts[-1] += f" Derives from `{own.form[1:-1]}`."
    elif own.form:
        parts.append(f"`sc.{own.name}{own.form}`")
    elif fields:
        parts.append(f"Fields: {', '.join(fields)}.")
    if others := [each for each in members if each.kind != "field"]:
        parts.append(_table(others, "Method or property"))
    return parts


def _usage(name, parser):
    words = [name]
    for action in arguments(parser):
        value = "|".join(map(str, action.choices or ())) or action.metavar or action.dest.upper()
        value = {0: "", "+": f"{value} ..."}.get(action.nargs, value)
        word = " ".join([*action.option_strings, value]).strip()
        words.append(word if action.required else f"[{word}]")
    return {"Command": _prose(f"`{' '.join(words)}`"), "Summary": parser.description}


def page():
    """Return the text of the page."""
    contents = [f"[{t}](#{t.lower().replace(' ', '-')})" for t in (*_TOPICS, "Command line")]
    parts, objects = [_OPENING, " · ".join(contents)], public_objects()
    for topic, (_, manual) in _TOPICS.items():
        found = [entries(name, each) for name, each in objects.items() if _topic(each) == topic]
        parts.append(f"## {topic}")
        if manual:
            parts.append(f"See [{manual}]({manual}).")
        if functions := [own for own, *_ in found if own.kind == "function"]:
            parts.append(_table(functions, "Function", "sc."))
        for each in found:
            parts += _class_section(*each) if each[0].kind != "function" else []
    parts += ["## Command line", markdown_table(_usage(*each) for each in commands().items())]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
