// The finest band, and the picture. The reference is in operators/local/pixels.py.

#include "stages/screen.h"
#include "operators/local/bands.h"

INLINE colour in_gamut(colour c, vfloat value) {
    c = unit_colour(c);
    c = unit_colour(times(c, value / at_least(luminance(c), 1e-20f)));
    const vfloat reached = luminance(c);
    return mixed(c, grey(1.0f), at_least(value - reached, 0.0f) / at_least(1.0f - reached, 1e-6f));
}

kernel void show_local(SCREEN, IMAGE(level), IMAGE(coarser), IMAGE(result), IMAGE(gains), int wraps,
                       float display_range, int has_afterimages, IMAGE(afterimages)) {
    OPEN(level); OPEN(coarser); OPEN(result); OPEN(gains); OPEN(afterimages);
    const float per_range = 1.0f / (display_range - 1.0f);
    EACH_ROW(s) {
        const between faded = field_rows(afterimages, s.y, s.height);
        colour span[TILE];
        with_band(span, level, coarser, result, gains, s.left, s.right, s.y, wraps);
        EACH_PIXEL(s) {
            const vfloat tone = span[s.i].r, red = span[s.i].g, blue = span[s.i].b;
            vfloat value = at_most((fast_exp2(M_LOG2E_F * within(tone, 0.0f, 30.0f)) - 1.0f) * per_range, 1.0f);
            if (has_afterimages) value *= unit(get_field(afterimages, 0, s.x, faded));
            const colour c = times((colour){red, (1.0f - 0.2126f * red - 0.0722f * blue) * (1.0f / 0.7152f), blue}, value);
            const vfloat highest = at_least(at_least(c.r, c.g), c.b), lowest = at_most(at_most(c.r, c.g), c.b);
            show(&s, ANY(highest > 1.0f || lowest < 0.0f) ? in_gamut(c, value) : c);
        }
    }
}
