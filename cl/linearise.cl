// From a frame as it is stored to the working space: linear Rec. 709 in cd/m².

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

// Twice the chroma at columns x. Halved chroma sits on the even columns.
INLINE vint chroma_across(global const stored *codes, int x, int width, int halved) {
    if (!halved) return 2 * read_codes(codes, x, width);
#if WIDTH == 8
    if (x / 2 + 8 <= width) {
        int8 near = convert_int8(vload8(0, codes + x / 2));
        return near.s00112233 + near.s01122334;
    }
#endif
    return pick_codes(codes, (x + LANES) >> 1, width) + pick_codes(codes, (x + LANES + 1) >> 1, width);
}

INLINE vint table_index(vfloat signal, float steps) { return TO_INT(within(signal, 0.0f, steps)); }

// `to_signal` is a 3 by 3 matrix and 3 offsets, from codes to R'G'B' between 0 and 1. `table` has the
// linear light of steps + 1 signals. `system_gamma` is that of HLG, or 1.
kernel void from_codes(IMAGE(out), PLANE(stored, luma), PLANE(stored, cb), PLANE(stored, cr),
                       int half_columns, int half_rows, constant float *to_signal,
                       global const float *table, float steps, float system_gamma, constant float *matrix) {
    OPEN(out);
    const int y = get_global_id(1);
    const int columns = (out.width + half_columns) >> half_columns, rows = (out.height + half_rows) >> half_rows;
    // Halved chroma sits midway between two rows: 3/4 comes from the near row and 1/4 from the far one.
    const int near = y >> half_rows, far = half_rows ? clamp(near + (y & 1 ? 1 : -1), 0, rows - 1) : near;
#define CHROMA(plane) TO_FLOAT(3 * chroma_across(ROW_OF(plane, near), x, columns, half_columns) \
                                        + chroma_across(ROW_OF(plane, far), x, columns, half_columns))
    float to_steps[12];
    for (int i = 0; i < 12; i++) to_steps[i] = to_signal[i] * steps * (i < 9 && i % 3 ? 0.125f : 1.0f) + (i < 9 ? 0.0f : 0.5f);
    EACH_RUN(left, out.width) {
        vint index[RUN][3];
        EACH_IN_RUN(i, x, left, out.width) {
            const vfloat l = TO_FLOAT(read_codes(ROW_OF(luma, y), x, out.width)), u = CHROMA(cb), v = CHROMA(cr);
            for (int k = 0; k < 3; k++)
                index[i][k] = table_index(to_steps[9 + k] + to_steps[3 * k] * l + to_steps[3 * k + 1] * u + to_steps[3 * k + 2] * v, steps);
        }
        colour run[RUN];
        EACH_IN_RUN(i, x, left, out.width)
            for (int lane = 0; lane < 3 * WIDTH; lane++) ((float *)(run + i))[lane] = table[((volatile uint *)index[i])[lane]];
        EACH_IN_RUN(i, x, left, out.width) {
            colour c = run[i];
            if (system_gamma != 1.0f)
                c = times(c, fast_pow(0.2627f * c.r + 0.6780f * c.g + 0.0593f * c.b, system_gamma - 1.0f));
            put_light(out, x, y, c, matrix);
        }
    }
}

#endif
