// Reading a frame's light, linear Rec. 709 in cd/m²: from an image, or straight from the planes that a decoder left.
// The references are in stages/linearise/__init__.py.
//
//     kernel void example(..., LIGHT) { OPEN_LIGHT; colour run[RUN]; read_run(run, &light, x, y, RUN); ... }
//
// `read_run` takes a multiple of WIDTH. `pick_light` takes any columns of a `row_of_light`, and is much slower.
// Each is `begin_light` or `begin_picked`, then `to_own_light`, then `to_working`. A loop for each step is faster.
// Build options, for stored planes: LAYOUT is FLOATS, RGBE or CODES, and STORED_BITS is 8, 16 or 32.
// With MENDS, clipped pixels are given a luminance.

#include "stages/colour.h"

#define FLOATS 1
#define RGBE 2
#define CODES 3

#ifndef LAYOUT

#define LIGHT IMAGE(light)
#define OPEN_LIGHT OPEN(light)

typedef image any_light;
typedef struct { image im; int y; } light_row;

INLINE light_row row_of_light(const image *light, int y) { return (light_row){*light, y}; }
INLINE colour begin_light(const light_row *r, int x) { return get_colour(r->im, x, r->y); }
#define to_own_light(c, numbers) (c)
#define to_working(c, numbers) (c)
INLINE colour begin_picked(const light_row *r, vint x) {
#define PICKED(plane) pick(row(r->im, plane, r->y), x, r->im.width)
    return (colour){PICKED(0), PICKED(1), PICKED(2)};
}

#else

#if STORED_BITS == 8
#define STORED uchar
#elif STORED_BITS == 16
#define STORED ushort
#else
#define STORED float
#endif
GATHERER(STORED, gather_stored)

// The rows of a decoder's planes are not padded. Only RGBE has a fourth. `numbers` is laid out as below.
#define PLANE(n) global const STORED *light_##n, int light_stride_##n
#define LIGHT PLANE(0), PLANE(1), PLANE(2), PLANE(3), int light_width, int light_height, global const float *light_numbers
#define OPEN_LIGHT \
    const any_light light = {{light_0, light_1, light_2, light_3}, \
                                {light_stride_0, light_stride_1, light_stride_2, light_stride_3}, \
                                light_width, light_height, light_numbers}

enum { TO_WORKING = 0, CEILING = 9, CLIP_LEVEL = 10, MENDED = 11, IS_BOUNDED = 12, TO_SIGNAL = 13,
       OFFSETS = 22, SYSTEM_GAMMA = 25, CHROMA_TOP = 26, REACH = 27, TRANSFER = 51 };

typedef struct { global const STORED *planes[4]; int strides[4], width, height; global const float *numbers; } any_light;

// For codes, `planes` has luma, Cb and Cr, and `below` the next rows of chroma, which count by `share`.
typedef struct { global const STORED *planes[4], *below[2]; float share; int width; global const float *numbers; } light_row;

#define ROW_OF(n, y) (light->planes[n] + (size_t)(y) * light->strides[n])

#define BRIGHTEST 1e12f

INLINE vfloat weighed(colour c, global const float *weights, float offset) {
    return offset + weights[0] * c.r + weights[1] * c.g + weights[2] * c.b;
}

// A colour outside Rec. 709 keeps its negative channel. One with no luminance at all is not light.
// A CEILING above 0 is the most luminance that a pixel may have.
INLINE colour to_working(colour c, global const float *numbers) {
    global const float *matrix = numbers + TO_WORKING;
    c = (colour){weighed(c, matrix, -0.0f), weighed(c, matrix + 3, -0.0f), weighed(c, matrix + 6, -0.0f)};
    if (LAYOUT == CODES && numbers[IS_BOUNDED] != 0.0f) return c;
    const vfloat lowest = luminance(c) > 0.0f ? (vfloat)-BRIGHTEST : (vfloat)0.0f;
#define BOUNDED(v) at_most(at_least(v, lowest), BRIGHTEST)
    c = (colour){BOUNDED(c.r), BOUNDED(c.g), BOUNDED(c.b)};
    return numbers[CEILING] > 0.0f ? times(c, numbers[CEILING] / at_least(luminance(c), numbers[CEILING])) : c;
}

#if LAYOUT == CODES
#include "stages/codes.h"
#else

INLINE light_row row_of_light(const any_light *light, int y) {
    return (light_row){{ROW_OF(0, y), ROW_OF(1, y), ROW_OF(2, y), ROW_OF(3, y)}, {0, 0}, 0.0f, light->width, light->numbers};
}

