"""The tables and figures of Erez, Trott and Wornell's paper, computed with this module."""
