// Summing light over one band of distances, for any point spread function. stages/veil.py explains the bands.

// The file that includes this gives the function: the weight at a squared chord, from two numbers of its own.
INLINE vfloat weight_at(vfloat chord, float2 shape);

// A point's direction, and the least squared chord that it may be from another.
typedef struct { vfloat x, y, z, closest; } bearing;
#define BEARING(read, y) (bearing){read(rays, 0, y), read(rays, 1, y), read(rays, 2, y), read(rays, 3, y)}

// The squared chord. It is rough only at small angles, where the weights are rounded off.
INLINE vfloat chord_between(bearing own, bearing source) {
    return at_least(2.0f - 2.0f * (own.x * source.x + own.y * source.y + own.z * source.z), source.closest);
}

// One band. `wider` is the sum of the bands further out. `band` has this band's share for each distance in rows and
// columns. `light` and `rays` have `reach_x` more columns at each side.
//
// A view's lower half mirrors its upper half, so each weight serves two points.
INLINE void sum_band(image out, image light, image rays, image wider, global const float *band, int band_stride,
                     int reach_x, int reach_y, float2 shape) {
    const int y = get_global_id(1), last = out.height - 1;
    if (2 * y > last) return;
#define EACH_SUM UNROLLED for (int i = 0; i < 8; i++)
#define MIRRORED(y) (i < 4 ? y : last - y)
    EACH_COLUMN(x, out.width) {
#define OWN(im, plane, y) LOAD(row(im, plane, y) + reach_x + x)
#define AT_DISTANCE(im, plane, y) LOAD(row(im, plane, y) + x + u)
        const bearing own = BEARING(OWN, y);
        vfloat sums[8];
        EACH_SUM sums[i] = get(wider, i & 3, x, MIRRORED(y));
        for (int v = greater(y - reach_y, 0); v <= lesser(y + reach_y, last); v++) {
            global const float *shares = band + (v - y + reach_y) * band_stride;
            for (int u = 0; u <= 2 * reach_x; u++) if (shares[u] != 0.0f) {
                const vfloat weight = shares[u] * weight_at(chord_between(own, BEARING(AT_DISTANCE, v)), shape);
                EACH_SUM sums[i] += weight * AT_DISTANCE(light, i & 3, MIRRORED(v));
            }
        }
        EACH_SUM put(out, i & 3, x, MIRRORED(y), sums[i]);
    }
}
