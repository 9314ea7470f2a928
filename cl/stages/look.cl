// A view in any direction, out of a panorama or a fisheye. stages/environment_map.py and stages/looking.py have the references.
//
// `source` is the picture's view, as for rays.h. `turn` is the matrix from the eye's directions to the picture's.

#include "stages/screen.h"
#include "stages/rays.h"

// Abramowitz and Stegun, 4.4.49.
INLINE vfloat arctangent(vfloat y, vfloat x) {
    const vfloat up = magnitude(y), along = magnitude(x);
    const vfloat t = at_most(up, along) / at_least(at_least(up, along), 1e-30f), s = t * t;
    const vfloat tail = 0.1065626393f + s * (-0.07528964f + s * (0.0429096138f + s * (-0.0161657367f + s * 0.0028662257f)));
    vfloat angle = t + t * s * (-0.3333314528f + s * (0.1999355085f + s * (-0.1420889944f + s * tail)));
    angle = up > along ? M_PI_2_F - angle : angle;
    angle = x < 0.0f ? M_PI_F - angle : angle;
    return y < 0.0f ? -angle : angle;
}

// Where a direction is in the picture, from -1 to 1; how much the picture is stretched there; and 1 if it holds it.
typedef struct { vfloat u, v, stretch, held; } place;

INLINE place locate(constant float *source, constant float *turn, ray r) {
    const colour d = transform((colour){r.x, r.y, r.z}, turn);
    vfloat u, v, stretch = 1.0f, held = 1.0f;
    if (source[0] >= PANORAMA) {
        const vfloat squared = at_least(d.r * d.r + d.b * d.b, 1e-12f), inverse = inverse_root(squared);
        u = arctangent(d.r, d.b);
        v = source[0] == PANORAMA ? arctangent(d.g, squared * inverse) : d.g * inverse;
        if (source[0] == CYLINDRICAL) stretch = inverse * inverse;
    } else {
        const vfloat squared = at_least(d.r * d.r + d.g * d.g, 1e-12f), inverse = inverse_root(squared);
        const vfloat factor = source[0] == ANGULAR         ? arctangent(squared * inverse, d.b) * inverse
                              : source[0] == STEREOGRAPHIC ? 2.0f / at_least(1.0f + d.b, 1e-6f)
                              : source[0] == EQUISOLID     ? M_SQRT2_F * inverse_root(at_least(1.0f + d.b, 1e-6f))
                              : source[0] == PERSPECTIVE   ? 1.0f / at_least(d.b, 1e-6f)
                                                           : (vfloat)1.0f;
        u = d.r * factor;
        v = d.g * factor;
        stretch = source[0] == PERSPECTIVE ? factor * factor : factor;
        if (source[0] == PERSPECTIVE || source[0] == HEMISPHERICAL) held = d.b > 0.0f ? held : 0.0f;
        held = squared * factor * factor <= source[3] * source[3] ? held : 0.0f;
    }
    u = (u - source[4]) * (1.0f / source[1]);
    v = (v - source[5]) * (1.0f / source[2]);
    return (place){u, v, stretch, at_least(magnitude(u), magnitude(v)) <= 1.001f ? held : 0.0f};
}

#ifndef CODING

// The quadratic B-spline.
INLINE float spline(float t) { return t < 0.5f ? 0.75f - t * t : t < 1.5f ? 0.5f * (1.5f - t) * (1.5f - t) : 0.0f; }

// A level of the environment map has R, G, B and 0 for each texel, and one more texel at each side. Each row is blurred by
// a spline that is `widths` texels wide, or is its own mean if that is negative.
kernel void pack_level(IMAGE(out), IMAGE(light), global const float *widths, int wraps) {
    OPEN(out); OPEN(light);
    const int y = get_global_id(1), reach = widths[y] > 0.0f ? (int)(1.5f * widths[y]) : 0;
    float mean[3] = {0.0f, 0.0f, 0.0f};
    for (int x = 0; x < light.width && widths[y] < 0.0f; x++)
        for (int plane = 0; plane < 3; plane++) mean[plane] += row(light, plane, y)[x] / light.width;
    EACH_COLUMN(x, light.width + 2) {
        colour sum = grey(0.0f);
        float total = 0.0f;
        for (int t = -reach; t <= reach; t++) {
            const float weight = reach ? spline(abs(t) / widths[y]) : 1.0f;
            const int first = x + t - 1;
            vint at = first + LANES;
            if (wraps && (first < 0 || first + WIDTH > light.width)) at = (at + (1 + reach) * light.width) % light.width;
#define TAP(plane) \
    (first >= 0 && first + WIDTH <= light.width ? LOAD(row(light, plane, y) + first) \
                                                : pick(row(light, plane, y), at, light.width))
            sum = weighted_sum((colour){TAP(0), TAP(1), TAP(2)}, weight, sum);
            total += weight;
        }
        sum = widths[y] < 0.0f ? (colour){(vfloat)mean[0], (vfloat)mean[1], (vfloat)mean[2]} : times(sum, 1.0f / total);
        float r[WIDTH], g[WIDTH], b[WIDTH];
        STORE(sum.r, r); STORE(sum.g, g); STORE(sum.b, b);
        for (int i = 0; i < WIDTH && x + i < light.width + 2; i++)
            ((global float4 *)row(out, 0, y))[x + i] = (float4)(r[i], g[i], b[i], 0.0f);
    }
}

typedef union { vfloat all; float lane[WIDTH]; } lanes;
#define OF(v, i) ((const volatile lanes *)&(v))->lane[i]

// The first of three texels around a position in texels, and the spline's weights for them.
typedef struct { vint first; lanes weights[3]; } taps;

