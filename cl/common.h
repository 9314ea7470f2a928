// What every kernel shares: the vector type, images, gathers and fast maths.
//
// WIDTH is a build option: the pixels that a work-item handles at once, 8 or 16 on CPUs and 1 on GPUs.
// RUN is the vectors that it takes through one step of a long calculation before it starts the next.
// The code is OpenCL C 1.2 with buffers only, but for x86.h.
//
// Memory is read as the type that it was written as, or in a buffer as vectors of that type. Any other cast
// of a pointer is undefined, and Mesa's compiler does give wrong answers for it.

#define INLINE static inline __attribute__((always_inline))

#define RARE static __attribute__((noinline))  // for the edges, where a copy in each loop would only slow the build

#define UNROLLED _Pragma("unroll")  // PoCL unrolls no loop unless it is told to

// EACH_LANE lists f(lane). EVENS and ODDS have every second value of a followed by b. Lane n of HALVES_k(v) is
// v[(k + n) / 2]. SHIFTED_IN has the last value of `before`, and then all but the last of v. SHIFTED_OUT has
// all but the first of v, and then the first of `after`. FIRST_WOVEN and SECOND_WOVEN undo EVENS and ODDS.
#if WIDTH == 1
#define VECTOR(name) name
#define EACH_LANE(f) f(0)
#define RUN 1
#define LOAD(p) (*(p))
#define STORE(v, p) (*(p) = (v))
#define ANY(mask) (mask)
#define EVENS(a, b) (a)
#define ODDS(a, b) (b)
#define SHIFTED_IN(before, v) (before)
#define SHIFTED_OUT(v, after) (after)
#define FIRST_WOVEN(evens, odds) (evens)
#define SECOND_WOVEN(evens, odds) (odds)
#else
#if WIDTH == 8
#define VECTOR(name) name##8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#define HALVES_0(v) (v).s00112233
#define HALVES_1(v) (v).s01122334
#define HALVES_3(v) (v).s12233445
#define SHIFTED_IN(before, v) (float8)((before).s7, (v).s012, (v).s3456)
#define SHIFTED_OUT(v, after) (float8)((v).s1234, (v).s567, (after).s0)
#define FIRST_WOVEN(evens, odds) ((float8)((evens).lo, (odds).lo)).s04152637
#define SECOND_WOVEN(evens, odds) ((float8)((evens).hi, (odds).hi)).s04152637
#elif WIDTH == 16
#define VECTOR(name) name##16
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#define HALVES_0(v) (v).s0011223344556677
#define HALVES_1(v) (v).s0112233445566778
#define HALVES_3(v) (v).s1223344556677889
#define SHIFTED_IN(before, v) (float16)((before).sf, (v).s012, (v).s3456, (v).s789abcde)
#define SHIFTED_OUT(v, after) (float16)((v).s12345678, (v).s9abc, (v).sdef, (after).s0)
#define FIRST_WOVEN(evens, odds) ((float16)((evens).lo, (odds).lo)).s08192a3b4c5d6e7f
#define SECOND_WOVEN(evens, odds) ((float16)((evens).hi, (odds).hi)).s08192a3b4c5d6e7f
#else
#error "WIDTH must be 1, 8 or 16"
#endif
#define RUN (128 / WIDTH)
#define STORE(v, p) VECTOR(vstore)(v, 0, p)
#define EVENS(a, b) (vfloat)((a).even, (b).even)
#define ODDS(a, b) (vfloat)((a).odd, (b).odd)
#endif

#include "x86.h"

#if WIDTH > 1 && !defined(X86)
#define LOAD(p) VECTOR(vload)(0, p)
#define LOAD_TWO(p) vload2(0, p)
#define ANY(mask) any(mask)
#endif

#ifndef FETCH
#define FETCH(p) (void)0  // a hint that p will soon be read; it may be past the end
#endif

typedef VECTOR(float) vfloat;
typedef VECTOR(int) vint;

#define LANES ((vint)(EACH_LANE(+)))

#define TO_FLOAT(v) VECTOR(convert_float)(v)
#define TO_INT(v) VECTOR(convert_int)(v)
#define BITS_OF(v) VECTOR(as_int)(v)
#define FROM_BITS(v) VECTOR(as_float)(v)

// ---- Arithmetic. Each of these is one instruction on a CPU, unlike the built-ins, which must honour
// NaN. A NaN in the first argument gives the second, so an index made from `within` is always in range.

