"""The Tate-Lichtenbaum pairing of RFC 6508 3.2, and powers in its group PF_p.

An element a + ib of that group is represented by b / a.
"""

from ..interface import Malformed
from .curve import Jacobian, Point, signed_digits
from .parameters import CURVE, Q


class Pairing:
    """<R, .> for one R. The lines of Miller's loop depend on R alone, so they are kept."""

    def __init__(self, r: Point) -> None:
        p, negated = CURVE.p, CURVE.negate(r)
        walk: list[Jacobian] = [(*r, 1)]
        addends: list[Point | None] = []
        for digit in signed_digits(Q - 1)[1:]:
            walk.append(CURVE.double(walk[-1]))
            addends.append(None)
            if digit:
                addends.append(addend := r if digit > 0 else negated)
                walk.append(CURVE.add(walk[-1], addend))
        steps = list(zip(CURVE.affine(*walk[:-1]), addends, strict=True))
        runs = CURVE.invert([x - to[0] if to else 2 * y for (x, y), to in steps])
        self._lines: list[tuple[bool, int, int]] = []
        for ((x, y), to), run in zip(steps, runs, strict=True):
            slope = (y - to[1] if to else 3 * (x * x - 1) % p) * run % p
            self._lines.append((to is None, slope, (slope * x - y) % p))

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
    p, a, b = CURVE.p, 1, 0
    for digit in signed_digits(exponent):
        a, b = (a + b) * (a - b) % p, 2 * a * b % p
        if digit:
            # The inverse of an element is its conjugate.
            factor = digit * base
            a, b = (a - b * factor) % p, (b + a * factor) % p
    return b * pow(a, -1, p) % p
