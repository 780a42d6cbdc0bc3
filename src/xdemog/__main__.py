"""``python -m xdemog``."""

import sys

from xdemog.cli import program

if __name__ == "__main__":
    sys.exit(program())
