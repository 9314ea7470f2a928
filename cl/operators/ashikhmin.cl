// Ashikhmin (2002): grow each pixel's neighbourhood (section 4.2), map its mean, and put the detail back.

#include "stages/screen.h"

// The stack holds G(s) for s = 1, 2, 4, ... Between two of them G(s) and G(2s) are both linear in s, so
// the s at which the local contrast of eq. 10 meets `limit` takes one division. `octaves` is how far s may
// grow. Both tests have a soft edge, so that noise cannot make the level jump.
INLINE vfloat adaptation(const scale_row *rows, float octaves, float limit, vfloat level, int x) {
    vfloat fine = get_scale(rows[0], x), coarse = get_scale(rows[1], x);
    vfloat room = limit * fine - magnitude(fine - coarse);
    vfloat growing = unit(room / (0.2f * limit * fine + 1e-30f));
    vfloat adapted = blend(level, fine, growing);
    for (int k = 0; k < octaves; k++) {
        vfloat coarser = get_scale(rows[k + 2], x);
        vfloat next_room = limit * coarse - magnitude(coarse - coarser);
        // The room at this octave's start, on the side of zero to which the contrast is heading.
        vfloat start = at_least(limit * fine - (coarse > coarser ? fine - coarse : coarse - fine), 0.0f);
        vfloat reached = start / (start - at_most(next_room, 0.0f) + 1e-30f);
        adapted += growing * at_most(reached, octaves - k) * (coarse - fine);
        growing *= unit(next_room / (0.2f * limit * coarse + 1e-30f));
        fine = coarse;
        coarse = coarser;
    }
    return adapted;
}

// `mapped` is TM(La) / La, and `slope` is the gain of the detail around La (eq. 2 or 4).
kernel void show_ashikhmin(SCREEN, IMAGE(light), IMAGE(stack), constant int *table, float octaves, float limit,
                           global const float *mapped, global const float *slope, int visible_detail,
                           int color_loss) {
    OPEN(light); OPEN(stack);
    EACH_ROW(s) {
        scale_row rows[MOST_SCALES];
        if (limit > 0.0f) find_scales(rows, (int)ceil(octaves) + 2, stack, table, s.y);
        vfloat adapted[TILE];
        EACH_PIXEL(s) show(&s, into_gamut(get_colour(light, s.x, s.y)));
        EACH_PIXEL(s) {
            vfloat level = at_least(luminance(shown(&s)), 1e-20f);
            adapted[s.i] = limit > 0.0f ? adaptation(rows, octaves, limit, level, s.x) : level;
        }
        EACH_PIXEL(s) {
            colour c = shown(&s);
            vfloat level = at_least(luminance(c), 1e-20f), around = adapted[s.i], gain = look_up(mapped, around);
            if (color_loss) c = lose_colour(c, around);
            if (visible_detail) {
                c = plus(c, grey(1e-20f));  // black has no hue
                gain = (gain * around + look_up(slope, around) * (level - around)) / level;
            }
            show(&s, times(c, gain));
        }
    }
}
