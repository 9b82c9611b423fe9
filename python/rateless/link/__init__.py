"""The link protocol. It handles no samples, starts no thread and reads no clock."""
