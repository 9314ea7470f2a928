// The fragment program of Mollis (2004), section 5.7: acuity, veil, colour loss and the tone curve.

#include "stages/screen.h"

// What the table `dazzle` holds: nothing, white to add, or a gain for `exposed`.
enum { NO_DAZZLE, WASH, EXPOSURE };

INLINE vfloat exposed(vfloat shown, vfloat gain) {
    shown = at_most(shown, 1.0f);
    return shown * gain / (1.0f + (gain - 1.0f) * shown);
}

kernel void show_mollis(SCREEN, IMAGE(light), IMAGE(coarser), IMAGE(levels), int blurred, IMAGE(veil),
                        float direct, int color_loss, global const float *gain, global const float *dazzle,
                        int dazzle_kind) {
    OPEN(light); OPEN(coarser); OPEN(levels); OPEN(veil);
    EACH_ROW(s) {
        const between rows = field_rows(veil, s.y, light.height), level_rows = field_rows(levels, s.y, light.height);
        EACH_PIXEL(s) {
            colour c = get_colour(light, s.x, s.y);
            if (blurred)
                c = mixed(c, get_doubled_colour(coarser, s.x, s.y), unit(get_field(levels, 0, s.x, level_rows)));
            c = plus(times(c, direct), get_field_colour(veil, s.x, rows));
            if (color_loss) c = lose_colour(c, luminance(c));
            show(&s, c);
        }
        EACH_PIXEL(s) {
            vfloat level = luminance(shown(&s));
            colour c = times(into_gamut(shown(&s)), look_up(gain, level));
            if (dazzle_kind == WASH) c = plus(c, grey(look_up(dazzle, level)));
            if (dazzle_kind == EXPOSURE) {
                const vfloat more = look_up(dazzle, level);
                c = (colour){exposed(c.r, more), exposed(c.g, more), exposed(c.b, more)};
            }
            show(&s, c);
        }
    }
}
