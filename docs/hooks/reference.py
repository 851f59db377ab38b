"""A MkDocs hook that hands every public name to mkdocstrings, and lists every command."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

from mkdocs.structure.files import File

sys.path.insert(0, str(Path(__file__).parents[2]))

from benchmarks.public_interface import commands, entries, public_objects

NAMES, COMMANDS = "<!-- every public name -->", "<!-- every command -->"


def _topics():
    """Return the entries of the public names, by the package that holds them."""
    found = defaultdict(list)
    functions_first = sorted(public_objects().items(), key=lambda pair: isinstance(pair[1], type))
    for name, value in functions_first:
        package = "plot" if name.startswith("plot.") else value.__module__.split(".", 1)[1]
        found[package.rpartition(".")[0] or package].append(entries(name, value))
    return dict(sorted(found.items()))


def _heading(topic):
    return topic, sys.modules[f"pysnowcrab.{topic}"].__doc__.partition("\n")[0]


def _directive(own, *members):
    # A class that users build has its fields in its signature. A result's constructor is private.
    built = own.kind == "class" and bool(own.form)
    shown = [each.name for each in members if not (built and each.kind == "field")]
    return (
        f"::: pysnowcrab.{own.name}\n    options:\n      heading: sc.{own.name}\n"
        f"      toc_label: {own.name}\n      members: {shown}\n      merge_init_into_class: {built}"
    )


def on_files(files, config):
    """Add a page for each topic."""
    for topic, found in _topics().items():
        title, summary = _heading(topic)
        parts = [f"# {title}", f"{summary} Part of the [API](../api.md)."]
        text = "\n\n".join([*parts, *(_directive(*each) for each in found)])
        files.append(File.generated(config, f"api/{topic}.md", content=text))
    return files


def _index():
    for topic, found in _topics().items():
        yield "\n## {}\n\n{}\n\n| Name | Summary |\n| --- | --- |".format(*_heading(topic))
        for own, *_ in found:
            summary = own.summary.replace("|", "\\|")
            yield f"| [`sc.{own.name}`](api/{topic}.md#pysnowcrab.{own.name}) | {summary} |"


def _help_texts():
    for name, parser in commands().items():
        parser.color = False
        parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=88)
        yield f"## {name}\n\n```text\n{parser.format_help()}```\n"


def on_page_markdown(markdown, **_):
    """Fill in the index of names and the commands' help."""
    for mark, lines in ((NAMES, _index), (COMMANDS, _help_texts)):
        if mark in markdown:
            markdown = markdown.replace(mark, "\n".join(lines()))
    return markdown
