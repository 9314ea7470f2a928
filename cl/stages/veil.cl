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

// A point of the grid: its direction, the least squared chord that it may be from another, its light
// times its solid angle, and that solid angle.
typedef struct { vfloat x, y, z, closest; colour light; vfloat area; } point;

#define POINT(read) \
    (point){read(rays, 0), read(rays, 1), read(rays, 2), read(rays, 3), \
            {read(light, 0), read(light, 1), read(light, 2)}, read(light, 3)}

// `core` is the squared angle within which the weight is a dome.
INLINE void add_source(point *sum, point source, vfloat share, float core, float per_core) {
    // From the squared chord c, which is rough only at angles that are under the dome: cos = 1 - c/2,
    // and 1 / theta^2 = 1/c - 1/12 - ..., here within 0.2 % up to 90 degrees.
    const vfloat c = at_least(2.0f - 2.0f * (sum->x * source.x + sum->y * source.y + sum->z * source.z), source.closest);
    const vfloat depth = at_least(1.0f - c * per_core, 0.0f), cosine = at_least(1.0f - 0.5f * c, 0.0f);
    const vfloat inverse = (depth * depth + depth + 1.0f) * ROUGH_INVERSE(at_least(c, core)) - (0.0057f * c + 0.0828f);
    const vfloat weight = share * cosine * inverse;
    sum->light = weighted_sum(source.light, weight, sum->light);
    sum->area += source.area * weight;
}

// One band. `wider` is the sum of the bands further out. `band` has this band's share for each distance in rows and
// columns, and then 16 zeros. `light` and `rays` have `reach_x` more columns at each side.
kernel void scatter(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), global const float *band,
                    int band_stride, int reach_x, int reach_y, float core) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    const int y = get_global_id(1);
    const float per_core = 1.0f / core;
    EACH_COLUMN(x, out.width) {
#define OWN(plane) LOAD(row(rays, plane, y) + reach_x + x)
        point sum = {OWN(0), OWN(1), OWN(2), 0.0f, get_colour(wider, x, y), get(wider, 3, x, y)};
        for (int v = max(y - reach_y, 0); v < min(y + reach_y + 1, out.height); v++) {
            global const float *shares = band + (v - y + reach_y) * band_stride;
            if (reach_x > 1 && reach_x == out.width - 1) {
                // The band reaches all columns, so all lanes take the same source.
#define IN_COLUMN(im, plane) row(im, plane, v)[reach_x + u]
                for (int u = 0; u < out.width; u++)
                    add_source(&sum, POINT(IN_COLUMN), LOAD(shares + reach_x + x - u), core, per_core);
            } else {
#define AT_DISTANCE(im, plane) LOAD(row(im, plane, v) + x + u)
                for (int u = 0; u <= 2 * reach_x; u++)
                    if (shares[u] != 0.0f) add_source(&sum, POINT(AT_DISTANCE), shares[u], core, per_core);
            }
        }
        put_colour(out, x, y, sum.light);
        put(out, 3, x, y, sum.area);
    }
}
