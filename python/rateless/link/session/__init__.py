"""Whom a station talks to, when it may speak, and when it gives up."""
