// One band of the veil: the sum of cos(theta) / theta^2 times the light of other cells.
// compute/veil.py explains the bands.

// 1 near the target, falling smoothly to 0 where `squared` is 1.
INLINE vfloat fade(vfloat squared) {
    vfloat t = unit((1.0f - squared) * (1.0f / 0.75f));
    return t * t * (3.0f - 2.0f * t);
}

// `light` has R, G, B and 1, each times the cell's solid angle. `rays` has each cell's direction and the
// least squared chord that it may be from another. `wider` is the sum of the bands further out.
// Distances are in cells of the finest grid, of which this grid's cells are step_x by step_y.
kernel void scatter(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), int reach, float step_x, float step_y,
                    float inner, float outer) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    const int y = get_global_id(1);
    const float per_inner = 1.0f / (inner * inner), per_outer = 1.0f / (outer * outer);
    EACH_COLUMN(x, out.width) {
        const vfloat column = TO_FLOAT(x + LANES);
        const vfloat ray_x = get(rays, 0, x, y), ray_y = get(rays, 1, x, y), ray_z = get(rays, 2, x, y);
        colour sum = grey(0.0f);
        vfloat total = 0.0f;
        for (int v = max(y - reach, 0); v < min(y + reach + 1, out.height); v++) {
            const float down = (v - y) * step_y;
            for (int u = max(x - reach, 0); u < min(x + WIDTH + reach, out.width); u++) {
                vfloat across = (column - (float)u) * step_x, apart = across * across + down * down;
                vfloat band = fade(apart * per_outer) - fade(apart * per_inner);

                vfloat dx = ray_x - row(rays, 0, v)[u], dy = ray_y - row(rays, 1, v)[u];
                vfloat dz = ray_z - row(rays, 2, v)[u];
                // From the squared chord c, as acos loses all precision at small angles:
                // cos = 1 - c/2, and theta^2 = c (1 + c/12 + c^2/90 + ...), here within 0.2 % up to 90 degrees.
                vfloat c = at_least(dx * dx + dy * dy + dz * dz, row(rays, 3, v)[u]);
                vfloat weight = band * at_least(1.0f - 0.5f * c, 0.0f) / (c * (1.0f + c * (0.0815f + c * 0.017f)));

                sum = plus(sum, times((colour){row(light, 0, v)[u], row(light, 1, v)[u], row(light, 2, v)[u]}, weight));
                total += weight * row(light, 3, v)[u];
            }
        }
        put_colour(out, x, y, plus(times(sum, step_x * step_y), get_colour(wider, x, y)));
        put(out, 3, x, y, total * step_x * step_y + get(wider, 3, x, y));
    }
}