#if LAYOUT == FLOATS

#if STORED_BITS == 32
#define WIDEN_HALVES_IF_ANY(v) (v)
#else
#define WIDEN_HALVES_IF_ANY WIDEN_HALVES
#define LARGEST_HALF 65504.0f
#endif

#define SOUND(v) (magnitude(v) < BRIGHTEST)
#define REPAIR_REACH 32

// Replace NaN, infinity and absurd values by the nearest sound value in their row, else by 0.
RARE vfloat pick_sound(global const STORED *values, vint x, int width) {
    vfloat v = INFINITY;
    x = index_within(x, width - 1);
    for (int step = 1; step < 2 * REPAIR_REACH + 2 && ANY(!SOUND(v)); step++) {
        const indices at = {index_within(step & 1 ? x + step / 2 : x - step / 2, width - 1)};
        v = SOUND(v) ? v : WIDEN_HALVES_IF_ANY(gather_stored(values, &at));
#if STORED_BITS == 16
        v = v > LARGEST_HALF ? (vfloat)LARGEST_HALF : v;  // a lamp that overflowed
#endif
    }
    return SOUND(v) ? v : (vfloat)0.0f;
}

INLINE colour pick_stored(const light_row *r, vint x) {
    return (colour){pick_sound(r->planes[0], x, r->width), pick_sound(r->planes[1], x, r->width),
                    pick_sound(r->planes[2], x, r->width)};
}

INLINE colour get_stored(const light_row *r, int x) {
    if (x >= 0 && x + WIDTH <= r->width) {
#define CHANNEL(n) WIDEN_HALVES_IF_ANY(LOAD(r->planes[n] + x))
        const colour c = {CHANNEL(0), CHANNEL(1), CHANNEL(2)};
#undef CHANNEL
        if (!ANY(!SOUND(magnitude(c.r) + magnitude(c.g) + magnitude(c.b)))) return c;
    }
    return pick_stored(r, x + LANES);
}

#else

// Radiance truncates its mantissas, so the middle of the step is the best guess. Zero stays zero.
INLINE vfloat mantissa(vint code) { return code > 0 ? TO_FLOAT(code) + 0.5f : (vfloat)0.0f; }

// 2^(e - 136) is built as a float's exponent field. It is 0 for e = 0, and held short of overflow.
#define FROM_RGBE(read) \
    times((colour){mantissa(read(0)), mantissa(read(1)), mantissa(read(2))}, \
          FROM_BITS(index_within(read(3) - 9, 127 + 32) << 23))

INLINE colour pick_stored(const light_row *r, vint x) {
    const indices at = {index_within(x, r->width - 1)};
#define PICKED(n) TO_INT(gather_stored(r->planes[n], &at))
    return FROM_RGBE(PICKED);
}

INLINE colour get_stored(const light_row *r, int x) {
#define LOADED(n) TO_INT(LOAD(r->planes[n] + x))
    return x >= 0 && x + WIDTH <= r->width ? FROM_RGBE(LOADED) : pick_stored(r, x + LANES);
}

#endif

#define begin_light get_stored
#define begin_picked pick_stored
#define to_own_light(c, numbers) (c)

#endif

#ifdef MENDS

// A clipped pixel keeps its hue, and is raised to the luminance MENDED unless it has more.
INLINE colour mended(colour stored, global const float *numbers) {
    const vfloat highest = at_least(at_least(stored.r, stored.g), stored.b);
    const colour own = to_own_light(stored, numbers);
    const vfloat level = luminance(to_working(own, numbers));
    const vfloat gain = at_least(numbers[MENDED] / level, 1.0f);
    return times(own, highest >= numbers[CLIP_LEVEL] && level > 0.0f ? gain : (vfloat)1.0f);
}

#undef to_own_light
#define to_own_light mended

#endif

#endif

INLINE colour pick_light(const light_row *r, vint x) {
    return to_working(to_own_light(begin_picked(r, x), r->numbers), r->numbers);
}

// `count` vectors of a row, from column x on. Stored planes may be read past their sides, which are repeated.
INLINE void read_run(colour *run, const any_light *light, int x, int y, int count) {
    const light_row source = row_of_light(light, clamped(y, light->height - 1));
    for (int i = 0; i < count; i++, x += WIDTH)
        run[i] = begin_light(&source, x);
    for (int i = 0; i < count; i++) run[i] = to_own_light(run[i], source.numbers);
    for (int i = 0; i < count; i++) run[i] = to_working(run[i], source.numbers);
}
