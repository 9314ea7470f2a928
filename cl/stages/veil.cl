// The veil: the sum of cos(theta) / theta^2 times the light from every other direction.
// stages/veil.py explains the bands.

#include "stages/colour.h"

// `sums` has the pixels around each point. `areas` has the solid angle of one of them, and of them all.
kernel void weigh_sources(IMAGE(out), IMAGE(sums), IMAGE(areas)) {
    OPEN(out); OPEN(sums); OPEN(areas);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        put_colour(out, x, y, times(get_colour(sums, x, y), get(areas, 0, x, y)));
        put(out, 3, x, y, get(areas, 1, x, y));
    }
}

// A point's direction, and the least squared chord that it may be from another.
typedef struct { vfloat x, y, z, closest; } bearing;
#define BEARING(read, y) (bearing){read(rays, 0, y), read(rays, 1, y), read(rays, 2, y), read(rays, 3, y)}

// `core` is the squared angle within which the weight is a dome.
INLINE vfloat weight_between(bearing own, bearing source, float core, float per_core) {
    // From the squared chord c, which is rough only at angles that are under the dome: cos = 1 - c/2,
    // and 1 / theta^2 = 1/c - 1/12 - ..., here within 0.2 % up to 90 degrees.
    const vfloat c = at_least(2.0f - 2.0f * (own.x * source.x + own.y * source.y + own.z * source.z), source.closest);
    const vfloat depth = at_least(1.0f - c * per_core, 0.0f), cosine = at_least(1.0f - 0.5f * c, 0.0f);
    return cosine * ((depth * depth + depth + 1.0f) * ROUGH_INVERSE(at_least(c, core)) - (0.0057f * c + 0.0828f));
}

// One band. `wider` is the sum of the bands further out. `band` has this band's share for each distance in rows and
// columns, and then 16 zeros. `light` and `rays` have `reach_x` more columns at each side.
//
// A view's lower half mirrors its upper half, so each weight serves two points.
kernel void scatter(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), global const float *band,
                    int band_stride, int reach_x, int reach_y, float core) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    const int y = get_global_id(1), last = out.height - 1;
    if (2 * y > last) return;
    const float per_core = 1.0f / core;
#define EACH_SUM UNROLLED for (int i = 0; i < 8; i++)
#define MIRRORED(y) (i < 4 ? y : last - y)
    EACH_COLUMN(x, out.width) {
#define OWN(im, plane, y) LOAD(row(im, plane, y) + reach_x + x)
        const bearing own = BEARING(OWN, y);
        vfloat sums[8];
        EACH_SUM sums[i] = get(wider, i & 3, x, MIRRORED(y));
#define ADD_SOURCE(read, share) { \
            const vfloat weight = (share) * weight_between(own, BEARING(read, v), core, per_core); \
            EACH_SUM sums[i] += weight * read(light, i & 3, MIRRORED(v)); \
        }
        for (int v = greater(y - reach_y, 0); v <= lesser(y + reach_y, last); v++) {
            global const float *shares = band + (v - y + reach_y) * band_stride;
            if (reach_x > 1 && reach_x == out.width - 1) {
                // The band reaches all columns, so all lanes take the same source.
#define IN_COLUMN(im, plane, y) row(im, plane, y)[reach_x + u]
                for (int u = 0; u < out.width; u++) ADD_SOURCE(IN_COLUMN, LOAD(shares + reach_x + x - u))
            } else {
#define AT_DISTANCE(im, plane, y) LOAD(row(im, plane, y) + x + u)
                for (int u = 0; u <= 2 * reach_x; u++)
                    if (shares[u] != 0.0f) ADD_SOURCE(AT_DISTANCE, shares[u])
            }
        }
        EACH_SUM put(out, i & 3, x, MIRRORED(y), sums[i]);
    }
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
