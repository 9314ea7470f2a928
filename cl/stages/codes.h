// The part of light.h for video codes.
//
// Build options: CHROMA_ROWS is 1 if chroma has half the rows. CHROMA_COLUMNS is 0 if it has every column, 1 if it
// is on the even ones, and 2 if it is midway between two. IS_YCBCR and IS_HLG are 0 or 1. The transfer function
// is about as steep as a value that is squared SQUARINGS times; with none, it is straight. If it is TABULATED, that is
// the number of its table's steps.

// A GPU picks every pixel. A CPU picks only those at the edges, and a few samples.
#if WIDTH == 1
#define PICKER INLINE
#else
#define PICKER RARE
#endif

PICKER vfloat pick_code(global const STORED *codes, vint x) {
    const indices at = {x};
    return TO_FLOAT(gather_stored(codes, &at));
}

// The compiler makes one load of this.
INLINE int two_codes(global const STORED *first) { return as_int(first[0] | (uint)first[1] << STORED_BITS); }

// Between the codes at x and x + 1.
PICKER vfloat pick_between(global const STORED *codes, vint x, vfloat share) {
#if WIDTH == 1
    return blend(codes[x], codes[x + 1], share);
#else
    const indices at = {x};
#define TWO_CODES(n) two_codes(codes + LANE(&at, n))
    const vint both = (vint)(EACH_LANE(TWO_CODES)), mask = (1 << STORED_BITS) - 1;
    return blend(TO_FLOAT(both & mask), TO_FLOAT(both >> STORED_BITS & mask), share);
#endif
}

INLINE colour to_signal(colour codes, global const float *numbers) {
    global const float *m = numbers + TO_SIGNAL, *offsets = numbers + OFFSETS;
    if (!IS_YCBCR)
        return unit_colour((colour){weighed(codes, m, offsets[0]), weighed(codes, m + 3, offsets[1]),
                                    weighed(codes, m + 6, offsets[2])});
    // Y'CbCr, in which red has nothing of Cb, and blue nothing of Cr.
    return unit_colour((colour){m[0] * codes.r + (m[2] * codes.b + offsets[0]), weighed(codes, m + 3, offsets[1]),
                                m[6] * codes.r + (m[7] * codes.g + offsets[2])});
}

#ifdef TABULATED

enum { IS_FORMULA = REACH + TABULATED / 16 + 1, CUT, TOE_SLOPE, TOE_START, GROWTH, LOG2_START, FLOOR, CURVE };

// The curve's values, and by how much each rises in one step of the table.
typedef struct { colour value, rise; } tangents;

INLINE tangents tangents_at(colour signal, global const float *numbers) {
    tangents found;
    if (numbers[IS_FORMULA] != 0.0f) {  // which is quicker than gathering from the table
#define FORMULA(part) { \
        const vfloat grown = fast_exp2(numbers[GROWTH] * signal.part + numbers[LOG2_START]); \
        const vfloat toe = numbers[TOE_SLOPE] * signal.part + numbers[TOE_START]; \
        const vfloat rise = grown * (numbers[GROWTH] * (M_LN2_F / TABULATED)); \
        found.value.part = signal.part < numbers[CUT] ? toe : grown + numbers[FLOOR]; \
        found.rise.part = signal.part < numbers[CUT] ? (vfloat)(numbers[TOE_SLOPE] * (1.0f / TABULATED)) : rise; \
    }
        FORMULA(r) FORMULA(g) FORMULA(b)
        return found;
    }
    const colour steps = times(signal, TABULATED);
    const indices at[3] = {{TO_INT(steps.r)}, {TO_INT(steps.g)}, {TO_INT(steps.b)}};
#define TANGENT(part, n) { \
        const pair both = pair_from(numbers + CURVE, at + n); \
        found.rise.part = both.second - both.first; \
        found.value.part = both.first + found.rise.part * (steps.part - TO_FLOAT(at[n].all)); \
    }
    TANGENT(r, 0) TANGENT(g, 1) TANGENT(b, 2)
    return found;
}

INLINE colour to_linear(colour c, global const float *numbers) { return tangents_at(c, numbers).value; }

#else

// A transfer function is far too steep for a few polynomials, but its fourth root is not.
INLINE colour to_linear(colour c, global const float *numbers) {
    if (SQUARINGS) c = squared(squared(in_pieces(numbers + TRANSFER, IS_HLG ? 7 : 5, c)));
    return IS_HLG ? times(c, fast_pow(0.2627f * c.r + 0.6780f * c.g + 0.0593f * c.b, numbers[SYSTEM_GAMMA] - 1.0f)) : c;
}

#endif

#ifdef BY_FOURS

// This light has half the size. Each of its points is the sum of the four pixels that share a sample of chroma, for
// a quarter of the work: the light of the brightest, times what the others add. A mean of codes would be cheaper
// still, but a small lamp would lose most of its light.

INLINE light_row row_of_light(const any_light *light, int y) {
    return (light_row){{ROW_OF(0, 2 * y), ROW_OF(1, y), ROW_OF(2, y), ROW_OF(0, 2 * y + 1)}, {0, 0}, 0.0f, light->width,
                       light->numbers};
}

