/* What every function of hawkes.h does first: set the floating-point environment, and pick a path. */
#ifndef HAWKES_ENTRY_H
#define HAWKES_ENTRY_H

#include "hawkes_base.h"

/* Lanes that are discarded may raise any floating-point flag, so the caller's environment is
 * put aside and restored. */
#if defined(HAWKES_SSE)
typedef unsigned environment;
static inline environment hold(void) {
    const environment saved = _mm_getcsr();
    _mm_setcsr(_MM_MASK_MASK | _MM_FLUSH_ZERO_ON | (saved & _MM_EXCEPT_MASK));
    return saved;
}
static inline void restore(environment saved) { _mm_setcsr(saved); }
#elif defined(HAWKES_VECTORS) && defined(__aarch64__)
typedef unsigned long long environment;
static inline environment hold(void) {
    environment saved;
    __asm__ __volatile__("mrs %0, fpsr" : "=r"(saved));
    return saved;
}
static inline void restore(environment saved) { __asm__ __volatile__("msr fpsr, %0" : : "r"(saved)); }
#else
#include <fenv.h> /* may need -lm */
typedef fenv_t environment;
static inline environment hold(void) {
    environment saved;
    feholdexcept(&saved);
    return saved;
}
static inline void restore(environment saved) { fesetenv(&saved); }
#endif

/* The caller's code runs in the caller's floating-point environment. */
typedef struct {
    hawkes_watch own;
    environment saved;
} held_watch;

static inline int ask_caller(void *context) {
    held_watch *const held = context;
    if (!held->own.interrupted) return 0;
    restore(held->saved);
    const int answer = held->own.interrupted(held->own.context);
    held->saved = hold();
    return answer;
}

#if defined(HAWKES_VECTORS)
enum { PORTABLE, AVX2, AVX512, PATHS };

HIDDEN extern int hawkes_known_path; /* -1 before the first call */
HIDDEN int hawkes_find_path(void);

static inline int path(void) {
    const int known = __atomic_load_n(&hawkes_known_path, __ATOMIC_RELAXED);
    return known >= 0 ? known : hawkes_find_path();
}
#endif

#endif
