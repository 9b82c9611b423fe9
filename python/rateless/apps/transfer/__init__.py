"""Moving a file over the link: docs/formats/transfer.md gives the records and the exchange."""
