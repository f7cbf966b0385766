"""The raw moments of SciPy's non-negative laws in mpmath, from their textbook forms.

A law has its moment of order ``k`` in closed form, or else a density that mpmath integrates.
"""

from functools import cache

import mpmath as mp
from mpmath import beta, binomial, exp, gamma, inf, log, pi, rf, sqrt


def integral(density, *cuts):
    """The density need not be normalised."""

    def total(k):
        return mp.quad(lambda x: x**k * density(x), cuts or [0, 0.25, 1, 4, 16, 64, inf])

    return lambda k: total(k) / total(0)


def finite_sum(chance, low, high):
    chances = {n: chance(n) for n in range(int(low), int(high) + 1)}
    return lambda k: mp.fsum(n**k * p for n, p in chances.items()) / mp.fsum(chances.values())


def by_factorial_moments(falling, shift=0):
    def raw(k):
        return mp.fsum(mp.stirling2(k, j) * falling(j) for j in range(k + 1) if j or not k)

    return lambda k: mp.fsum(binomial(k, j) * raw(j) * shift ** (k - j) for j in range(k + 1))


def below(limit, moment):
    return lambda k: moment(k) if k < limit else inf


def normal(x):
    return exp(-x * x / 2)


def noncentral(df, nc):
    return lambda k: 2**k * rf(df / 2, k) * mp.hyp1f1(-k, df / 2, -nc / 2)


def bessel(p, b):
    return lambda k: mp.besselk(p + k, b) / mp.besselk(p, b)


def lomax(c):
    return below(c, lambda k: gamma(k + 1) / rf(c - k, k))


def pareto_like(c):
    return lambda k: gamma(k + 1) / mp.fprod(1 - j * c for j in range(1, k + 1))


def none(*_):
    return lambda k: inf


