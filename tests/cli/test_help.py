import re
import subprocess
import sys

import click
import pytest
from gnuradio import rateless
from gnuradio.rateless.cli import rateless as cli

COMMANDS = cli.list_commands(click.Context(cli))


@pytest.mark.parametrize("name", COMMANDS)
def test_command_has_an_example_and_is_in_the_manual(name, source_dir):
    context = click.Context(cli)
    assert re.search(rf"Example.*rateless {name}", cli.get_command(context, name).help, re.S)
    assert f"rateless {name}" in (source_dir / "docs/commands.md").read_text()


def test_help_loads_nothing_slow():
    program = """
import sys
from gnuradio.rateless.cli import rateless
rateless(["--help"], standalone_mode=False)
print("loaded:", sorted({"numpy", "rich", "gnuradio.gr"} & sys.modules.keys()))
"""
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert output.endswith("loaded: []\n")


@pytest.mark.parametrize("name", rateless.__all__)
def test_public_name_exists_and_is_in_the_manual(name, source_dir):
    assert getattr(rateless, name).__name__.rpartition(".")[2] == name
    manual = "".join((source_dir / "docs" / page).read_text() for page in ("api.md", "blocks.md"))
    assert re.search(rf"`(rateless\.)?{name}\b", manual)
