"""The commands in separate processes, as a user runs them, for measurements and for tests."""
