// The anchor of a frame and its veil, on a small grid. The references are in operators/local/veil.py.
// `weighed` has R, G and B times the solid angle, and that angle.

#include "stages/colour.h"

#define DARKEST 1e-7f
#define LOG10_OF_2 0.30103f

INLINE vfloat luminance_of(image weighed, int x, int y) {
    return at_least(luminance(get_colour(weighed, x, y)) / at_least(get(weighed, 3, x, y), 1e-20f), 0.0f);
}

INLINE vfloat mean_of(image sums) { return (vfloat)row(sums, 0, 0)[0] / at_least(row(sums, 1, 0)[0], 1e-30f); }

INLINE void put_weighed(image out, image weighed, int x, int y, vfloat level, vfloat value) {
    const vfloat area = level > 0.0f ? get(weighed, 3, x, y) : 0.0f;
    put(out, 0, x, y, area * value);
    put(out, 1, x, y, area);
}

kernel void weigh_roots(IMAGE(out), IMAGE(weighed)) {
    OPEN(out); OPEN(weighed);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const vfloat level = luminance_of(weighed, x, y);
        put_weighed(out, weighed, x, y, level, fast_pow(at_least(level, DARKEST), 1.0f / 3.0f));
    }
}

kernel void weigh_logs(IMAGE(out), IMAGE(weighed), IMAGE(roots), float floor) {
    OPEN(out); OPEN(weighed); OPEN(roots);
    const int y = get_global_id(1);
    const vfloat root = mean_of(roots), lowest = at_least(floor * root * root * root, DARKEST);
    EACH_COLUMN(x, out.width) {
        const vfloat level = luminance_of(weighed, x, y);
        put_weighed(out, weighed, x, y, level, fast_log2(at_least(level, lowest) * (1.0f / DARKEST)));
    }
}

kernel void split_sources(IMAGE(out), IMAGE(weighed), IMAGE(anchor), float lamp) {
    OPEN(out); OPEN(weighed); OPEN(anchor);
    const int y = get_global_id(1);
    const vfloat per_anchor = fast_exp2(-mean_of(anchor)) * (1.0f / DARKEST);
    EACH_COLUMN(x, out.width) {
        const vfloat ratio = at_least(luminance_of(weighed, x, y) * per_anchor, lamp);
        const vfloat share = (1.0f - lamp / ratio) * (0.2f + 0.8f * smooth_step(2.5f, 3.5f, LOG10_OF_2 * fast_log2(ratio)));
        const colour c = get_colour(weighed, x, y);
        put_colour(out, x, y, times(c, share));
        put(out, 3, x, y, luminance(c));
    }
}

kernel void veil_luminances(IMAGE(out), IMAGE(spread), IMAGE(weighed), float own_share) {
    OPEN(out); OPEN(spread); OPEN(weighed);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const vfloat drawn = at_least(luminance(get_colour(spread, x, y)), 0.0f);
        put(out, 0, x, y, drawn);
        put(out, 1, x, y, at_least(get(spread, 3, x, y) - own_share * luminance_of(weighed, x, y), drawn));
    }
}

kernel void halos_and_cones(IMAGE(out), IMAGE(spread), IMAGE(weighed), IMAGE(veils)) {
    OPEN(out); OPEN(spread); OPEN(weighed); OPEN(veils);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const vfloat level = at_least(luminance_of(weighed, x, y) + get(veils, 1, x, y), DARKEST);
        put_colour(out, x, y, get_colour(spread, x, y));
        put(out, 3, x, y, unit(0.767f + 0.3334f * LOG10_OF_2 * fast_log2(level)));
    }
}