INLINE taps taps_at(vfloat position, int size) {
    const vint middle = index_within(TO_INT(position), size - 1);
    const vfloat t = unit(position - TO_FLOAT(middle)), before = 0.5f * (1.0f - t) * (1.0f - t), after = 0.5f * t * t;
    return (taps){middle - 1, {{before}, {1.0f - before - after}, {after}}};
}

// Near a pole, a spline would give the last ring too much of the area around it. This takes that much away.
#define POLE 0.17f

INLINE colour read_level(image level, place at, int has_poles) {
    const int width = level.width / 4 - 2, quads = PITCH(level.width) / 4;
    vfloat from_pole = (1.0f - at_most(magnitude(at.v), 1.0f)) * (0.5f * level.height);
    if (has_poles) from_pole = (from_pole * from_pole + POLE) * inverse_root(from_pole * from_pole + POLE);
    const taps across = taps_at((within(at.u, -1.0f, 1.0f) + 1.0f) * (0.5f * width), width);
    const taps down = taps_at(at.v < 0.0f ? from_pole : level.height - from_pole, level.height);
    indices starts[3];
    UNROLLED for (int j = 0; j < 3; j++)
        starts[j].all = index_within(down.first + j, level.height - 1) * quads + across.first + 1;
    float r[WIDTH], g[WIDTH], b[WIDTH];
    for (int i = 0; i < WIDTH; i++) {
        float4 columns[3] = {0.0f, 0.0f, 0.0f};
        UNROLLED for (int j = 0; j < 3; j++) {
            global const float4 *texels = (global float4 *)level.data + LANE(starts + j, i);
            const float weight = OF(down.weights[j], i);
            UNROLLED for (int k = 0; k < 3; k++) columns[k] += weight * texels[k];
        }
        const float4 sum = OF(across.weights[0], i) * columns[0] + OF(across.weights[1], i) * columns[1] +
                           OF(across.weights[2], i) * columns[2];
        r[i] = sum.x; g[i] = sum.y; b[i] = sum.z;
    }
    return (colour){LOAD(r), LOAD(g), LOAD(b)};
}

// `footprint` is the texels of the first level that a pixel covers, where both pictures are least stretched.
kernel void look(IMAGE(out), constant float *view, constant float *source, constant float *turn, constant float *gains,
                 float footprint, int has_poles, int count, IMAGE(a), IMAGE(b), IMAGE(c), IMAGE(d)) {
    OPEN(out); OPEN(a); OPEN(b); OPEN(c); OPEN(d);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const ray r = ray_at(view, out, index_within(x + LANES, out.width - 1), y);
        const place at = locate(source, turn, r);
        const vfloat covered = footprint * at.stretch * (view[0] == PERSPECTIVE ? r.z : (vfloat)1.0f);
        vfloat left = r.area > 0.0f ? at.held : 0.0f;
        colour sum = grey(0.0f);
        for (int n = 0; n < count && ANY(left > 0.0f); n++) {
            const vfloat share = n + 1 < count ? left * unit((1.4f - covered / (1 << n)) * (1.0f / 0.4f)) : left;
            if (ANY(share > 0.0f))
                sum = weighted_sum(read_level(n == 0 ? a : n == 1 ? b : n == 2 ? c : d, at, has_poles), share, sum);
            left -= share;
        }
        put_colour(out, x, y, (colour){sum.r * gains[0], sum.g * gains[1], sum.b * gains[2]});
    }
}

// For `scatter` in veil.cl: the light above `floor` times `weights`, and those, where the picture holds them.
kernel void weigh_surround(IMAGE(out), IMAGE(light), IMAGE(weights), constant float *view, constant float *source,
                           constant float *turn, float floor) {
    OPEN(out); OPEN(light); OPEN(weights);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const vfloat weight = get(weights, 0, x, y) * locate(source, turn, ray_at(view, out, x + LANES, y)).held;
        const colour c = get_colour(light, x, y);
        put_colour(out, x, y, times(c, weight * (1.0f - floor / at_least(luminance(c), floor + 1e-30f))));
        put(out, 3, x, y, weight);
    }
}

// Catmull and Rom's spline.
INLINE vfloat cubic(vfloat t) {
    t = magnitude(t);
    return t < 1.0f ? 1.0f + t * t * (1.5f * t - 2.5f) : 0.5f * (2.0f - t) * (2.0f - t) * (1.0f - t);
}

// The values at the columns and rows that the two planes of `places` give.
kernel void pick_smoothly(IMAGE(out), IMAGE(grid), IMAGE(places)) {
    OPEN(out); OPEN(grid); OPEN(places);
    const int y = get_global_id(1), plane = get_global_id(2), pitch = PITCH(grid.width);
    EACH_COLUMN(x, out.width) {
        const vfloat u = within(get(places, 0, x, y), 0.0f, grid.width), v = within(get(places, 1, x, y), 0.0f, grid.height);
        vfloat sum = 0.0f;
        for (int j = -1; j < 3; j++)
            for (int i = -1; i < 3; i++) {
                const vint column = TO_INT(u) + i, line = TO_INT(v) + j;
                const indices at = {index_within(line, grid.height - 1) * pitch + index_within(column, grid.width - 1)};
                sum += cubic(u - TO_FLOAT(column)) * cubic(v - TO_FLOAT(line)) * gather_from(row(grid, plane, 0), &at);
            }
        put(out, plane, x, y, sum);
    }
}

#else

kernel void show_held(SCREEN, IMAGE(display), constant float *view, constant float *source, constant float *turn) {
    OPEN(display);
    EACH_ROW(s) EACH_PIXEL(s)
        show(&s, times(get_colour(display, s.x, s.y), locate(source, turn, ray_at(view, display, s.x + LANES, s.y)).held));
}

#endif
