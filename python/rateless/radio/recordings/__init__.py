"""Recordings, with a module for each form. docs/recordings.md describes them."""

from .forms import files_of, open_recording, record
from .recording import RecordingError, SampleType
from .replay import open_source

__all__ = ["RecordingError", "SampleType", "files_of", "open_recording", "open_source", "record"]
