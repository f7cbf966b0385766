/* Tells whether some numbers are the raw moments of a law without negative values.
 *
 * Stieltjes' conditions are that two Hankel matrices have no negative eigenvalue. Their diagonals
 * are raised a little first, so that moments which were rounded pass, even to single precision.
 *
 * Those conditions let 1, 1, 2 pass, although a law without variance is one value. So where the
 * variance is not above 0, the last moment must be the mean's power. A variance that rounding hid
 * raises it by about count^2 / 2 times as much, hence the wider slack.
 *
 * _input/_marks/_moments.py has the same constants, for more moments than the kernels read. */
#define DIAGONAL_SLACK 1e-6
#define NO_VARIANCE 1e-15
#define ONE_VALUE_SLACK 1e-4

#if defined(HAWKES_VECTORS)
#define UNROLLED _Pragma("GCC unroll 6")
#else
#define UNROLLED
#endif

/* Returns the lanes in which the matrix of moments[i + j] has positive pivots. */
INLINE mask is_definite(const real *moments, int size) {
    real matrix[HAWKES_MAX_ORDER / 2 + 1][HAWKES_MAX_ORDER / 2 + 1] = {0};
    UNROLLED for (int i = 0; i < size; i++) {
        matrix[i][i] = moments[2 * i] * splat(1 + DIAGONAL_SLACK);
        UNROLLED for (int j = i + 1; j < size; j++) matrix[i][j] = moments[i + j];
    }
    mask definite = less(splat(0), moments[0]);
    UNROLLED for (int pivot = 0; pivot + 1 < size; pivot++) {
        UNROLLED for (int i = pivot + 1; i < size; i++) {
            const real multiple = matrix[pivot][i] / matrix[pivot][pivot];
            UNROLLED for (int j = i; j < size; j++) matrix[i][j] -= multiple * matrix[pivot][j];
        }
        definite &= less(splat(0), matrix[pivot + 1][pivot + 1]);
    }
    return definite;
}

/* Takes the moments from E[M^0] to E[M^count]. Returns the mean where they are possible, NaN where
 * one is NaN, and otherwise -1, which every kernel refuses. */
INLINE real screened_mean(const real *moments, int count) {
    real total = splat(0);
    real power_of_mean = splat(1);
    UNROLLED for (int k = 1; k <= count; k++) {
        total += magnitude(moments[k]);
        power_of_mean *= moments[1];
    }
    mask possible = is_definite(moments, count / 2 + 1) & is_definite(moments + 1, (count + 1) / 2);
    if (count > 2) {
        const mask varies = less(moments[1] * moments[1] * splat(1 + NO_VARIANCE), moments[2]);
        const mask is_one_value = less(moments[count], power_of_mean * splat(1 + ONE_VALUE_SLACK));
        possible &= varies | is_one_value;
    }
    const mask all_zero = less(total, splat(TINIEST));
    possible = (possible & less(total, splat(INFINITY))) | all_zero;
    const real refusal = lesser(splat(-1), total); /* `lesser` hands on NaN from its last place */
    return choose(possible, moments[1], refusal);
}
