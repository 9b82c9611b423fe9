"""Unsigned numbers below 2³² as LEB128: seven bits a byte, lowest first."""

from collections.abc import Iterable, Iterator


def pack_numbers(numbers: Iterable[int]) -> bytes:
    data = bytearray()
    for number in numbers:
        while number >= 0x80:
            data.append(number & 0x7F | 0x80)
            number >>= 7
        data.append(number)
    return bytes(data)


def read_number(data: bytes, start: int) -> tuple[int, int]:
    """The number at `start` of untrusted bytes, and where the next thing begins."""
    number = 0
    for place, byte in enumerate(data[start : start + 5]):
        number |= (byte & 0x7F) << 7 * place
        if number >= 2**32 or (place == 4 and byte >= 0x80):
            raise ValueError("it holds a number of over 32 bits")
        if byte < 0x80:
            return number, start + place + 1
    raise ValueError("it ends inside a number")


def unpack_numbers(data: bytes) -> Iterator[int]:
    position = 0
    while position < len(data):
        if data[position] < 0x80:
            number, position = data[position], position + 1
        else:
            number, position = read_number(data, position)
        yield number
