"""A MkDocs hook that brings the notebooks and the repository's own pages into the site.

The pages are written to be read in the repository too, so their links are repointed here.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[2]
# The folder of the site that holds what lies outside docs/.
OUTSIDE = "repository"
RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
MEASURED_MARK = re.compile(r"^<!-- (begin|end) \S+ -->$", re.MULTILINE)


def on_files(files, config):
    """Add the top-level pages, and each notebook with the outputs that were saved in it."""

    def add(path, content):
        files.append(File.generated(config, f"{OUTSIDE}/{path}", content=content))

    for path in [*ROOT.glob("*.md"), ROOT / "CITATION.cff", ROOT / "LICENSE"]:
        add(path.name, path.read_text(encoding="utf-8"))
    for path in ROOT.glob("notebooks/*.ipynb"):
        text, made = MarkdownExporter().from_filename(path, {"output_files_dir": path.stem})
        # The theme lays out only the tables that have no class.
        title, _, rest = re.sub("<table [^>]*>", "<table>", text).partition("\n")
        add(f"notebooks/{path.stem}.md", f"{title}\n\nRun it from `notebooks/{path.name}`.\n{rest}")
        for name, picture in made["outputs"].items():
            add(f"notebooks/{Path(name).as_posix()}", picture)
    return files


def on_page_markdown(markdown, page, **_):
    """Repoint the links, and drop the marks round measured figures, which would join a table."""
    here = posixpath.dirname(page.file.src_uri)
    in_repository = posixpath.relpath(here, OUTSIDE) if OUTSIDE in here else f"docs/{here}"

    def repoint(link):
        target = posixpath.normpath(posixpath.join(in_repository, link[0]))
        inside = target.startswith("docs/")
        target = target.removeprefix("docs/") if inside else f"{OUTSIDE}/{target}"
        return posixpath.relpath(target.replace(".ipynb", ".md"), here or ".")

    return RELATIVE_LINK.sub(repoint, MEASURED_MARK.sub("", markdown))