INLINE vfloat at_least(vfloat v, vfloat low) { return v > low ? v : low; }
INLINE vfloat at_most(vfloat v, vfloat high) { return v < high ? v : high; }
INLINE vfloat within(vfloat v, float low, float high) { return at_most(at_least(v, low), high); }
INLINE vfloat unit(vfloat v) { return within(v, 0.0f, 1.0f); }
INLINE vfloat magnitude(vfloat v) { return FROM_BITS(BITS_OF(v) & 0x7fffffff); }
INLINE vfloat blend(vfloat a, vfloat b, vfloat share_of_b) { return a + (b - a) * share_of_b; }
INLINE vfloat ramp(float low, float high, vfloat v) { return unit((v - low) * (1.0f / (high - low))); }
INLINE vfloat smooth_step(float low, float high, vfloat v) {
    const vfloat t = ramp(low, high, v);
    return t * t * (3.0f - 2.0f * t);
}
INLINE vint index_within(vint i, int last) { i = i > 0 ? i : 0; return i < last ? i : last; }
INLINE float lane_of(vfloat v, int lane) {
    float lanes[WIDTH];
    STORE(v, lanes);
    return lanes[lane];
}

// In place of min, max and clamp, which PoCL calls on AMD's processors, and does not inline.
INLINE int lesser(int a, int b) { return a < b ? a : b; }
INLINE int greater(int a, int b) { return a > b ? a : b; }
INLINE int clamped(int i, int last) { return lesser(greater(i, 0), last); }

// log2 of a positive number, within 3e-6. The mantissa is centred on 1, where the result is exact.
INLINE vfloat fast_log2(vfloat v) {
    vint exponent = (BITS_OF(v) - 0x3f3504f3) >> 23;
    vfloat m = FROM_BITS(BITS_OF(v) - exponent * 0x800000) - 1.0f;
    vfloat tail = -0.36749072f + m * (0.32215936f + m * -0.2065941f);
    return TO_FLOAT(exponent) + m * (1.4427135f + m * (-0.72113181f + m * (0.47934762f + m * tail)));
}

// 2^v for v between -126 and 127, within 4 parts in a million.
INLINE vfloat fast_exp2(vfloat v) {
    vint biased = TO_INT(v + 127.5f);
    vfloat f = v - TO_FLOAT(biased - 127);
    vfloat tail = 0.24024099f + f * (0.055906501f + f * 0.009582871f);
    return FROM_BITS(biased << 23) * (1.0f + f * (0.69312418f + f * tail));
}

INLINE vfloat fast_pow(vfloat v, float power) { return fast_exp2(fast_log2(at_least(v, 1e-30f)) * power); }

#ifndef ROUGH_INVERSE
#define ROUGH_INVERSE(v) (1.0f / (v))  // within 4 parts in 10,000
#endif

// 1 / sqrt(v) of a normal number. One step of Newton's method makes the rough one as good as a float.
INLINE vfloat inverse_root(vfloat v) {
#ifdef ROUGH_INVERSE_ROOT
    const vfloat rough = ROUGH_INVERSE_ROOT(v);
    return rough * (1.5f - 0.5f * v * rough * rough);
#else
    return 1.0f / sqrt(v);
#endif
}

INLINE vfloat root(vfloat v) {
    v = at_least(v, 1e-36f);
    return v * inverse_root(v);
}

#ifndef WIDEN_HALVES
// Shift a half into a float's place and rescale the exponent. A half's denormals come from their
// integer value, as a float's may be flushed to zero.
INLINE vfloat WIDEN_HALVES(VECTOR(ushort) stored_bits) {
    const vint bits = TO_INT(stored_bits), size = bits & 0x7fff;
    const vint exponent = size < 0x7c00 ? (vint)((127 - 15) << 23) : (vint)((255 - 31) << 23);
    const vfloat v = size < 0x400 ? TO_FLOAT(size) * 0x1p-24f : FROM_BITS((size << 13) + exponent);
    return (bits & 0x8000) == 0 ? v : -v;
}
#endif

// ---- Images: float planes, one after another. Rows are padded to PITCH, so a whole vector can be read
// or written at the ragged end of a row. The padding holds anything, NaN included.

#define PITCH(width) (((width) + 16) & ~15)

typedef struct { global float *data; int width, height; } image;

// IMAGE declares a kernel's parameter, and OPEN gathers its parts.
#define IMAGE(name) global float *name##_data, int name##_offset, int name##_width, int name##_height
#define OPEN(name) const image name = {name##_data + name##_offset, name##_width, name##_height}

// A CPU's work-item walks along a whole row; a GPU's takes one step. The host decides by the range.
#define EACH_COLUMN(x, width) \
    for (int x = get_global_id(0) * WIDTH; x < (width); x += get_global_size(0) * WIDTH)

// The same walk in runs, for a calculation in several steps: short loops keep a CPU busier than a long one.
#define EACH_RUN(left, width) \
    for (int left = get_global_id(0) * RUN * WIDTH; left < (width); left += get_global_size(0) * RUN * WIDTH)