# Each name has its moments as a function of the shapes, then the shapes to try.
LAWS = {
    "alpha": (none, [3.5]),
    "arcsine": (lambda: lambda k: rf(0.5, k) / rf(1, k), []),
    "argus": (lambda c: integral(lambda x: x * sqrt(1 - x * x) * exp((c * x) ** 2 / 2), 0, 1), [1]),
    "beta": (lambda a, b: lambda k: rf(a, k) / rf(a + b, k), [2, 3], [0.05, 0.1], [3, 2000]),
    "betaprime": (lambda a, b: below(b, lambda k: rf(a, k) / rf(b - k, k)), [5, 6], [0.5, 4.2]),
    "bradford": (lambda c: integral(lambda x: 1 / (1 + c * x), 0, 1), [0.3]),
    "burr": (lambda c, d: below(c, lambda k: d * beta(1 - k / c, d + k / c)), [10.5, 4.3], [3, 2]),
    "burr12": (
        lambda c, d: below(c * d, lambda k: d * beta(d - k / c, 1 + k / c)),
        [10, 4],
        [2, 2.2],
    ),
    "chi": (lambda n: lambda k: 2 ** (k / mp.mpf(2)) * rf(n / 2, k / mp.mpf(2)), [78], [0.5]),
    "chi2": (lambda n: lambda k: 2**k * rf(n / 2, k), [55], [1]),
    "dpareto_lognorm": (
        lambda u, s, a, b: below(
            a, lambda k: a * b / (a - k) / (b + k) * exp(k * u + (k * s) ** 2 / 2)
        ),
        [3, 1.2, 4.5, 2],
    ),
    "erlang": (lambda a: lambda k: rf(a, k), [10]),
    "expon": (lambda: lambda k: gamma(k + 1), []),
    "exponpow": (
        lambda b: integral(lambda x: x ** (b - 1) * exp(x**b - exp(x**b)), 0, 1, 2, 3),
        [2.7],
    ),
    "exponweib": (
        lambda a, c: integral(
            lambda x: (-mp.expm1(-(x**c))) ** (a - 1) * exp(-(x**c)) * x ** (c - 1)
        ),
        [2.9, 1.95],
    ),
    "f": (
        lambda m, n: below(n / 2, lambda k: (n / m) ** k * rf(m / 2, k) / rf(n / 2 - k, k)),
        [29, 18],
        [3, 9],
    ),
    "fatiguelife": (
        lambda c: lambda k: (bessel(0.5, c**-2)(k) + bessel(-0.5, c**-2)(k)) / 2,
        [29],
        [0.5],
    ),
    "fisk": (lambda c: below(c, lambda k: beta(1 - k / c, 1 + k / c)), [3.09], [8]),
    "foldcauchy": (none, [4.7]),
    "foldnorm": (lambda c: integral(lambda x: normal(x - c) + normal(x + c)), [1.95]),
    "gamma": (lambda a: lambda k: rf(a, k), [2], [0.01], [1e-4], [1e5]),
    "gausshyper": (
        lambda a, b, c, z: (
            lambda k: (
                beta(a + k, b)
                * mp.hyp2f1(c, a + k, a + b + k, -z)
                / beta(a, b)
                / mp.hyp2f1(c, a, a + b, -z)
            )
        ),
        [13.8, 3.1, 2.5, 5.2],
    ),
    "genexpon": (
        lambda a, b, c: integral(
            lambda x: (a - b * mp.expm1(-c * x)) * exp(-(a + b) * x - b / c * mp.expm1(-c * x))
        ),
        [9.1, 16.2, 3.3],
    ),
    "gengamma": (
        lambda a, c: below(inf if c > 0 else -a * c, lambda k: rf(a, k / c)),
        [4.4, 3.1],
        [2, -2.2],
    ),
    "genhalflogistic": (
        lambda c: integral(
            lambda x: (1 - c * x) ** (1 / c - 1) / (1 + (1 - c * x) ** (1 / c)) ** 2, 0, 1 / c
        ),
        [0.5],
    ),
    "geninvgauss": (bessel, [2.3, 1.5]),
    "genpareto": (
        lambda c: below(1 / c if c > 0 else inf, pareto_like(c)),
        [0.001],
        [0.3],
        [-0.5],
        [-2],
    ),
    "gibrat": (lambda: lambda k: exp(mp.mpf(k * k) / 2), []),
    "gompertz": (lambda c: integral(lambda x: exp(x - c * exp(x)), 0, 1, 2, 4, 6), [0.95]),
    "halfcauchy": (none, []),
    "halfgennorm": (lambda b: lambda k: rf(1 / b, k / b), [0.67]),
    "halflogistic": (lambda: lambda k: 2 * gamma(k + 1) * mp.altzeta(k), []),
    "halfnorm": (lambda: integral(normal), []),
    "invgamma": (lambda a: below(a, lambda k: 1 / rf(a - k, k)), [4.07], [6], [50]),
    "invgauss": (lambda m: lambda k: m**k * bessel(-0.5, 1 / m)(k), [0.145], [30]),
    "invweibull": (lambda c: below(c, lambda k: gamma(1 - k / c)), [10.58], [0.4], [2.5]),
    "irwinhall": (
        lambda n: lambda k: mp.stirling2(k + int(n), int(n)) / binomial(k + n, n),
        [10],
    ),
    "johnsonsb": (
        lambda a, b: (
            lambda k: mp.quad(lambda z: mp.npdf(z) / (1 + exp((a - z) / b)) ** k, [-14, 0, 4, 14])
        ),
        [4.3, 3.2],
    ),
    "kappa3": (
        lambda a: below(a, lambda k: a ** (k / a - 1) * beta((k + 1) / a, 1 - k / a)),
        [1],
        [4.5],
    ),
    "levy": (none, []),
    "loglaplace": (lambda c: below(c, lambda k: c * c / (c * c - k * k)), [3.25]),
    "lognorm": (lambda s: lambda k: exp((k * s) ** 2 / 2), [1], [1e-4], [3], [5]),
    "loguniform": (
        lambda a, b: lambda k: (b**k - a**k) / k / log(b / a),
        [0.01, 1.25],
        [1e-20, 1e20],
    ),
    "lomax": (lomax, [1.88], [6.01]),
    "maxwell": (lambda: integral(lambda x: x * x * normal(x)), []),
    "mielke": (lambda c, s: below(s, lambda k: c / s * beta((c + k) / s, 1 - k / s)), [10.4, 4.6]),
    "nakagami": (lambda n: lambda k: rf(n, k / mp.mpf(2)) / sqrt(n) ** k, [4.97]),
    "ncf": (
        lambda m, n, nc: below(
            n / 2, lambda k: noncentral(m, nc)(k) * (n / m / 2) ** k / rf(n / 2 - k, k)
        ),
        [27, 27, 0.42],
    ),
    "ncx2": (noncentral, [21, 1.06]),
    "pareto": (lambda b: below(b, lambda k: b / (b - k)), [2.62], [1], [6.01], [500]),
    "powerlaw": (lambda a: lambda k: a / (a + k), [1.66], [0.01]),
    "powerlognorm": (
        lambda c, s: (
            lambda k: mp.quad(
                lambda z: c * exp(k * s * z) * mp.npdf(z) * mp.ncdf(-z) ** (c - 1),
                [-14, -2, 0, 3, 14],
            )
        ),
        [2.14, 0.45],
    ),
    "rayleigh": (lambda: integral(lambda x: x * normal(x)), []),
    "recipinvgauss": (lambda m: lambda k: bessel(0.5, 1 / m)(k) / m**k, [0.63]),
    "rel_breitwigner": (
        lambda r: below(
            3,
            integral(lambda x: 1 / ((x * x - r * r) ** 2 + r * r), 0, r - 3, r, r + 3, 3 * r, inf),
        ),
        [6.5],
    ),
    "rice": (
        lambda b: lambda k: sqrt(2) ** k * gamma(1 + k / 2) * mp.hyp1f1(-k / 2, 1, -b * b / 2),
        [0.77],
    ),
    "trapezoid": (
        lambda c, d: integral(lambda x: min(x / c, 1, (1 - x) / (1 - d)), 0, c, d, 1),
        [0.2, 0.8],
    ),
    "triang": (lambda c: integral(lambda x: min(x / c, (1 - x) / (1 - c)), 0, c, 1), [0.158]),
    "truncexpon": (lambda b: integral(lambda x: exp(-x), 0, b), [4.69]),
    "truncnorm": (lambda a, b: integral(normal, a, b), [0.1, 2]),
    "truncpareto": (
        lambda b, c: lambda k: b * (c ** (k - b) - 1) / (k - b) / (1 - c**-b),
        [1.8, 5.3],
        [0.7, 1e9],
    ),
    "truncweibull_min": (
        lambda c, a, b: integral(lambda x: x ** (c - 1) * exp(-(x**c)), a, b),
        [2.5, 0.25, 1.75],
    ),
    "uniform": (lambda: lambda k: 1 / mp.mpf(k + 1), []),
    "wald": (lambda: bessel(-0.5, 1), []),
    "weibull_min": (lambda c: lambda k: gamma(1 + k / c), [1.79], [0.1], [300]),
    "wrapcauchy": (
        lambda c: integral(lambda x: 1 / (1 + c * c - 2 * c * mp.cos(x)), 0, pi, 2 * pi),
        [0.031],
    ),
    "bernoulli": (lambda p: lambda k: p, [0.3], [1e-20]),
    "betabinom": (
        lambda n, a, b: by_factorial_moments(lambda j: mp.ff(n, j) * rf(a, j) / rf(a + b, j)),
        [5, 2.3, 0.63],
    ),
    "betanbinom": (
        lambda n, a, b: below(
            a, by_factorial_moments(lambda j: rf(n, j) * rf(b, j) / rf(a - j, j))
        ),
        [5, 9.3, 1],
    ),
    "binom": (
        lambda n, p: by_factorial_moments(lambda j: mp.ff(n, j) * p**j),
        [5, 0.4],
        [100_000, 0.01],
    ),
    "boltzmann": (lambda r, n: finite_sum(lambda i: exp(-r * i), 0, n - 1), [1.4, 19]),
    "geom": (
        lambda p: by_factorial_moments(lambda j: gamma(j + 1) * (1 / p - 1) ** j, 1),
        [0.01],
        [1e-9],
    ),
    "hypergeom": (
        lambda m, n, drawn: by_factorial_moments(
            lambda j: mp.ff(n, j) * mp.ff(drawn, j) / mp.ff(m, j)
        ),
        [30, 12, 6],
    ),
    "logser": (lambda p: lambda k: -mp.polylog(1 - k, p) / log(1 - p), [0.6], [0.9999]),
    "nbinom": (
        lambda n, p: by_factorial_moments(lambda j: rf(n, j) * (1 / p - 1) ** j),
        [5, 0.5],
        [0.4, 0.001],
    ),
    "nchypergeom_fisher": (
        lambda m, n, drawn, odds: finite_sum(
            lambda i: binomial(n, i) * binomial(m - n, drawn - i) * odds**i, 0, n
        ),
        [140, 80, 60, 0.5],
    ),
    "nhypergeom": (
        lambda m, n, r: finite_sum(
            lambda i: binomial(i + r - 1, i) * binomial(m - r - i, n - i), 0, n
        ),
        [20, 7, 1],
    ),
    "planck": (lambda r: by_factorial_moments(lambda j: gamma(j + 1) / mp.expm1(r) ** j), [0.51]),
    "poisson": (lambda m: by_factorial_moments(lambda j: m**j), [0.6], [1e-8], [1e5]),
    "poisson_binom": (lambda p, q: lambda k: p + q + (2**k - 2) * p * q, [0.1, 0.6]),
    "randint": (
        lambda a, b: lambda k: (mp.bernpoly(k + 1, b) - mp.bernpoly(k + 1, a)) / (k + 1) / (b - a),
        [7, 31],
        [0, 10**9],
    ),
    "yulesimon": (
        lambda a: below(a, by_factorial_moments(lambda j: gamma(j + 1) ** 2 / rf(a - j, j), 1)),
        [11],
        [4.5],
    ),
    "zipf": (lambda a: below(a - 1, lambda k: mp.zeta(a - k) / mp.zeta(a)), [6.6], [2], [3.05]),
    "zipfian": (lambda a, n: finite_sum(lambda i: i**-a, 1, n), [0.75, 15], [1.25, 5000]),
}

REFERENCES = [(name, tuple(shapes)) for name, (_, *tried) in LAWS.items() for shapes in tried]


@cache
def exact_moments(name, shapes):
    with mp.workdps(22):
        moment = LAWS[name][0](*map(mp.mpf, shapes))
        return [float(moment(k)) for k in range(1, 7)]
