// Linear Rec. 709 colours. The NumPy references are in vision/colour.py.

#include "stages/sampling.h"

typedef struct { vfloat r, g, b; } colour;

INLINE colour get_colour(image im, int x, int y) {
    return (colour){get(im, 0, x, y), get(im, 1, x, y), get(im, 2, x, y)};
}
INLINE colour get_doubled_colour(image im, int x, int y) {
    return (colour){get_doubled(im, 0, x, y), get_doubled(im, 1, x, y), get_doubled(im, 2, x, y)};
}
INLINE void put_colour(image im, int x, int y, colour c) {
    put(im, 0, x, y, c.r);
    put(im, 1, x, y, c.g);
    put(im, 2, x, y, c.b);
}

INLINE colour grey(vfloat level) { return (colour){level, level, level}; }
INLINE colour times(colour c, vfloat gain) { return (colour){c.r * gain, c.g * gain, c.b * gain}; }
INLINE colour plus(colour a, colour b) { return (colour){a.r + b.r, a.g + b.g, a.b + b.b}; }
INLINE colour weighted_sum(colour a, vfloat weight, colour b) {
    return (colour){a.r * weight + b.r, a.g * weight + b.g, a.b * weight + b.b};
}
INLINE colour mixed(colour a, colour b, vfloat share_of_b) {
    return (colour){blend(a.r, b.r, share_of_b), blend(a.g, b.g, share_of_b), blend(a.b, b.b, share_of_b)};
}

INLINE colour unit_colour(colour c) { return (colour){unit(c.r), unit(c.g), unit(c.b)}; }
INLINE colour squared(colour c) { return (colour){c.r * c.r, c.g * c.g, c.b * c.b}; }

// Each channel through a function in pieces of so many terms. Side by side, their steps overlap in a CPU.
INLINE colour in_pieces(global const float *terms, int count, colour v) {
    const vint r = piece_of(v.r), g = piece_of(v.g), b = piece_of(v.b);
    colour sum = {ONE_OF_EIGHT(terms, r), ONE_OF_EIGHT(terms, g), ONE_OF_EIGHT(terms, b)};
    UNROLLED for (int i = 8; i < 8 * count; i += 8)
        sum = (colour){sum.r * v.r + ONE_OF_EIGHT(terms + i, r), sum.g * v.g + ONE_OF_EIGHT(terms + i, g),
                       sum.b * v.b + ONE_OF_EIGHT(terms + i, b)};
    return sum;
}

INLINE vfloat luminance(colour c) { return 0.2126f * c.r + 0.7152f * c.g + 0.0722f * c.b; }
INLINE vfloat weigh(colour c, constant float *weights) {
    return weights[0] * c.r + weights[1] * c.g + weights[2] * c.b;
}
INLINE colour transform(colour c, constant float *matrix) {
    return (colour){weigh(c, matrix), weigh(c, matrix + 3), weigh(c, matrix + 6)};
}

// Mix with the grey of the same luminance until no channel is negative.
INLINE colour into_gamut(colour c) {
    const vfloat lowest = at_most(at_most(c.r, c.g), at_most(c.b, 0.0f));
    if (!ANY(lowest < 0.0f)) return c;
    const vfloat level = at_least(luminance(c), 0.0f);
    return mixed(c, grey(level), -lowest / (level - lowest + 1e-30f));
}

#define FULL_COLOUR 5.6f

// Fade to what the rods see as `level` falls through the mesopic range (Mollis 2004, eq. 5.10).
INLINE colour lose_colour(colour c, vfloat level) {
    vfloat rods = 0.062f * c.r + 0.608f * c.g + 0.330f * c.b;
    return mixed(grey(rods), c, unit((level - 0.0056f) * (1.0f / (FULL_COLOUR - 0.0056f))));
}
