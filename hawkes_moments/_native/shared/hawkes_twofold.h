/* Numbers of twice the precision, as the sum of a rounded part and what rounding left out. */

typedef struct {
    real high, low;
} twofold;

INLINE twofold exact_sum(real x, real y) {
    const real sum = x + y, part = sum - x;
    return (twofold){sum, (x - (sum - part)) + (y - part)};
}

/* Without a fused multiply-add, Dekker's halves multiply exactly. */
INLINE twofold exact_product(real x, real y) {
    const real product = x * y;
#if LANES > 2
    return (twofold){product, mad(x, y, -product)};
#else
    const real x_scaled = x * 134217729.0, x_high = x_scaled - (x_scaled - x), x_low = x - x_high;
    const real y_scaled = y * 134217729.0, y_high = y_scaled - (y_scaled - y), y_low = y - y_high;
    return (twofold){product, (((x_high * y_high - product) + x_high * y_low) + x_low * y_high) + x_low * y_low};
#endif
}

/* Returns x * y + total, whose low part may have outgrown one rounding. */
INLINE twofold twofold_mad(twofold x, twofold y, twofold total) {
    const twofold product = exact_product(x.high, y.high), sum = exact_sum(total.high, product.high);
    return (twofold){sum.high, total.low + (sum.low + mad(x.high, y.low, mad(x.low, y.high, product.low)))};
}

INLINE twofold twofold_of(double x) { return (twofold){splat(x), splat(0)}; }
