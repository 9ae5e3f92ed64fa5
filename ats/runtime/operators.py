"""The operators (clause 7) that differ from Python's."""

from collections.abc import Callable
from math import copysign, inf
from operator import and_, or_, xor
from typing import Any

from .errors import TtcnError
from .templates import is_specific, match
from .values import OMIT, Bits, present


def equal(left: Any, right: Any) -> bool:
    """`==` on structured values, which must be complete."""
    if not (is_specific(left) and is_specific(right)):
        raise TtcnError("a value that is unbound in whole or in part cannot be compared")
    return left is right if left is OMIT or right is OMIT else match(left, right)


def ordered(number: float) -> Any:
    """A sort key: -0.0 is below 0.0 and not_a_number is above infinity (7.1.3)."""
    if number is OMIT:
        return OMIT
    return (inf, 2.0) if number != number else (number, copysign(1.0, number))


def _divisor(number: Any) -> Any:
    if present(number) == 0:
        raise TtcnError("division by zero")
    return number


def divide(left: Any, right: Any) -> Any:
    if isinstance(present(left), float):
        return left / _divisor(right)
    quotient = abs(left) // abs(_divisor(right))
    return quotient if (left < 0) == (right < 0) else -quotient


def mod(left: int, right: int) -> int:
    return int(present(left) % abs(_divisor(right)))


def rem(left: int, right: int) -> int:
    return int(left - right * divide(left, right))


def concatenate(left: Any, right: Any) -> Any:
    return type(present(left))(left + present(right))


def _bitwise(operator: Callable[[int, int], int], left: Any, right: Any) -> Any:
    if len(left) != len(right):
        raise TtcnError(f"the operands differ in length: {len(left)} and {len(right)}")
    if isinstance(left, bytes):
        return bytes(map(operator, left, right))
    digits = (operator(int(a, 16), int(b, 16)) for a, b in zip(left, right, strict=True))
    return type(left)("".join(f"{digit:X}" for digit in digits))


def and4b(left: Any, right: Any) -> Any:
    return _bitwise(and_, left, right)


def or4b(left: Any, right: Any) -> Any:
    return _bitwise(or_, left, right)


def xor4b(left: Any, right: Any) -> Any:
    return _bitwise(xor, left, right)


def not4b(value: Any) -> Any:
    one = b"\xff" if isinstance(value, bytes) else "1" if isinstance(value, Bits) else "F"
    return xor4b(value, one * len(value))


def _count(count: int) -> int:
    if count < 0:
        raise TtcnError(f"cannot shift or rotate by {count}")
    return count


def _zeros(value: Any, count: int) -> Any:
    return (b"\0" if isinstance(value, bytes) else "0") * min(_count(count), len(value))


def shift_left(value: Any, count: int) -> Any:
    zeros = _zeros(value, count)
    return type(value)(value[len(zeros) :] + zeros)


def shift_right(value: Any, count: int) -> Any:
    zeros = _zeros(value, count)
    return type(value)(zeros + value[: len(value) - len(zeros)])


def _rotate(value: Any, count: int) -> Any:
    cut = count % (len(value) or 1)
    return type(value)(value[cut:] + value[:cut])


def rotate_left(value: Any, count: int) -> Any:
    return _rotate(value, _count(count))


def rotate_right(value: Any, count: int) -> Any:
    return _rotate(value, -_count(count))
