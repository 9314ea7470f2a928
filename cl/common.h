// What every kernel shares: the vector type, images, gathers and fast maths.
//
// WIDTH is a build option: the pixels that a work-item handles at once, 8 on CPUs and 1 on GPUs.
// RUN is the vectors that it takes through one step of a long calculation before it starts the next.
// The code is OpenCL C 1.2 with buffers only. No type has 16 lanes: PoCL 3.0 miscompiles them.
//
// Memory is read as the type that it was written as, or in a buffer as vectors of that type. Any other cast
// of a pointer is undefined, and Mesa's compiler does give wrong answers for it.

#define INLINE static inline __attribute__((always_inline))

#define UNROLLED _Pragma("unroll")  // PoCL unrolls no loop unless it is told to

#if WIDTH == 1
typedef float vfloat;
typedef int vint;
#define VECTOR(name) name
#define LANES 0
#define RUN 1
#define LOAD(p) (*(p))
#define STORE(v, p) (*(p) = (v))
#define GATHER(type, p, i) ((p)[i])
#define ANY(mask) (mask)
#define EVENS(a, b) (a)
#define ODDS(a, b) (b)
#elif WIDTH == 8
typedef float8 vfloat;
typedef int8 vint;
#define VECTOR(name) name##8
#define LANES (int8)(0, 1, 2, 3, 4, 5, 6, 7)
#define RUN 16
#define LOAD(p) vload8(0, p)
#define STORE(v, p) vstore8(v, 0, p)
#define GATHER(type, p, i) \
    (type##8)((p)[i.s0], (p)[i.s1], (p)[i.s2], (p)[i.s3], (p)[i.s4], (p)[i.s5], (p)[i.s6], (p)[i.s7])
#define ANY(mask) any(mask)
// Every second value of a followed by b.
#define EVENS(a, b) (float8)((a).even, (b).even)
#define ODDS(a, b) (float8)((a).odd, (b).odd)
#else
#error "WIDTH must be 1 or 8"
#endif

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
INLINE vint index_within(vint i, int last) { i = i > 0 ? i : 0; return i < last ? i : last; }
INLINE float lane_of(vfloat v, int lane) {
    float lanes[WIDTH];
    STORE(v, lanes);
    return lanes[lane];
}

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

INLINE global float *row(image im, int plane, int y) {
    return im.data + ((size_t)plane * im.height + y) * PITCH(im.width);
}
// x is a multiple of WIDTH, and so aligned.
INLINE vfloat get(image im, int plane, int x, int y) { return *(global vfloat *)(row(im, plane, y) + x); }
INLINE void put(image im, int plane, int x, int y, vfloat v) { *(global vfloat *)(row(im, plane, y) + x) = v; }

// Indices go by way of memory: a CPU loads a lane more cheaply than it extracts one.
typedef union { vint all; uint lane[WIDTH]; } indices;
#define LANE(at, n) ((const volatile indices *)(at))->lane[n]

// table[at->all]
INLINE vfloat gather_from(global const float *table, const indices *at) {
#if WIDTH == 1
    return table[at->all];
#else
#define AT(n) table[LANE(at, n)]
    return (float8)(AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), AT(6), AT(7));
#endif
}

// The values at any columns of a row, with the edge repeated.
INLINE vfloat pick(global const float *values, vint x, int width) {
    const indices at = {index_within(x, width - 1)};
    return gather_from(values, &at);
}

// Like `get` at any x and y, with the edges repeated.
INLINE vfloat get_near(image im, int plane, int x, int y) {
    global const float *values = row(im, plane, min(max(y, 0), im.height - 1));
    return x >= 0 && x + WIDTH <= im.width ? LOAD(values + x) : pick(values, x + LANES, im.width);
}

// ---- Tables

// table[i] and table[i + 1]. Fetching them together halves the loads.
typedef struct { vfloat first, second; } pair;

INLINE pair pair_at(global const float *table, vint i) {
#if WIDTH == 1
    return (pair){table[i], table[i + 1]};
#else
    const indices at = {i};
#define PAIR(n) vload2(0, table + LANE(&at, n))
    float8 a = (float8)(PAIR(0), PAIR(1), PAIR(4), PAIR(5)), b = (float8)(PAIR(2), PAIR(3), PAIR(6), PAIR(7));
    return (pair){(float8)(a.s02, b.s02, a.s46, b.s46), (float8)(a.s13, b.s13, a.s57, b.s57)};
#endif
}

INLINE vfloat interpolate(global const float *table, vint i, vfloat share) {
    const pair both = pair_at(table, i);
    return blend(both.first, both.second, share);
}