INLINE colour sum_of_four(const vfloat *lumas, vfloat cb, vfloat cr, global const float *numbers) {
    const vfloat most = at_least(at_least(lumas[0], lumas[1]), at_least(lumas[2], lumas[3]));
    const colour c = to_signal((colour){most, cb, cr}, numbers);
    // Below the highest signal, the curve is taken as a power of its tangent. That levels off `reach` codes down.
    const vfloat highest = at_least(at_least(c.r, c.g), c.b);
#ifdef TABULATED
    const indices at = {TO_INT(highest * (TABULATED / 16))};
    const vfloat reach = gather_from(numbers + REACH, &at), slope = numbers[TO_SIGNAL] / reach;
#else
    const vfloat reach = in_pieces(numbers + REACH, 3, grey(highest)).r, slope = 1.0f / at_least(reach, 0.5f);
#endif
    vfloat total = 0.0f;
    UNROLLED for (int i = 0; i < 4; i++) {
        vfloat share = at_least(1.0f + slope * (lumas[i] - most), 0.0f);
        UNROLLED for (int n = 0; n < SQUARINGS; n++) share *= share;
        total += share;
    }
#ifdef TABULATED
    // Such a curve does not level off at 0, so the others count by what they lack.
    const tangents found = tangents_at(c, numbers);
    return weighted_sum(found.rise, (total - 4.0f) * reach * (TABULATED >> SQUARINGS), times(found.value, 4.0f));
#else
    return times(to_linear(c, numbers), total);
#endif
}

INLINE colour begin_picked(const light_row *r, vint x) {
    x = index_within(x, r->width - 1);
    const vfloat lumas[4] = {pick_code(r->planes[0], 2 * x), pick_code(r->planes[0], 2 * x + 1),
                             pick_code(r->planes[3], 2 * x), pick_code(r->planes[3], 2 * x + 1)};
    return sum_of_four(lumas, pick_code(r->planes[1], x), pick_code(r->planes[2], x), r->numbers);
}

INLINE colour begin_light(const light_row *r, int x) {
    if (x < 0 || x + WIDTH > r->width) return begin_picked(r, x + LANES);
#define LOADED(n, at) TO_FLOAT(TO_INT(LOAD(r->planes[n] + at)))
    const vfloat a = LOADED(0, 2 * x), b = LOADED(0, 2 * x + WIDTH), c = LOADED(3, 2 * x), d = LOADED(3, 2 * x + WIDTH);
    const vfloat lumas[4] = {EVENS(a, b), ODDS(a, b), EVENS(c, d), ODDS(c, d)};
    return sum_of_four(lumas, LOADED(1, x), LOADED(2, x), r->numbers);
}

#define to_own_light(c, numbers) (c)

#else

INLINE light_row row_of_light(const any_light *light, int y) {
    const between at = CHROMA_ROWS ? rows_at(0.5f * (y - light->numbers[CHROMA_TOP]), (light->height + 1) / 2)
                                   : (between){y, y, 0.0f};
    return (light_row){{ROW_OF(0, y), ROW_OF(1, at.above), ROW_OF(2, at.above), 0},
                       {ROW_OF(1, at.below), ROW_OF(2, at.below)}, at.share, light->width, light->numbers};
}

#define CHROMA(read, n) (CHROMA_ROWS ? blend(read(r->planes[n]), read(r->below[n - 1]), r->share) : read(r->planes[n]))

// Luma, Cb and Cr.
INLINE colour pick_stored(const light_row *r, vint x) {
    x = index_within(x, r->width - 1);
    // In quarters of a column of chroma.
    const int last = CHROMA_COLUMNS ? (r->width - 1) / 2 : r->width - 1;
    const vint place = index_within(CHROMA_COLUMNS ? 2 * x - (CHROMA_COLUMNS - 1) : 4 * x, 4 * last);
    const vint left = index_within(place >> 2, greater(last - 1, 0));
    const vfloat share = 0.25f * TO_FLOAT(place - 4 * left);
#define BETWEEN(codes) (CHROMA_COLUMNS && last ? pick_between(codes, left, share) : pick_code(codes, place >> 2))
    return (colour){pick_code(r->planes[0], x), CHROMA(BETWEEN, 1), CHROMA(BETWEEN, 2)};
}

INLINE colour get_stored(const light_row *r, int x) {
#if WIDTH == 1
    return pick_stored(r, x);
#else
    // Of a vector of halved chroma, nearly half is not used. At the row's end, it would be past it.
    const int first = CHROMA_COLUMNS ? (x >> 1) - (CHROMA_COLUMNS - 1) : x;
    if (first < 0 || x + (CHROMA_COLUMNS ? 2 : 1) * WIDTH > r->width) return pick_stored(r, x + LANES);
#define LOADED(codes) TO_FLOAT(TO_INT(LOAD(codes + first)))
    const float part = CHROMA_COLUMNS == 1 ? 0.5f : 1.0f, below = part * r->share, above = part - below;
#define BOTH(n) (CHROMA_ROWS ? above * LOADED(r->planes[n]) + below * LOADED(r->below[n - 1]) : part * LOADED(r->planes[n]))
    const vfloat cb = BOTH(1), cr = BOTH(2);
#if CHROMA_COLUMNS == 0
#define STRETCHED(v) (v)
#elif CHROMA_COLUMNS == 1
#define STRETCHED(v) (HALVES_0(v) + HALVES_1(v))
#else
#define STRETCHED(v) blend(HALVES_1(v), HALVES_3(v), 0.75f - 0.5f * TO_FLOAT(LANES & 1))
#endif
    return (colour){TO_FLOAT(TO_INT(LOAD(r->planes[0] + x))), STRETCHED(cb), STRETCHED(cr)};
#endif
}

#define begin_light(r, x) to_signal(get_stored(r, x), (r)->numbers)
#define begin_picked(r, x) to_signal(pick_stored(r, x), (r)->numbers)
#define to_own_light to_linear

#endif
