// From a frame as it is stored to the working space: linear Rec. 709 in cd/m².

#include "stages/colour.h"

// Declares a plane of a decoder's own memory. Its rows are not padded.
#define PLANE(type, name) global const type *name, int name##_stride
#define ROW_OF(name, y) (name + (size_t)(y) * name##_stride)

#define BRIGHTEST 1e12f

// A colour outside Rec. 709 keeps its negative channel. One with no luminance at all is not light.
INLINE void put_light(image out, int x, int y, colour c, constant float *matrix) {
    c = transform(c, matrix);
    vfloat lowest = luminance(c) > 0.0f ? (vfloat)-BRIGHTEST : (vfloat)0.0f;
    put(out, 0, x, y, at_most(at_least(c.r, lowest), BRIGHTEST));
    put(out, 1, x, y, at_most(at_least(c.g, lowest), BRIGHTEST));
    put(out, 2, x, y, at_most(at_least(c.b, lowest), BRIGHTEST));
}

#if defined(FLOAT_BITS)

#if FLOAT_BITS == 16
typedef ushort stored;

// Shift a half into a float's place and rescale the exponent. A half's denormals come from their
// integer value, as a float's may be flushed to zero. Infinity and NaN become a number past BRIGHTEST.
INLINE vfloat widen(VECTOR(ushort) stored_bits) {
    vint bits = TO_INT(stored_bits), size = bits & 0x7fff;
    vfloat v = size < 0x400 ? TO_FLOAT(size) * 0x1p-24f : FROM_BITS((size << 13) + ((127 - 15) << 23));
    v = size < 0x7c00 ? v : (vfloat)MAXFLOAT;
    return (bits & 0x8000) == 0 ? v : -v;
}
#define GATHER_STORED(p, i) GATHER(ushort, p, i)
#else
typedef float stored;
#define widen(v) (v)
#define GATHER_STORED(p, i) GATHER(float, p, i)
#endif

INLINE vfloat read_float(global const stored *values, int x, int width) {
    if (x >= 0 && x + WIDTH <= width) return widen(LOAD(values + x));
    vint i = index_within(x + LANES, width - 1);
    return widen(GATHER_STORED(values, i));
}

#define SOUND(v) (magnitude(v) < BRIGHTEST)
#define REPAIR_REACH 32

// Replace NaN, infinity and absurd values by the nearest sound value in their row, else by 0.
static vfloat repair(vfloat v, global const stored *values, int x, int width) {
    for (int step = 2; step < 2 * REPAIR_REACH + 2 && ANY(!SOUND(v)); step++)
        v = SOUND(v) ? v : read_float(values, step & 1 ? x + step / 2 : x - step / 2, width);
    return SOUND(v) ? v : (vfloat)0.0f;
}

kernel void from_floats(IMAGE(out), PLANE(stored, red), PLANE(stored, green), PLANE(stored, blue),
                        constant float *matrix) {
    OPEN(out);
    const int y = get_global_id(1), width = out.width;
    global const stored *r = ROW_OF(red, y), *g = ROW_OF(green, y), *b = ROW_OF(blue, y);
    EACH_COLUMN(x, width) {
        colour c = {read_float(r, x, width), read_float(g, x, width), read_float(b, x, width)};
        if (ANY(!SOUND(magnitude(c.r) + magnitude(c.g) + magnitude(c.b))))
            c = (colour){repair(c.r, r, x, width), repair(c.g, g, x, width), repair(c.b, b, x, width)};
        put_light(out, x, y, c, matrix);
    }
}

#else

#if STORED_BITS == 8
typedef uchar stored;
#define GATHER_STORED(p, i) GATHER(uchar, p, i)
#else
typedef ushort stored;
#define GATHER_STORED(p, i) GATHER(ushort, p, i)
#endif

INLINE vint pick_codes(global const stored *codes, vint x, int width) {
    vint i = index_within(x, width - 1);
    return TO_INT(GATHER_STORED(codes, i));
}

INLINE vint read_codes(global const stored *codes, int x, int width) {
    return x + WIDTH <= width ? TO_INT(LOAD(codes + x)) : pick_codes(codes, x + LANES, width);
}

// Radiance truncates its mantissas, so the middle of the step is the best guess. Zero stays zero.
INLINE vfloat mantissa(vint code) { return code > 0 ? TO_FLOAT(code) + 0.5f : (vfloat)0.0f; }

