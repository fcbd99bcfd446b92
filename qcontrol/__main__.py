"""The `qcontrol` program."""

import gc
import os
import sys


def main() -> None:
    # A notebook's choice of backend is inherited by its shell commands, and pictures need none.
    os.environ.pop("MPLBACKEND", None)
    # Importing makes many objects and no garbage, so looking for some only slows the start.
    gc.disable()
    try:
        from qcontrol.cli import cli
    except KeyboardInterrupt:
        sys.exit(130)
    gc.freeze()
    gc.enable()
    try:
        cli(prog_name="qcontrol")
    finally:
        gc.freeze()  # nor is there any use in looking on the way out


if __name__ == "__main__":
    main()
