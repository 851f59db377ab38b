"""Runs the studies: all of them, a group (``speed``, ``validation``), or those named."""

import argparse
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
GROUPS = ("validation", "speed")
STUDIES = [path.stem for group in GROUPS for path in sorted(HERE.glob(f"{group}_*.py"))]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join([*GROUPS, *STUDIES]))
    names = parser.parse_args().names or GROUPS
    if unknown := set(names) - {*GROUPS, *STUDIES}:
        parser.error(f"no such study: {', '.join(sorted(unknown))}")
    chosen = [study for study in STUDIES if study in names or study.split("_")[0] in names]
    # One process each, so that no study warms the caches of the next.
    failed = [
        study
        for study in chosen
        if subprocess.run([sys.executable, "-m", f"benchmarks.{study}"], cwd=HERE.parent).returncode
    ]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
