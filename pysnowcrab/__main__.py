"""Lets ``python -m pysnowcrab`` stand in for the command, which may not be on the PATH."""

import sys

from pysnowcrab.cli import main

if __name__ == "__main__":
    sys.exit(main())
