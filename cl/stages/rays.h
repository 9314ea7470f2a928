// Which way each pixel looks, and the solid angle that it covers. The reference is in stages/rays.py.
//
// `view` has the projection, half of the picture's width and height in its plane, the radius of its circle, and
// how far right of the axis and below it the picture's middle is.

enum { PERSPECTIVE, ANGULAR, HEMISPHERICAL, STEREOGRAPHIC, EQUISOLID, PANORAMA, CYLINDRICAL };

typedef struct { vfloat x, y, z, area; } ray;

// cos r for `odd` = 0, and sin r / r for 1, from r squared. Within 1e-6 up to pi.
INLINE vfloat series(vfloat squared, int odd) {
    vfloat sum = 1.0f;
    UNROLLED for (int n = 16; n > 0; n -= 2) sum = 1.0f - sum * squared * (1.0f / ((n + odd) * (n + odd - 1)));
    return sum;
}

// The area is 0 for a pixel that is no part of the scene.
INLINE ray ray_at(constant float *view, image im, vint x, int y) {
    const float step_x = 2.0f * view[1] / im.width, step_y = 2.0f * view[2] / im.height;
    const vfloat u = (TO_FLOAT(x) + 0.5f * (1 - im.width)) * step_x + view[4];
    const vfloat v = (y + 0.5f * (1 - im.height)) * step_y + view[5];
    const vfloat squared = u * u + v * v;
    ray r;
    if (view[0] == PERSPECTIVE) {
        const vfloat cosine = inverse_root(1.0f + squared);
        r = (ray){u * cosine, v * cosine, cosine, cosine * cosine * cosine};
    } else if (view[0] == ANGULAR) {
        const vfloat shrink = series(at_most(squared, 10.0f), 1);
        r = (ray){u * shrink, v * shrink, series(at_most(squared, 10.0f), 0), shrink};
    } else if (view[0] == HEMISPHERICAL) {
        // The area has a pole on the rim.
        const vfloat cosine = sqrt(at_least(1.0f - squared, 0.125f * step_x));
        r = (ray){u, v, cosine, 1.0f / cosine};
    } else if (view[0] == STEREOGRAPHIC) {
        const vfloat shrink = 1.0f / (1.0f + 0.25f * squared);
        r = (ray){u * shrink, v * shrink, 2.0f * shrink - 1.0f, shrink * shrink};
    } else if (view[0] == EQUISOLID) {
        const vfloat shrink = root(1.0f - 0.25f * squared);
        r = (ray){u * shrink, v * shrink, at_least(1.0f - 0.5f * squared, -1.0f), 1.0f};
    } else if (view[0] == CYLINDRICAL) {
        const vfloat level = inverse_root(1.0f + v * v);
        r = (ray){u * series(u * u, 1) * level, v * level, series(u * u, 0) * level, level * level * level};
    } else {
        const vfloat level = series(v * v, 0);
        r = (ray){u * series(u * u, 1) * level, v * series(v * v, 1), series(u * u, 0) * level, level};
    }
    r.area = x < im.width && squared <= view[3] * view[3] ? at_least(r.area, 0.0f) * (step_x * step_y) : 0.0f;
    return r;
}
