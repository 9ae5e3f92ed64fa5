"""Points on y^2 = x^3 - 3x + b over a prime field, the form of both P-256 and SAKKE's curve."""

from collections.abc import Sequence
from typing import cast

import gmpy2

from ..interface import Malformed

Point = tuple[int, int]
# (X, Y, Z) stands for (X / Z^2, Y / Z^3); Z is 0 at infinity.
Jacobian = tuple[int, int, int]

INFINITY: Jacobian = (1, 1, 0)


def big(number: int) -> int:
    """As GMP's integer, which is several times as fast, and makes every result one too."""
    return cast(int, gmpy2.mpz(number))


class Curve:
    def __init__(self, p: int, b: int) -> None:
        self.p, self.b = big(p), b
        # Octets in a coordinate.
        self.size = (p.bit_length() + 7) // 8

    def encode(self, point: Point) -> bytes:
        return b"\x04" + point[0].to_bytes(self.size) + point[1].to_bytes(self.size)

    def decode(self, octets: bytes, name: str) -> Point:
        """The uncompressed form of RFC 5480 2.2."""
        size = self.size
        if len(octets) != 2 * size + 1 or octets[0] != 4:
            raise Malformed(f"{name} is not 04 and two coordinates of {size} octets each")
        x, y = (big(int.from_bytes(octets[at : at + size])) for at in (1, size + 1))
        if max(x, y) >= self.p or (x**3 - 3 * x + self.b - y * y) % self.p:
            raise Malformed(f"{name} is not a point on the curve")
        return x, y

    def double(self, point: Jacobian) -> Jacobian:
        p = self.p
        x, y, z = point
        zz, yy = z * z % p, y * y % p
        m = 3 * (x - zz) * (x + zz) % p
        s = 4 * x * yy % p
        x = (m * m - 2 * s) % p
        return x, (m * (s - x) - 8 * (yy * yy)) % p, 2 * y * z % p

    def add(self, point: Jacobian, other: Point) -> Jacobian:
        p = self.p
        x, y, z = point
        if not z:
            return (*other, 1)
        zz = z * z % p
        h = (other[0] * zz - x) % p
        r = (other[1] * (zz * z % p) - y) % p
        if not h:
            return INFINITY if r else self.double(point)
        hh = h * h % p
        hhh, v = hh * h % p, x * hh % p
        x = (r * r - hhh - 2 * v) % p
        return x, (r * (v - x) - y * hhh) % p, z * h % p

    def negate(self, point: Point) -> Point:
        return point[0], -point[1] % self.p

    def multiply(self, point: Point, scalar: int) -> Jacobian:
        result, negated = INFINITY, self.negate(point)
        for digit in signed_digits(scalar):
            result = self.double(result)
            if digit:
                result = self.add(result, point if digit > 0 else negated)
        return result

    def invert(self, numbers: Sequence[int]) -> list[int]:
        """All the inverses for the price of one (Montgomery's trick)."""
        p, products = self.p, [1]
        for number in numbers:
            products.append(products[-1] * number % p)
        if not (total := products.pop()):
            raise Malformed("a key is a point of the wrong order")
        inverse, inverses = pow(total, -1, p), []
        for number, before in zip(reversed(numbers), reversed(products), strict=True):
            inverses.append(inverse * before % p)
            inverse = inverse * number % p
        return inverses[::-1]

    def affine(self, *points: Jacobian) -> list[Point]:
        p, result = self.p, []
        for (x, y, _), inverse in zip(points, self.invert([z for *_, z in points]), strict=True):
            square = inverse * inverse % p
            result.append((x * square % p, y * square % p * inverse % p))
        return result


class Comb:
    """Multiples of one point, with an eighth of the doublings (Lim and Lee's table)."""

    _TEETH = 8

    def __init__(self, curve: Curve, point: Point) -> None:
        self._curve, self._span = curve, curve.size
        teeth: list[Jacobian] = [(*point, 1)]
        while len(teeth) < self._TEETH:
            tooth = teeth[-1]
            for _ in range(self._span):
                tooth = curve.double(tooth)
            teeth.append(tooth)
        sums = [INFINITY]
        for addend in curve.affine(*teeth):
            sums += [curve.add(total, addend) for total in sums]
        self._sums = curve.affine(*sums[1:])

    def times(self, scalar: int) -> Jacobian:
        """The scalar may have as many octets as a coordinate."""
        curve, result = self._curve, INFINITY
        bits = f"{scalar:0{self._span * self._TEETH}b}"
        for column in range(self._span):
            result = curve.double(result)
            if index := int(bits[column :: self._span], 2):
                result = curve.add(result, self._sums[index - 1])
        return result


def signed_digits(number: int) -> list[int]:
    """The non-adjacent form, highest digit first: two thirds of the digits are zero."""
    digits = []
    while number:
        digits.append(2 - (number & 3) if number & 1 else 0)
        number = (number - digits[-1]) >> 1
    return digits[::-1]
