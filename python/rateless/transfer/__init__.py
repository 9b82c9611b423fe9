"""Files, streams and broadcasts as PDUs. docs/formats/transfer.md and broadcast.md define them."""
