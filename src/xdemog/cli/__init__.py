"""The ``xdemog`` command: it parses, calls and prints."""

import gc
import sys
from collections.abc import Sequence

from xdemog.cli.arguments import make_parser
from xdemog.cli.messages import say
from xdemog.support.errors import InputError


def program() -> int:
    """`main` in a process of its own, which can spare itself a quarter of its start."""
    # No command chunks its arrays, but xarray imports dask if it can find it.
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    # The collector would go through the libraries' objects many times as they load, and at the end.
    gc.set_threshold(50_000)
    try:
        return main()
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        arguments = make_parser().parse_args(argv)
        # Imported here, so that --help is quick and Ctrl-C is clean while the libraries load.
        from xdemog.cli.running import run

        run(arguments)
    except (InputError, OSError) as error:
        say(f"xdemog: error: {error}", sys.stderr)
        return 2
    except KeyboardInterrupt:
        say("xdemog: interrupted", sys.stderr)
        return 130
    return 0
