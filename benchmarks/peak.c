/* Twelve independent chains of fused multiply-adds: enough to keep two pipelines full. */
typedef double lanes __attribute__((vector_size(8 * LANES)));

#define EACH(F) F(0) F(1) F(2) F(3) F(4) F(5) F(6) F(7) F(8) F(9) F(10) F(11)
#define DECLARE(i) lanes chain##i = x + i;
#define ADVANCE(i) chain##i = chain##i * x + x;
#define COLLECT(i) +chain##i[0] + chain##i[LANES - 1]

double spin(long rounds) {
    volatile lanes half = (lanes){0} + 0.5;
    const lanes x = half;
    EACH(DECLARE)
    for (long round = 0; round < rounds; round++) {
        EACH(ADVANCE)
    }
    return EACH(COLLECT);
}
