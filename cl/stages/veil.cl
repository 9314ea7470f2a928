// The veil: the sum of cos(theta) / theta^2 times the light from every other direction.
// stages/veil.py explains the bands.

#include "stages/colour.h"
#include "stages/veil.h"

// `sums` has the pixels around each point. `areas` has the solid angle of one of them, and of them all.
kernel void weigh_sources(IMAGE(out), IMAGE(sums), IMAGE(areas)) {
    OPEN(out); OPEN(sums); OPEN(areas);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        put_colour(out, x, y, times(get_colour(sums, x, y), get(areas, 0, x, y)));
        put(out, 3, x, y, get(areas, 1, x, y));
    }
}

// `core` has the squared angle within which the weight is a dome, and its inverse.
INLINE vfloat weight_at(vfloat c, float2 core) {
    // From the squared chord c: cos = 1 - c/2, and 1 / theta^2 = 1/c - 1/12 - ..., here within 0.2 % up to 90 degrees.
    const vfloat depth = at_least(1.0f - c * core.y, 0.0f), cosine = at_least(1.0f - 0.5f * c, 0.0f);
    return cosine * ((depth * depth + depth + 1.0f) * ROUGH_INVERSE(at_least(c, core.x)) - (0.0057f * c + 0.0828f));
}

kernel void scatter(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), global const float *band,
                    int band_stride, int reach_x, int reach_y, float core) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    sum_band(out, light, rays, wider, band, band_stride, reach_x, reach_y, (float2)(core, 1.0f / core));
}

// From sums to means, and those through each row of `matrix`.
kernel void divide_sums(IMAGE(out), IMAGE(sums), constant float *matrix) {
    OPEN(out); OPEN(sums);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) {
        const colour c = get_colour(sums, x, y), lit = {at_least(c.r, 0.0f), at_least(c.g, 0.0f), at_least(c.b, 0.0f)};
        put(out, plane, x, y, weigh(lit, matrix + 3 * plane) / at_least(get(sums, 3, x, y), 1e-12f));
    }
}
