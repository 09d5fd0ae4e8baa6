"""The paper's exact formulas. A sequence's rainbow number is how many distinct values it has."""

from fractions import Fraction
from math import comb


def count_bounded(low: int, high: int, m: int) -> int:
    """K(l, u, m) = (u - l + 1)^m: the sequences of m integers in [l, u].

    >>> count_bounded(0, 2, 3)
    27
    """
    return int(max(high - low + 1, 0) ** m)


def count_bounded_regular(low: int, high: int, m: int) -> int:
    """R(l, u, m) = C(u - l + m, m): those of them that never increase.

    >>> count_bounded_regular(1, 3, 4)
    15
    """
    return comb(high - low + m, m) if high >= low else int(m == 0)


def count_regular(n: int) -> int:
    """R(n) = C(2n - 1, n).

    >>> count_regular(4)
    35
    """
    return count_bounded_regular(0, n - 1, n)


def count_zerofree_regular(n: int) -> int:
    """Rz(n) = C(2n - 2, n).

    >>> count_zerofree_regular(4)
    15
    """
    return count_bounded_regular(1, n - 1, n)


def count_even(n: int) -> int:
    """E(n) = (R(n) + C(n - 1, floor(n/2))) / 2, which is due to Ascher (1987).

    >>> count_even(4)
    19
    """
    return (count_regular(n) + comb(n - 1, n // 2)) // 2 if n else 1


def count_zerofree_even(n: int) -> int:
    """Ez(n) = (Rz(n) + C(n - 1, n/2)) / 2 for even n, and Rz(n) / 2 for odd n.

    >>> count_zerofree_even(4), count_zerofree_even(5)
    (9, 28)
    """
    return (count_zerofree_regular(n) + (0 if n % 2 else comb(n - 1, n // 2))) // 2 if n else 1


def regular_rainbow_distribution(n: int, m: int | None = None) -> dict[int, int]:
    """C(n, k) C(m - 1, k - 1) of the (0, n - 1, m)-regular sequences have rainbow number k.

    >>> regular_rainbow_distribution(3)
    {1: 3, 2: 6, 3: 1}
    """
    m = n if m is None else m
    return {k: comb(n, k) * comb(m - 1, k - 1) for k in range(1, min(n, m) + 1)}


def regular_rainbow_mean(n: int) -> Fraction:
    """n^2 / (2n - 1).

    >>> regular_rainbow_mean(3)
    Fraction(9, 5)
    """
    return Fraction(n * n, 2 * n - 1)


def regular_rainbow_variance(n: int) -> Fraction:
    """n^2 (n - 1) / (2 (2n - 1)^2).

    >>> regular_rainbow_variance(3)
    Fraction(9, 25)
    """
    return Fraction(n * n * (n - 1), 2 * (2 * n - 1) ** 2)


def bounded_rainbow_mean(n: int) -> Fraction:
    """n (1 - q) over the n-bounded sequences, where q = (1 - 1/n)^n.

    >>> bounded_rainbow_mean(2)
    Fraction(3, 2)
    """
    return n * (1 - Fraction(n - 1, n) ** n)


def bounded_rainbow_variance(n: int) -> Fraction:
    """n q (1 - q) + n (n - 1) ((1 - 2/n)^n - q^2).

    >>> bounded_rainbow_variance(2)
    Fraction(1, 4)
    """
    q = Fraction(n - 1, n) ** n
    return n * q * (1 - q) + n * (n - 1) * (Fraction(n - 2, n) ** n - q * q)
