"""The rateless command."""

import os
import pkgutil
import select
from importlib import import_module
from typing import Any

import click

from .._version import VERSION
from ..support.errors import LinkError
from ..support.interrupts import handle_signals, is_interrupted
from . import commands
from .common import JSON_DUE, Failure, print_json

_STALL_MILLISECONDS = 100


class _Commands(click.Group):
    """Finds the commands by module name, and turns the system's refusals into one-line errors."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return self._invoke_or_fail(ctx)
        except Failure as failure:
            if is_interrupted():
                _discard_stalled_streams()
            if ctx.meta.get(JSON_DUE):
                print_json({"error": failure.message})
            raise

    def _invoke_or_fail(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise Failure("interrupted") from None
        except LinkError as error:
            raise Failure(str(error)) from None
        except BrokenPipeError:
            raise  # click ends quietly, as a command in a pipeline should
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise Failure(f"{place}{error.strerror or error}") from None


def _discard_stalled_streams() -> None:
    """The error message, and Python's flush at exit, would block on a full pipe."""
    for descriptor in (1, 2):
        poll = select.poll()
        poll.register(descriptor, select.POLLOUT)
        if not poll.poll(_STALL_MILLISECONDS):
            with open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), descriptor)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message="rateless %(version)s")
def rateless() -> None:
    """A link that runs near capacity at whatever SNR it gets.

    \b
    Example:
      rateless demo
    """


def main() -> None:
    # Our matrices are small and our parallelism is by message: BLAS threads only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # GNU Radio logs to standard output, where JSON or a received file may be going.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    handle_signals()
    rateless(prog_name="rateless")
