"""Prints, as JSON, what the importable release offers: Python names, commands and GRC blocks."""

import ast
import contextlib
import inspect
import json
import os
import re
import runpy
import shutil
from pathlib import Path
from unittest import mock

import click
import yaml
from gnuradio import rateless

# The scheduler and the protocol call these on a block. Users do not.
CALLBACKS = {"start", "stop", "forecast", "general_work", "to_basic_block"}
CALLBACKS |= {"refuse", "deliver", "skip", "watching", "show"}


def plain(value):
    return value if isinstance(value, str | int | float | None) else repr(value)


def compiled_arguments(function):
    """pybind11 gives a signature only as the docstring's first line."""
    text = re.match(r"\w+\((.*)\) ->", function.__doc__)[1]
    kind = "POSITIONAL_OR_KEYWORD"
    for item in re.split(r", (?=\w+: |\*)", text) if text else ():
        if item == "*":
            kind = "KEYWORD_ONLY"
            continue
        argument = {"name": item.partition(":")[0], "kind": kind}
        if default := item.partition(" = ")[2]:
            with contextlib.suppress(ValueError, SyntaxError):
                default = plain(ast.literal_eval(default))
            argument["default"] = default
        yield argument


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        if inspect.isclass(function):
            return arguments(function.__init__)[1:]
        return list(compiled_arguments(function))
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": plain(p.default)})
        for p in parameters
    ]


def describe(value):
    entry = {"arguments": arguments(value)} if callable(value) else {}
    if hasattr(value, "_fields") and issubclass(value, tuple):
        entry["unpacks_to"] = value._fields
    return entry


def own_members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith(rateless.__name__)]
    return sorted({name for base in ours for name in vars(base) if name[0] != "_"} - CALLBACKS)


def python_names():
    names = {"rateless.__version__": describe(rateless.__version__)}
    for module in (rateless, rateless.lte, rateless.design):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}".partition(".")[2], getattr(module, name)
            names[path] = describe(value)
            for member in own_members(value) if inspect.isclass(value) else ():
                names[f"{path}.{member}"] = describe(getattr(value, member))
    code = rateless.Code.from_profile("packet")
    for instance in (code, rateless.Encoder(code, b""), rateless.Decoder(code)):
        for member in vars(instance):
            if member[0] != "_":
                names[f"rateless.{type(instance).__name__}.{member}"] = {}
    return names


def command_parameter(parameter):
    entry = {"required": parameter.required, "values": parameter.nargs}
    if getattr(parameter, "is_flag", False):
        return entry | {"values": 0}
    if parameter.multiple:
        entry["repeats"] = True
    # Which profile a command uses unasked is not promised: a receiver follows what it hears.
    if isinstance(parameter.default, str | int | float) and "--profile" not in parameter.opts:
        entry["default"] = parameter.default
    if hasattr(parameter.type, "choices"):
        entry["choices"] = list(parameter.type.choices)
    for limit in ("min", "max"):
        if getattr(parameter.type, limit, None) is not None:
            entry[limit] = getattr(parameter.type, limit)
    return entry


def commands():
    with mock.patch.object(click.Group, "main", autospec=True) as main:
        runpy.run_path(shutil.which("rateless"), run_name="__main__")
    group = main.call_args.args[0]
    context = click.Context(group, **group.context_settings)
    found = {f"rateless {n}": group.get_command(context, n) for n in group.list_commands(context)}
    described = {}
    for name, command in {"rateless": group, **found}.items():
        entry = described[name] = {}
        positional = [p for p in command.params if isinstance(p, click.Argument)]
        for p in command.get_params(context):
            spellings = p.opts + p.secondary_opts
            if p in positional:
                spellings = [f"argument {positional.index(p) + 1}"]
            entry |= dict.fromkeys(sorted(spellings), command_parameter(p))
    return described


def grc_block(block):
    entry = {}
    for parameter in block.get("parameters", []):
        fields = {"type": parameter.get("dtype", "raw")}
        fields["required"] = not {"default", "options"} & parameter.keys()
        # A saved flowgraph names its profile, so that of a newly placed block may change.
        if "default" in parameter and parameter["id"] != "profile":
            fields["default"] = str(parameter["default"])
        if "options" in parameter:
            fields["choices"] = [str(option) for option in parameter["options"]]
        entry[f"parameter {parameter['id']}"] = fields
    for side in ("input", "output"):
        streams = 0  # a flowgraph names a message port by its id, and a stream by its number
        for port in block.get(f"{side}s", []):
            is_stream = port.get("domain", "stream") == "stream"
            optional = port.get("optional", False)
            entry[f"{side} {streams if is_stream else port['id']}"] = {
                "type": port["dtype"] if is_stream else "message",
                "required": f"unless {optional}" if isinstance(optional, str) else not optional,
            }
            streams += is_stream
    return entry


def grc_blocks():
    folder = Path(os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)[0])
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(folder.rglob("*.block.yml"))]
    return {block["id"]: grc_block(block) for block in blocks}


if __name__ == "__main__":
    print(json.dumps({"python": python_names(), "commands": commands(), "grc": grc_blocks()}))
