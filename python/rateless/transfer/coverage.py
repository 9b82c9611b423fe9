"""Which bytes of a file have arrived."""

import bisect
from collections.abc import Iterator

#: Bounds the memory that scattered chunks can claim.
MAX_RANGES = 65536


class Coverage:
    """A set of byte positions below `size`, kept as the sorted edges of its ranges."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.count = 0
        self._edges: list[int] = []  # start, stop, start, stop, ...

    def add(self, start: int, stop: int) -> int:
        """Return how many positions were new. Past MAX_RANGES, an isolated range is ignored."""
        low = bisect.bisect_left(self._edges, start)
        high = bisect.bisect_right(self._edges, stop)
        if start >= stop or (low == high and len(self._edges) >= 2 * MAX_RANGES):
            return 0
        # An odd index falls inside a range, which the new one then joins.
        low, high = low - low % 2, high + high % 2
        joined = self._edges[low:high]
        first, last = min([start, *joined]), max([stop, *joined])
        self._edges[low:high] = first, last
        new = last - first - (sum(joined[1::2]) - sum(joined[::2]))
        self.count += new
        return new

    def gaps(self) -> Iterator[range]:
        edges = [0, *self._edges, self.size]
        return filter(None, map(range, edges[::2], edges[1::2]))
