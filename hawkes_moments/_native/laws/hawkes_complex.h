/* Complex arithmetic, with a point in each lane. */

typedef struct {
    real re, im;
} number;

INLINE number of_real(double x) { return (number){splat(x), splat(0)}; }
INLINE number plus(number x, number y) { return (number){x.re + y.re, x.im + y.im}; }
INLINE number minus(number x, number y) { return (number){x.re - y.re, x.im - y.im}; }
INLINE number scaled_plus(double c, number x, number total) { return (number){mad(splat(c), x.re, total.re), mad(splat(c), x.im, total.im)}; }
INLINE real size_in_lanes(number x) { return magnitude(x.re) + magnitude(x.im); }

INLINE number times_plus(number x, number y, number total) {
    return (number){mad(x.re, y.re, mad(-x.im, y.im, total.re)), mad(x.re, y.im, mad(x.im, y.re, total.im))};
}

INLINE number times(number x, number y) { return (number){mad(x.re, y.re, -(x.im * y.im)), mad(x.re, y.im, x.im * y.re)}; }

INLINE number one_over(number x) {
    const real scale = 1.0 / mad(x.re, x.re, x.im * x.im);
    return (number){x.re * scale, -x.im * scale};
}

/* exp(x) - 1, with its own digits near 0. */
INLINE real real_expm1(real x) {
    real power;
    const real excess = exponential_parts(lesser(greater(-x, splat(-709.8)), splat(709.1)), &power);
    return mad(excess, power, power - 1.0);
}

INLINE number complex_expm1(number x) {
    /* The angle is n half turns and r, of at most a quarter turn. Taylor's series serve there. */
    const real rounder = splat(0x1.8p52), n = mad(x.im, splat(0x1.45f306dc9c883p-2), rounder) - rounder;
    const real r = mad(n, splat(-0x1.0b4611a626331p-33), mad(n, splat(-0x1.921fb544p1), x.im)), square = r * r;
    real sine = splat(1 / 51090942171709440000.0), versine = splat(-1 / 2432902008176640000.0);
#define NEXT(odd, even) sine = mad(sine, square, splat(1 / odd)), versine = mad(versine, square, splat(1 / even));
    NEXT(-121645100408832000.0, 6402373705728000.0) NEXT(355687428096000.0, -20922789888000.0)
    NEXT(-1307674368000.0, 87178291200.0) NEXT(6227020800.0, -479001600.0) NEXT(-39916800.0, 3628800.0)
    NEXT(362880.0, -40320.0) NEXT(-5040.0, 720.0) NEXT(120.0, -24.0) NEXT(-6.0, 2.0)
#undef NEXT
    const real odd = magnitude(mad((mad(n, splat(0.5), rounder) - rounder), splat(-2), n)), sign = mad(odd, splat(-2), splat(1));
    const real cosine_less_1 = mad(-sign, versine * square, -2.0 * odd), growth = real_expm1(x.re);
    return (number){mad(growth, cosine_less_1 + 1.0, cosine_less_1), (growth + 1.0) * (sign * mad(sine * square, r, r))};
}
