"""How the commands listen to a message port."""

from collections.abc import Callable

from .base import MessageBlock
from .pmts import Pmt


class CallbackSink(MessageBlock):
    """Calls a function with each message on its port `in`."""

    def __init__(self, callback: Callable[[Pmt], None]) -> None:
        super().__init__("callback_sink", "in")
        self._callback = callback

    def _on_message(self, message: Pmt) -> None:
        self._callback(message)
