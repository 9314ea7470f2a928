// Reading what the shared stages make: pyramids, fields, tables over luminance, and stacks of blurs.

// The next coarser level of a pyramid, seen from x, y. Its sample i lies on pixel 2i.
INLINE vfloat get_doubled(image coarse, int plane, int x, int y) {
    global const float *above = row(coarse, plane, y / 2) + x / 2;
    global const float *below = row(coarse, plane, (y + 1) / 2) + x / 2;
#if WIDTH == 1
    return 0.25f * (above[0] + below[0] + above[x & 1] + below[x & 1]);
#else
    const vfloat both = LOAD(above) + LOAD(below);  // half of these are to spare, and within the row's pitch
    return 0.25f * (HALVES_0(both) + HALVES_1(both));
#endif
}

// A field is a coarse grid that has been stretched to the picture's width only, so reading it takes a
// blend of two rows and no gather. A `between` says which two.
typedef struct { int above, below; float share; } between;

INLINE between rows_at(float position, int rows) {
    position = position > 0.0f ? position : 0.0f;
    int above = lesser((int)position, rows - 1);
    return (between){above, lesser(above + 1, rows - 1), position - above};
}
INLINE between field_rows(image field, int y, int height) {
    return rows_at((y + 0.5f) * field.height / height - 0.5f, field.height);
}
INLINE vfloat get_field(image field, int plane, int x, between rows) {
    return blend(get(field, plane, x, rows.above), get(field, plane, x, rows.below), rows.share);
}

// A function of luminance, tabulated at 16 knots an octave from 2^-30 to 2^40 (see stages/curves.py).
// The top bits of the float are the index and the rest is the share, so no logarithm is taken.
#define KNOTS (70 * 16 + 2)
typedef struct { indices knot; vfloat share; } table_place;

INLINE table_place place_in_table(vfloat luminance) {
    const vint bits = BITS_OF(within(luminance, 0x1p-30f, 0x1p40f));
    return (table_place){{(bits >> 19) - ((127 - 30) << 4)}, TO_FLOAT(bits & 0x7ffff) * 0x1p-19f};
}
// A CPU waits for an index that it has only just stored, so it pays to find a run's places in a loop before.
INLINE vfloat value_at(global const float *table, const table_place *place) {
    const pair both = pair_from(table, &place->knot);
    return blend(both.first, both.second, place->share);
}
INLINE vfloat look_up(global const float *table, vfloat luminance) {
    const table_place place = place_in_table(luminance);
    return value_at(table, &place);
}

// Stacks of blurs (see stages/filters/pyramid.py). The table has each blur's first row and level.

#define MOST_SCALES 12

typedef struct { global const vfloat *above, *below; float share; } scale_row;

INLINE void find_scales(scale_row *rows, int count, image stack, constant int *table, int y) {
    for (int i = 0; i < count; i++) {
        const int level = table[2 * i + 1], above = table[2 * i] + (y >> level), past = y & ((1 << level) - 1);
        rows[i] = (scale_row){(global vfloat *)row(stack, 0, above),
                              (global vfloat *)row(stack, 0, above + (past > 0)), (float)past / (1 << level)};
    }
}
INLINE vfloat get_scale(scale_row r, int x) {
    return blend(r.above[(uint)x / WIDTH], r.below[(uint)x / WIDTH], r.share);
}
