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
    // From the squared chord c, as acos loses all precision at small angles: cos = 1 - c/2,
    // and 1 / theta^2 = 1/c - 1/12 - ..., here within 0.2 % up to 90 degrees.
    vfloat dx = sum->x - source.x, dy = sum->y - source.y, dz = sum->z - source.z;
    vfloat c = at_least(dx * dx + dy * dy + dz * dz, source.closest);
    vfloat depth = at_least(1.0f - c * per_core, 0.0f), cosine = at_least(1.0f - 0.5f * c, 0.0f);
    vfloat weight = share * cosine * ((1.0f + depth + depth * depth) / at_least(c, core) - 0.0828f - 0.0057f * c);
    sum->light = plus(sum->light, times(source.light, weight));
    sum->area += source.area * weight;
}

// One band. `wider` is the sum of the bands further out. `band` has this band's share for each distance in
// rows and columns, with 16 zeros to spare each side.
kernel void scatter(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), global const float *band,
                    int band_stride, int reach_x, int reach_y, int wraps, float core) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    const int y = get_global_id(1);
    const float per_core = 1.0f / core;
    EACH_COLUMN(x, out.width) {
        point sum = {get(rays, 0, x, y), get(rays, 1, x, y), get(rays, 2, x, y), 0.0f,
                     get_colour(wider, x, y), get(wider, 3, x, y)};
        const int left = wraps ? x - reach_x : max(x - reach_x, 0), leftmost = (left + out.width) % out.width;
        const int right = wraps ? x + WIDTH + reach_x : min(x + WIDTH + reach_x, out.width);
        for (int v = max(y - reach_y, 0); v < min(y + reach_y + 1, out.height); v++) {
            global const float *shares = band + (v - y + reach_y) * band_stride + band_stride / 2;
            if (x >= reach_x && x + WIDTH + reach_x <= out.width) {
                // Away from the edges, each lane takes the source at the same distance.
#define AT_DISTANCE(im, plane) LOAD(row(im, plane, v) + x + step)
                for (int step = -reach_x; step <= reach_x; step++)
                    if (shares[step] != 0.0f) add_source(&sum, POINT(AT_DISTANCE), shares[step], core, per_core);
            } else {
                // Near them, all lanes take the same source.
#define IN_COLUMN(im, plane) row(im, plane, v)[u]
                for (int column = left, u = leftmost; column < right; column++, u = u + 1 < out.width ? u + 1 : 0)
                    add_source(&sum, POINT(IN_COLUMN), LOAD(shares + x - column), core, per_core);
            }
        }
        put_colour(out, x, y, sum.light);
        put(out, 3, x, y, sum.area);
    }
}
