// The veiling luminance of CIE 146 over a whole view. The reference is in stages/straylight.py.

#include "stages/veil.h"

// `shape` has the age's term, and the square of the degrees at which the core is rounded off.
INLINE vfloat weight_at(vfloat c, float2 shape) {
    // From the squared chord c, theta^2 within 0.1 % up to 90 degrees.
    const vfloat squared = 3282.806f * c * (1.0f + c * (0.0833f + c * (0.0100f + c * 0.0034f)));
    const vfloat inverse = inverse_root(squared + shape.y), cosine = at_least(1.0f - 0.5f * c, 0.0f);
    return cosine * (((10.0f * inverse + 5.0f * shape.x) * inverse + 0.05f * shape.x) * inverse + 0.00125f);
}

kernel void scatter_straylight(IMAGE(out), IMAGE(light), IMAGE(rays), IMAGE(wider), global const float *band,
                               int band_stride, int reach_x, int reach_y, float age_term, float core) {
    OPEN(out); OPEN(light); OPEN(rays); OPEN(wider);
    sum_band(out, light, rays, wider, band, band_stride, reach_x, reach_y, (float2)(age_term, core * core));
}
