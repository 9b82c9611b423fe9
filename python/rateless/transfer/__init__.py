"""Moving a file over the link: docs/formats/transfer.md gives the frames and the exchange."""
