"""The Tate-Lichtenbaum pairing of RFC 6508 3.2, and powers in its group PF_p.

An element a + ib of that group is represented by b / a.
"""

from ..interface import Malformed
from .curve import Point, big, signed_digits
from .parameters import CURVE, Q


class Pairing:
    """<R, .> for one R. The lines of Miller's loop depend on R alone, so they are kept."""

    def __init__(self, r: Point) -> None:
        p, negated, (x, y) = CURVE.p, CURVE.negate(r), r
        steps: list[Point | None] = []
        for digit in signed_digits(Q - 1)[1:]:
            steps += [None, r if digit > 0 else negated] if digit else [None]
        self._lines: list[tuple[bool, int, int]] = []
        for addend in steps:
            other = addend or (x, y)
            rise, run = (y - other[1], x - other[0]) if addend else (3 * (x * x - 1), 2 * y)
            slope = rise * CURVE.invert([run])[0] % p
            self._lines.append((addend is None, slope, intercept := (slope * x - y) % p))
            x = (slope * slope - x - other[0]) % p
            y = (intercept - slope * x) % p

    def at(self, point: Point) -> int:
        p, (x, y) = CURVE.p, point
        a, b = 1, 0
        for is_tangent, slope, intercept in self._lines:
            if is_tangent:
                a, b = (a + b) * (a - b) % p, 2 * a * b % p
            real = (slope * x + intercept) % p
            first, second = a * real, b * y
            a, b = (first - second) % p, ((a + b) * (real + y) - first - second) % p
        # The cofactor (p + 1) / q is 4.
        for _ in range(2):
            a, b = (a + b) * (a - b) % p, 2 * a * b % p
        if not a:
            raise Malformed("the pairing is not defined for a point of this order")
        return b * pow(a, -1, p) % p


def power(base: int, exponent: int) -> int:
    p, base, a, b = CURVE.p, big(base), 1, 0
    for digit in signed_digits(exponent):
        a, b = (a + b) * (a - b) % p, 2 * a * b % p
        if digit:
            # The inverse of an element is its conjugate.
            factor = digit * base
            a, b = (a - b * factor) % p, (b + a * factor) % p
    return b * pow(a, -1, p) % p