#define EACH_IN_RUN(i, x, left, width) for (int i = 0, x = left; i < RUN && x < (width); i++, x += WIDTH)

// Where rows share work, one work-item in so many makes them all, and the others have nothing to do.
#define ROWS (WIDTH == 1 ? 1 : 8)

INLINE global float *row(image im, int plane, int y) {
    return im.data + ((size_t)plane * im.height + y) * PITCH(im.width);
}
// x is a multiple of WIDTH, and so aligned.
INLINE vfloat get(image im, int plane, int x, int y) { return *(global vfloat *)(row(im, plane, y) + x); }
INLINE void put(image im, int plane, int x, int y, vfloat v) { *(global vfloat *)(row(im, plane, y) + x) = v; }

// Indices go by way of memory: a CPU loads a lane more cheaply than it extracts one.
typedef union { vint all; uint lane[WIDTH]; } indices;
#define LANE(at, n) ((const volatile indices *)(at))->lane[n]

// table[at->all], for a table of any type.
#if WIDTH == 1
#define GATHERER(type, name) INLINE type name(global const type *table, const indices *at) { return table[at->all]; }
#else
#define IN_TABLE(n) table[LANE(at, n)]
#define GATHERER(type, name) \
    INLINE VECTOR(type) name(global const type *table, const indices *at) { return (VECTOR(type))(EACH_LANE(IN_TABLE)); }
#endif
GATHERER(float, gather_from)

// The values at any columns of a row, with the edge repeated.
INLINE vfloat pick(global const float *values, vint x, int width) {
    const indices at = {index_within(x, width - 1)};
    return gather_from(values, &at);
}

// Like `get` at any x and y, with the edges repeated.
INLINE vfloat get_near(image im, int plane, int x, int y) {
    global const float *values = row(im, plane, clamped(y, im.height - 1));
    return x >= 0 && x + WIDTH <= im.width ? LOAD(values + x) : pick(values, x + LANES, im.width);
}

// ---- Tables

// table[i] and table[i + 1]. Fetching them together halves the loads.
typedef struct { vfloat first, second; } pair;

INLINE pair pair_from(global const float *table, const indices *at) {
#if WIDTH == 1
    return (pair){table[at->all], table[at->all + 1]};
#else
#define PAIR(n) LOAD_TWO(table + LANE(at, n))
#define PAIRS(n) (float4)(PAIR(n), PAIR(n + 1))
#if WIDTH == 8
    const float8 a = (float8)(PAIRS(0), PAIRS(4)), b = (float8)(PAIRS(2), PAIRS(6));
    return (pair){(float8)(a.s02, b.s02, a.s46, b.s46), (float8)(a.s13, b.s13, a.s57, b.s57)};
#else
    const float16 a = (float16)(PAIRS(0), PAIRS(2), PAIRS(4), PAIRS(6));
    const float16 b = (float16)(PAIRS(8), PAIRS(10), PAIRS(12), PAIRS(14));
    return (pair){EVENS(a, b), ODDS(a, b)};
#endif
#endif
}

INLINE vfloat interpolate(global const float *table, vint i, vfloat share) {
    const indices at = {i};
    const pair both = pair_from(table, &at);
    return blend(both.first, both.second, share);
}

// table[i & 7]
#if WIDTH == 1
#define ONE_OF_EIGHT(table, i) (table)[(i) & 7]
#elif !defined(ONE_OF_EIGHT)
INLINE vfloat one_of_eight(global const float *table, vint i) {
    const vint odd = (i & 1) != 0, second = (i & 2) != 0;
#define ONE_OF_TWO(n) (odd ? (vfloat)table[n + 1] : (vfloat)table[n])
    return (i & 4) != 0 ? (second ? ONE_OF_TWO(6) : ONE_OF_TWO(4)) : (second ? ONE_OF_TWO(2) : ONE_OF_TWO(0));
}
#define ONE_OF_EIGHT one_of_eight
#endif

// table[i % WIDTH]. A gather costs about as much as MOST_PERMUTED of these.
#ifndef ONE_OF_VECTOR
#define ONE_OF_VECTOR(table, i) ONE_OF_EIGHT(table, (i) & (WIDTH - 1))
#define MOST_PERMUTED 2
#endif

// Functions of a value from 0 to 1 are eight polynomials (see stages/linearise/piecewise.py). Each is for an octave of
// the value plus 2^-8, so the float's exponent says which.
INLINE vint piece_of(vfloat v) { return BITS_OF(v * (1.0f - 0x1.1p-8f) + 0x1p-8f) >> 23; }