kernel void from_rgbe(IMAGE(out), PLANE(stored, red), PLANE(stored, green), PLANE(stored, blue),
                      PLANE(stored, exponents), constant float *matrix) {
    OPEN(out);
    const int y = get_global_id(1), width = out.width;
    EACH_COLUMN(x, width) {
        colour c = {mantissa(read_codes(ROW_OF(red, y), x, width)),
                    mantissa(read_codes(ROW_OF(green, y), x, width)),
                    mantissa(read_codes(ROW_OF(blue, y), x, width))};
        // 2^(e - 136), built as a float's exponent field. It is 0 for e = 0, and held short of overflow.
        vint biased = index_within(read_codes(ROW_OF(exponents, y), x, width) - 9, 127 + 32);
        put_light(out, x, y, times(c, FROM_BITS(biased << 23)), matrix);
    }
}

// The chroma of two rows, which count 3/4 and 1/4, at columns x. Halved chroma sits on the even columns.
// The result is 8 times too large.
INLINE vfloat chroma(global const stored *near, global const stored *far, int x, int width, int halved) {
#define BOTH(read) (3 * read(near) + read(far))
#define WHOLE(codes) read_codes(codes, x, width)
#define ON(codes) pick_codes(codes, (x + LANES) >> 1, width)
#define AFTER(codes) pick_codes(codes, (x + LANES + 1) >> 1, width)
    return TO_FLOAT(halved ? BOTH(ON) + BOTH(AFTER) : 2 * BOTH(WHOLE));
}

#if WIDTH == 8
// The same for halved chroma, away from the right edge.
INLINE vfloat inner_chroma(global const stored *near, global const stored *far, int x) {
    float8 both = 3.0f * convert_float8(vload8(0, near + x / 2)) + convert_float8(vload8(0, far + x / 2));
    return both.s00112233 + both.s01122334;
}
#else
#define inner_chroma(near, far, x) chroma(near, far, x, INT_MAX, 1)
#endif

INLINE vint table_index(colour codes, const float *to_index, float steps) {
    vfloat index = to_index[3] + to_index[0] * codes.r + to_index[1] * codes.g + to_index[2] * codes.b;
    return TO_INT(within(index, 0.0f, steps));
}

// `to_signal` is a 3 by 3 matrix and 3 offsets, from codes to R'G'B' between 0 and 1. `table` has the
// linear light of steps + 1 signals. `system_gamma` is that of HLG, or 1.
kernel void from_codes(IMAGE(out), PLANE(stored, luma), PLANE(stored, cb), PLANE(stored, cr),
                       int half_columns, int half_rows, constant float *to_signal,
                       global const float *table, float steps, float system_gamma, constant float *matrix) {
    OPEN(out);
    const int y = get_global_id(1);
    const int columns = (out.width + half_columns) >> half_columns, rows = (out.height + half_rows) >> half_rows;
    // Halved chroma sits midway between two rows.
    const int near = y >> half_rows, far = half_rows ? clamp(near + (y & 1 ? 1 : -1), 0, rows - 1) : near;
    float to_index[3][4];
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < 3; i++) to_index[k][i] = to_signal[3 * k + i] * steps * (i ? 0.125f : 1.0f);
        to_index[k][3] = to_signal[9 + k] * steps + 0.5f;
    }
    EACH_RUN(left, out.width) {
        indices index[RUN][3];
        EACH_IN_RUN(i, x, left, out.width) {
            colour codes;
            if (half_columns && x + 2 * WIDTH <= out.width)
                codes = (colour){TO_FLOAT(LOAD(ROW_OF(luma, y) + x)),
                                 inner_chroma(ROW_OF(cb, near), ROW_OF(cb, far), x),
                                 inner_chroma(ROW_OF(cr, near), ROW_OF(cr, far), x)};
            else
                codes = (colour){TO_FLOAT(read_codes(ROW_OF(luma, y), x, out.width)),
                                 chroma(ROW_OF(cb, near), ROW_OF(cb, far), x, columns, half_columns),
                                 chroma(ROW_OF(cr, near), ROW_OF(cr, far), x, columns, half_columns)};
            UNROLLED for (int k = 0; k < 3; k++) index[i][k].all = table_index(codes, to_index[k], steps);
        }
        EACH_IN_RUN(i, x, left, out.width) {
            colour c = {gather_from(table, index[i]), gather_from(table, index[i] + 1),
                        gather_from(table, index[i] + 2)};
            if (system_gamma != 1.0f)
                c = times(c, fast_pow(0.2627f * c.r + 0.6780f * c.g + 0.0593f * c.b, system_gamma - 1.0f));
            put_light(out, x, y, c, matrix);
        }
    }
}

#endif
