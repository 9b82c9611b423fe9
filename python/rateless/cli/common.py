"""Options, types and errors that the commands share."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..support.defaults import DEFAULT_PROFILE

if TYPE_CHECKING:
    from ..codec.code import Code


class Failure(click.ClickException):
    """The transfer or check failed: the message goes to standard error, and the status is 1."""


class Number(click.FloatRange):
    """A float within limits. Unlike click's own range, it refuses NaN and infinity."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


class OutputFile(click.Path):
    """A file to write, checked before the work that fills it begins."""

    def __init__(self, *suffixes: str, allow_dash: bool = False) -> None:
        super().__init__(dir_okay=False, readable=False, writable=True, allow_dash=allow_dash)
        self.suffixes = suffixes

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name = os.fsdecode(super().convert(value, param, ctx))
        path = Path(name)
        if name == "-":
            if not self.allow_dash:
                self.fail("this cannot go to standard output; name a file", param, ctx)
        elif not os.path.basename(name):
            self.fail(f"{name!r} does not name a file", param, ctx)
        elif self.suffixes and path.suffix.lower() not in self.suffixes:
            self.fail(f"{path} must end in one of {', '.join(self.suffixes)}", param, ctx)
        elif not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            self.fail(f"{path}: {path.parent} is not a folder that can be written to", param, ctx)
        return path


class CodeType(click.ParamType):
    """A profile's name or a code file's path, loaded as a Code."""

    name = "profile"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Code:
        from ..codec.code import as_code

        try:
            return as_code(value)
        except (OSError, ValueError) as error:
            self.fail(str(error), param, ctx)


DECIBELS = Number(-100, 100)
PROBABILITY = Number(0, 1)

profile_option = click.option(
    "--profile",
    "code",
    type=CodeType(),
    default=DEFAULT_PROFILE,
    show_default=True,
    help="A profile (bulk, fast, wide, packet, paper3, paper4, dithered) or a code file.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Random seed."
)

JSON_DUE = "rateless.json_due"  # in the context's meta: --json was given, and none is printed yet


def _note_json(ctx: click.Context, param: click.Parameter, value: bool) -> bool:
    ctx.meta[JSON_DUE] = value
    return value


json_option = click.option(
    "--json",
    "as_json",
    is_flag=True,
    callback=_note_json,
    help="Print one JSON object instead of text.",
)


def print_json(result: Mapping[str, Any]) -> None:
    click.get_current_context().meta[JSON_DUE] = False
    click.echo(json.dumps(result, allow_nan=False))
