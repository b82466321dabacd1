"""The command line: one file per command, with batch running, progress and exit codes."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from nrq.cli import interrupts, terminal
from nrq.cli.group import group
from nrq.errors import NrqError, OptionError

FAILED, WRONG_USAGE = 1, 2
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # more than importing makes, none of which is garbage


def main() -> NoReturn:
    # -j decides how many cores are used. Threads of BLAS's own would compete, slow the start and reorder sums.
    for variable in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):  # the second is macOS's
        os.environ.setdefault(variable, "1")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    terminal.take_over_warnings()
    try:
        interrupts.stop_on(*interrupts.SIGNALS)
        status = run(sys.argv[1:])
    except interrupts.Stopped as stop:
        stop.end_process()
    gc.freeze()  # collecting what is about to vanish would take a tenth of a short run
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """The exit status of the command, any error of which is told in one line."""
    try:
        return int(group.main(arguments, prog_name="nrq", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.ClickException as error:
        terminal.complain(error.format_message())
        return error.exit_code
    except (NrqError, OSError, MemoryError, ImportError) as error:
        culprit = getattr(error, "filename", None)
        terminal.complain(f"{culprit}: {terminal.cause(error)}" if culprit else terminal.cause(error))
        return WRONG_USAGE if isinstance(error, OptionError) else FAILED
