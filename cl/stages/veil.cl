// One band of the veil: the sum of cos(theta) / theta^2 times the light of other cells.
// stages/veil.py explains the bands.

#include "stages/colour.h"

// `light` has R, G, B and 1, each times the cell's solid angle. `rays` has each cell's direction and the
// least squared chord that it may be from another. `wider` is the sum of the bands further out.
// `band` has this band's share for each distance in rows and columns, with 8 zeros to spare each side.
kernel void scatter(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), global const float *band,
                    int band_stride, int reach_x, int reach_y) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const vfloat ray_x = get(rays, 0, x, y), ray_y = get(rays, 1, x, y), ray_z = get(rays, 2, x, y);
        colour sum = get_colour(wider, x, y);
        vfloat total = get(wider, 3, x, y);
        for (int v = max(y - reach_y, 0); v < min(y + reach_y + 1, out.height); v++) {
            global const float *shares = band + (v - y + reach_y) * band_stride + band_stride / 2 + x;
            for (int u = max(x - reach_x, 0); u < min(x + WIDTH + reach_x, out.width); u++) {
                vfloat dx = ray_x - row(rays, 0, v)[u], dy = ray_y - row(rays, 1, v)[u];
                vfloat dz = ray_z - row(rays, 2, v)[u];
                // From the squared chord c, as acos loses all precision at small angles: cos = 1 - c/2,
                // and 1 / theta^2 = 1/c - 1/12 - ..., here within 0.2 % up to 90 degrees.
                vfloat c = at_least(dx * dx + dy * dy + dz * dz, row(rays, 3, v)[u]);
                vfloat cosine = at_least(1.0f - 0.5f * c, 0.0f);
                vfloat weight = LOAD(shares - u) * cosine * (1.0f / c - 0.0828f - 0.0057f * c);

                colour source = {row(light, 0, v)[u], row(light, 1, v)[u], row(light, 2, v)[u]};
                sum = plus(sum, times(source, weight));
                total += weight * row(light, 3, v)[u];
            }
        }
        put_colour(out, x, y, sum);
        put(out, 3, x, y, total);
    }
}

// The light on the retina: dimmed by what scatters, and veiled.
kernel void add_veil(IMAGE(out), IMAGE(light), IMAGE(veil), float direct) {
    OPEN(out); OPEN(light); OPEN(veil);
    const int y = get_global_id(1), plane = get_global_id(2);
    const between rows = field_rows(veil, y, out.height);
    EACH_COLUMN(x, out.width)
        put(out, plane, x, y, direct * get(light, plane, x, y) + get_field(veil, plane, x, rows));
}
