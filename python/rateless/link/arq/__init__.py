"""Sending each message until it is acknowledged, and delivering it once and in order."""
