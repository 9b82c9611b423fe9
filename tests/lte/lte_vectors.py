"""Answers on which independent implementations agree. Bits are hex, first bit highest."""

# K, input, rv, E, output
RATE_MATCHED = [
    (40, "f59c2630b6", 0, 46, "0d17cba027d0"),
    (40, "f59c2630b6", 1, 46, "4fa7e5d067f4"),
    (40, "f59c2630b6", 2, 46, "cfecee702e5c"),
    (40, "f59c2630b6", 3, 46, "2e5cc4488344"),
    (40, "f59c2630b6", 3, 210, "2e5cc4488345f2e809f4fcba0cfecee702e5cc4488345f2e809f40"),
    (48, "2ea0a9fbd4f3", 0, 55, "9dd5f6c5596ac8"),
    (48, "2ea0a9fbd4f3", 1, 55, "b56447037b52d2"),
    (48, "2ea0a9fbd4f3", 2, 55, "d4b4f326814dbc"),
    (48, "2ea0a9fbd4f3", 3, 55, "536f462f0f4eea"),
    (48, "2ea0a9fbd4f3", 3, 242, "536f462f0f4eeafb62acb56447037b52d3cc9a0536f462f0f4eeafb62acb40"),
]

# kind, input, parity
CRCS = [
    ("24A", "313233343536373839", "cde703"),
    ("24A", "ffffffff", "b75584"),
    ("24A", "01", "864cfb"),
    ("24A", "80", "3347a4"),
    ("24A", "f9", "c4b6d4"),
    ("24A", "8a50", "abb2eb"),
    ("24A", "3ddb4d", "37f5d1"),
    ("24A", "3281456cc9", "533837"),
    ("24A", "de4339bd527a52774e7b", "3bfe3a"),
    ("24A", "615342ab943212f6138a5b00253efe20", "119ce5"),
    ("24B", "313233343536373839", "23ef52"),
    ("24B", "ffffffff", "8ffc1f"),
    ("24B", "01", "800063"),
    ("24B", "80", "802121"),
    ("24B", "ee", "003a5c"),
    ("24B", "b39b", "2d81f6"),
    ("24B", "0f7eb7", "c15068"),
    ("24B", "fec9102fc8", "44c443"),
    ("24B", "a48d80f909853a4e4e6b", "e0ed1c"),
    ("24B", "7f643029215eb4fd2cf288b357950465", "491cfa"),
]
