"""Writes the man page and the shell completions into the current folder, during the build."""

from pathlib import Path

import click
from click.shell_completion import get_completion_class
from gnuradio.rateless import __version__
from gnuradio.rateless.cli import rateless


def help_text(command: click.Command, name: str) -> str:
    text = command.get_help(click.Context(command, info_name=name, terminal_width=72))
    escaped = text.replace("\\", r"\e").replace("-", r"\-")
    return ".nf\n" + "".join(rf"\&{line}" + "\n" for line in escaped.splitlines()) + ".fi\n"


def man_page() -> str:
    context = click.Context(rateless)
    page = f'.TH RATELESS 1 "" "gr-rateless {__version__}"\n'
    page += ".SH NAME\nrateless \\- send data near capacity with no rate to choose\n"
    page += ".SH DESCRIPTION\n" + help_text(rateless, "rateless") + ".SH COMMANDS\n"
    for name in rateless.list_commands(context):
        command = rateless.get_command(context, name)
        page += f".SS rateless {name}\n" + help_text(command, f"rateless {name}")
    return page + ".SH EXIT STATUS\n0 done, 1 the transfer or check failed, 2 wrong usage.\n"


Path("rateless.1").write_text(man_page(), encoding="utf-8")
for shell in ("bash", "zsh", "fish"):
    completion = get_completion_class(shell)(rateless, {}, "rateless", "_RATELESS_COMPLETE")
    Path(f"rateless.{shell}").write_text(completion.source(), encoding="utf-8")
