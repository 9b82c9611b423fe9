"""Failures that a command reports in one line. Their text names the cause."""


class LinkError(Exception):
    """Anything that ends a link and is not a fault in this program."""


class TransferError(LinkError):
    """The data cannot arrive whole. The text holds nothing from the air."""


class BlockError(LinkError, RuntimeError):
    """The thread of a compiled block, such as a radio's, has died."""
