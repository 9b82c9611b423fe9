"""A module for each kind of radio, behind the interface in `base.py`."""

import contextlib
from importlib import import_module

from ..kinds import KINDS
from ..settings import RadioSettings, Spec
from .base import Backend

__all__ = ["Backend", "load_backend"]


def load_backend(spec: Spec, settings: RadioSettings, stack: contextlib.ExitStack) -> Backend:
    """Import the back end of this kind of radio, and make one. It opens nothing yet."""
    module, name = KINDS[spec.kind].backend
    return getattr(import_module(f".{module}", __name__), name)(settings, stack)
