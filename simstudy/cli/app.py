"""Run what the arguments ask for, and turn what a user can mend into one line."""

import gc
import io
import os
import shlex
import signal
import sys
from typing import Any

from simstudy.config.arguments import config_dir, is_sweep
from simstudy.config.compose import from_arguments
from simstudy.errors import InputError, RunStopped
from simstudy.util.progress import warn
from simstudy.util.wording import SPELL_OUT

INCOMPLETE, BAD_INPUT, INTERRUPTED = 1, 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run_as_program() -> int:
    # Imports and figures make millions of lasting objects, and Python's collector would keep going through them.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        status = main()
    except BrokenPipeError:  # the reader has seen enough, as with --help | head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would fail too
        status = INCOMPLETE
    gc.freeze()  # nor need it at the exit
    return status


def main() -> int:
    status = 0
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)  # a Windows console or pipe may have no Greek letters
    # A queue's time limit sends SIGTERM; it should end a run as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if configs := from_arguments(sys.argv[1:]):
            status = _run_all(configs)
    except InputError as error:
        status = _complain(str(error), BAD_INPUT)
    except RunStopped as stop:
        sweep = stop.folder and is_sweep(sys.argv)
        output = shlex.quote(f"output={stop.folder.parent if stop.folder and sweep else stop.folder}")
        saved = "Finished work is saved" if stop.all_saved else "What was written before that is saved"
        message = f"{stop.cause}. {saved}; to resume, run the same command with {output}"
        status = _complain(message, INTERRUPTED if stop.by_user else INCOMPLETE)
    except KeyboardInterrupt:
        status = _complain("interrupted", INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return status


def _run_all(configs: list[dict[str, Any]]) -> int:
    # These are slow to import, and --help needs none of them.
    from simstudy.cli.terminal import show
    from simstudy.commands.dispatch import checked, execute
    from simstudy.keys.function_files import with_functions
    from simstudy.keys.model_files import with_definitions

    # Every run of a sweep is checked before the first one starts.
    folder = config_dir(sys.argv[1:])
    commands = [checked(with_functions(with_definitions(config, folder), folder)) for config in configs]
    status = 0
    for command in commands:
        show(report := execute(command))
        status = status if report.is_complete else INCOMPLETE
    return status


def _complain(message: str, status: int) -> int:
    warn(f"simstudy: {message}")
    return status
