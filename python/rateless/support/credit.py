"""Back-pressure for message ports, which queue without bound."""

import threading


class Credit:
    """Lets a source have only `limit` messages unfinished. Any thread may use it."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._changed = threading.Condition()
        self.unfinished = 0

    def take(self, timeout: float = 0.0) -> bool:
        """Whether another message may go, after waiting this long for one to finish."""
        with self._changed:
            granted = self._changed.wait_for(lambda: self.unfinished < self._limit, timeout)
            self.unfinished += granted
            return granted

    def give_back(self, count: int = 1) -> None:
        with self._changed:
            self.unfinished -= count
            self._changed.notify()
