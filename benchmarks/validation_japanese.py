"""How much of the package's errors ``--lang ja`` can put into Japanese, and what is left."""

import ast
import itertools
import re
from pathlib import Path

import pysnowcrab as sc
from benchmarks.pages import write_block
from pysnowcrab.report.finished_text import japanese, sentences_of

PACKAGE = Path(sc.__file__).parent
# The calls that make an error, and which of their arguments are its text.
TEXT_ARGUMENTS = {
    "InputError": slice(1),
    "EngineError": slice(1),
    "OutputError": slice(1),
    "error": slice(1),
    "add": slice(1, 2),
    "require": slice(1, 3),
    "refuse": slice(1, 3),
}
ENGLISH = re.compile(r"(?<!\S)[A-Za-z]+ [a-z]+(?![\w=(])")


def filled(node):
    """Return a string or an f-string, with a number of its own in each gap."""
    numbers = itertools.count(7001)
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    text = "".join(
        str(each.value) if isinstance(each, ast.Constant) else str(next(numbers)) for each in parts
    )
    # A gap before a capital letter holds other sentences.
    return re.sub(r"(^|\. )\d+ (?=[A-Z][a-z])", r"\1", text)


def error_sentences():
    """Return each sentence that is written in a call that makes an error, with its file."""
    found = {}
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Call):
                continue
            name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
            for text in node.args[TEXT_ARGUMENTS.get(name, slice(0))]:
                if isinstance(text, ast.Constant | ast.JoinedStr):
                    wordy = filter(ENGLISH.search, sentences_of(filled(text)))
                    found |= dict.fromkeys(wordy, path.relative_to(PACKAGE).as_posix())
    return found


def is_translated(sentence):
    """Tell whether no two English words in a row are left, outside quotes."""
    said = japanese(sentence)
    return said != sentence and not ENGLISH.search(re.sub(r"'.*?'|\".*?\"|`.*?`", "", said))


def main():
    sentences = error_sentences()
    left = {text: file for text, file in sentences.items() if not is_translated(text)}
    print(*(f"{file}: {text}" for text, file in left.items()), sep="\n")
    done = len(sentences) - len(left)
    write_block(
        "report.md",
        "japanese",
        f"Of the {len(sentences):,} sentences in the package's errors, {done:,} "
        f"({done / len(sentences):.0%}) have Japanese. The count includes errors that only a "
        "Python program can meet.",
    )


if __name__ == "__main__":
    main()
