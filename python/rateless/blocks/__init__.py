"""The GNU Radio blocks. Each is named after its module and exported by the package above."""
