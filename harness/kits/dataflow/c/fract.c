/* ---- Fractional arithmetic ----
 * A word's value is word * 2^(scale - DF_BITS). Every operation rounds its exact result once, to
 * the nearest word with ties to even, and then saturates, adding 1 to *count if it does.
 */
typedef int_least64_t wide;
#if DF_BITS == 24
typedef int_least32_t fract;
#else
typedef int_least64_t fract;
#endif

#define POWER(places) ((wide)1 << (places))
#define FRACT_TOP POWER(DF_BITS - 1)
#define FRACT_TRUE ((fract)POWER(DF_BITS - 2)) /* 1 at scale 2 */
#define WIDE_HUGE POWER(61)                    /* stands for anything too large for a word */

/* C leaves the shifts of negative numbers to the compiler, so none is used. */
static inline wide wide_floor(wide a, int places) { return a < 0 ? -1 - ((-1 - a) >> places) : a >> places; }

static inline wide wide_low(wide a, int places) { return (wide)((uint_least64_t)a & (uint_least64_t)(POWER(places) - 1)); }

static inline wide wide_up(wide a, int places)
{
    wide limit;
    if (places > 61) places = 61;
    limit = WIDE_HUGE >> places;
    return (a > limit ? limit : a < -limit ? -limit : a) * POWER(places);
}

/* Leaves the result odd if anything was dropped, which keeps a later rounding right. */
static inline wide wide_sticky(wide a, int places)
{
    wide kept;
    if (places > 62) places = 62;
    kept = wide_floor(a, places);
    return kept + (wide_low(a, places) != 0 && wide_low(kept, 1) == 0);
}

static inline wide wide_rescale(wide a, int a_scale, int scale)
{
    int places = scale - a_scale;
    if (places == 0) return a;
    if (places < 0) return wide_up(a, -places);
    if (places > 62) return 0;
    return wide_floor(a + POWER(places - 1) - 1 + wide_low(wide_floor(a, places), 1), places);
}

/* Exact where it fits; else with two guard bits below the result, and a sticky bit below coarse. */
static inline wide wide_align(wide coarse, int coarse_scale, wide fine, int fine_scale, int scale)
{
    int working = coarse_scale - 1 < scale - 2 ? coarse_scale - 1 : scale - 2;
    if (working < fine_scale) working = fine_scale;
    return wide_rescale(wide_up(coarse, coarse_scale - working) + wide_sticky(fine, working - fine_scale), working, scale);
}

static inline wide wide_add(wide a, int a_scale, wide b, int b_scale, int scale)
{
    if (a_scale == b_scale) return wide_rescale(a + b, a_scale, scale);
    return a_scale > b_scale ? wide_align(a, a_scale, b, b_scale, scale) : wide_align(b, b_scale, a, a_scale, scale);
}

/* An exact sum of up to 4096 products. At 48 bits it has three parts, 24 bits apart. */
typedef struct { wide high, middle, low; } ACCUMULATOR;

static inline void accumulate(ACCUMULATOR *sum, fract a, fract b)
{
#if DF_BITS == 24
    sum->low += (wide)a * b;
#else
    sum->high += wide_floor(a, 24) * wide_floor(b, 24);
    sum->middle += wide_floor(a, 24) * wide_low(b, 24) + wide_low(a, 24) * wide_floor(b, 24);
    sum->low += wide_low(a, 24) * wide_low(b, 24);
#endif
}

static inline wide accumulated(const ACCUMULATOR *sum, int a_scale, int b_scale, int scale)
{
    int low_scale = a_scale + b_scale - DF_BITS;
#if DF_BITS == 24
    return wide_rescale(sum->low, low_scale, scale);
#else
    wide middle = sum->middle + wide_floor(sum->low, 24);
    wide bottom = wide_low(middle, 24) * POWER(24) + wide_low(sum->low, 24);
    return wide_align(sum->high + wide_floor(middle, 24), low_scale + 48, bottom, low_scale, scale);
#endif
}

static inline fract fract_saturate(wide a, unsigned long *count)
{
    if (a >= -FRACT_TOP && a < FRACT_TOP) return (fract)a;
    ++*count;
    return (fract)(a > 0 ? FRACT_TOP - 1 : -FRACT_TOP);
}

static inline fract fract_rescale(fract a, int a_scale, int scale, unsigned long *count)
{
    return fract_saturate(wide_rescale(a, a_scale, scale), count);
}

static inline fract fract_add(fract a, int a_scale, fract b, int b_scale, int scale, unsigned long *count)
{
    return fract_saturate(wide_add(a, a_scale, b, b_scale, scale), count);
}

static inline fract fract_subtract(fract a, int a_scale, fract b, int b_scale, int scale, unsigned long *count)
{
    return fract_saturate(wide_add(a, a_scale, -(wide)b, b_scale, scale), count);
}

static inline fract fract_multiply(fract a, int a_scale, fract b, int b_scale, int scale, unsigned long *count)
{
    ACCUMULATOR product = {0, 0, 0};
    accumulate(&product, a, b);
    return fract_saturate(accumulated(&product, a_scale, b_scale, scale), count);
}

/* Long division, 12 bits at a time, to two bits past the result. Dividing by zero saturates. */
static inline fract fract_divide(fract a, int a_scale, fract b, int b_scale, int scale, unsigned long *count)
{
    int places = a_scale - b_scale - scale + DF_BITS;
    int wanted = places + 2 > 0 ? places + 2 : 0;
    int left, step, sign = (a < 0) == (b < 0) ? 1 : -1;
    wide divisor = b < 0 ? -(wide)b : b, remainder = a < 0 ? -(wide)a : a, quotient;
    if (b == 0) {
        if (a == 0) ++*count;
        return fract_saturate(wide_up(a, DF_BITS), count);
    }
    quotient = remainder / divisor;
    remainder %= divisor;
    for (left = wanted; left > 0; left -= step) {
        if (quotient >= POWER(50)) return fract_saturate(sign * WIDE_HUGE, count);
        step = left < 12 ? left : 12;
        quotient = (quotient << step) + (remainder << step) / divisor;
        remainder = (remainder << step) % divisor;
    }
    return fract_saturate(sign * wide_rescale(quotient | (remainder != 0), places, wanted), count);
}

static inline fract fract_abs(fract a, int a_scale, int scale, unsigned long *count)
{
    return fract_saturate(wide_rescale(a < 0 ? -(wide)a : a, a_scale, scale), count);
}

/* Has the sign of a - b, exactly. */
static inline wide fract_compare(fract a, int a_scale, fract b, int b_scale)
{
    return wide_add(a, a_scale, -(wide)b, b_scale, a_scale < b_scale ? a_scale : b_scale);
}

static inline fract fract_min(fract a, int a_scale, fract b, int b_scale, int scale, unsigned long *count)
{
    return fract_compare(a, a_scale, b, b_scale) < 0 ? fract_rescale(a, a_scale, scale, count) : fract_rescale(b, b_scale, scale, count);
}

static inline fract fract_max(fract a, int a_scale, fract b, int b_scale, int scale, unsigned long *count)
{
    return fract_compare(a, a_scale, b, b_scale) > 0 ? fract_rescale(a, a_scale, scale, count) : fract_rescale(b, b_scale, scale, count);
}
