"""The suites of `rateless bench`.

Each module here whose name has no leading underscore is a suite. It defines
`run(quick: bool) -> list[Table]`, and sets `SLOW = True` if it should run only when named.
One that lists `ROWS` also takes some of them as a second argument, and `soak` takes seeds.
"""

import pkgutil
from importlib import import_module
from types import ModuleType

from ...support.table import Column, Table
from ._peer import itpp_speed
from ._timing import cpu_seconds

__all__ = ["Column", "Table", "cpu_seconds", "itpp_speed", "load_suite", "suite_names"]


def suite_names() -> list[str]:
    modules = pkgutil.iter_modules(__path__)
    return [module.name.replace("_", "-") for module in modules if not module.name.startswith("_")]


def load_suite(name: str) -> ModuleType:
    return import_module(f".{name.replace('-', '_')}", __name__)
