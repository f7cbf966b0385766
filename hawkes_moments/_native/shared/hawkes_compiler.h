/* What this compiler and processor offer. Without GNU's extensions, everything is ISO C11. */
#ifndef HAWKES_COMPILER_H
#define HAWKES_COMPILER_H

#if defined(__GNUC__) && !defined(HAWKES_ISO_C)
#define HAWKES_VECTORS
#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#else
#define INLINE static inline
#define NOINLINE
#endif

#if defined(HAWKES_VECTORS) && !defined(_WIN32)
#define HIDDEN __attribute__((visibility("hidden")))
#else
#define HIDDEN
#endif

#if defined(__GNUC__) && !defined(__clang__)
#define HAWKES_GCC
#endif

/* Denormal results cost a hundred cycles each on x86, so all but the wide path flush them. */
#if defined(HAWKES_VECTORS) && defined(__x86_64__)
#define HAWKES_SSE
#include <xmmintrin.h>
#define FLUSH_TO_ZERO(on) _MM_SET_FLUSH_ZERO_MODE((on) ? _MM_FLUSH_ZERO_ON : _MM_FLUSH_ZERO_OFF)
#else
#define FLUSH_TO_ZERO(on) ((void)0)
#endif

/* On Windows, GCC does not align the stack for the vectors that it spills there. */
#if defined(HAWKES_SSE) && !defined(HAWKES_PORTABLE_ONLY) && !(defined(_WIN32) && defined(HAWKES_GCC))
#define HAWKES_AVX
#endif

/* The functions between these two may use some further instructions. They end a file. */
#define PRAGMA(words) _Pragma(#words)
#if !defined(HAWKES_AVX)
#define BEGIN_TARGET(features)
#define END_TARGET
#elif defined(__clang__)
#define BEGIN_TARGET(features) PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(features) PRAGMA(GCC target(features))
#define END_TARGET
#endif

#endif
