"""Codes, their files and profiles, and the encoder and decoder of one message."""
