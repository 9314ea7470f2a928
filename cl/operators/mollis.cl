// The fragment program of Mollis (2004), section 5.7: acuity, veil, colour loss and the tone curve.

#include "stages/screen.h"

// What the table `dazzle` holds: nothing, white to add, or a gain for `exposed`.
enum { NO_DAZZLE, WASH, EXPOSURE };

INLINE vfloat exposed(vfloat shown, vfloat gain) {
    shown = at_most(shown, 1.0f);
    return shown * gain / (1.0f + (gain - 1.0f) * shown);
}

kernel void show_mollis(SCREEN, LIGHT, IMAGE(coarser), IMAGE(levels), int blurred, IMAGE(veil), float scatter,
                        int color_loss, global const float *gain, global const float *dazzle, int dazzle_kind) {
    OPEN_LIGHT; OPEN(coarser); OPEN(levels); OPEN(veil);
    EACH_ROW(s) {
        const between rows = field_rows(veil, s.y, s.height), level_rows = field_rows(levels, s.y, s.height);
        int is_sharp_at_all = !blurred;
        if (blurred) EACH_PIXEL(s) is_sharp_at_all |= ANY(get_field(levels, 0, s.x, level_rows) < 1.0f);
        if (is_sharp_at_all) show_light(&s, &light);
        else EACH_PIXEL(s) show(&s, get_doubled_colour(coarser, s.x, s.y));
        if (blurred && is_sharp_at_all) EACH_PIXEL(s) {
            const vfloat share = unit(get_field(levels, 0, s.x, level_rows));
            if (ANY(share > 0.0f)) show(&s, mixed(shown(&s), get_doubled_colour(coarser, s.x, s.y), share));
        }
        table_place places[TILE];
        vfloat level[TILE], darkest = FULL_COLOUR, lowest = 0.0f;
        EACH_PIXEL(s) {
            colour c = times(shown(&s), 1.0f - scatter);
            c = weighted_sum(get_colour(veil, s.x, rows.above), scatter * (1.0f - rows.share), c);
            c = weighted_sum(get_colour(veil, s.x, rows.below), scatter * rows.share, c);
            show(&s, c);
            level[s.i] = luminance(c);
            darkest = at_most(level[s.i], darkest);
            lowest = at_most(at_most(at_most(c.r, c.g), c.b), lowest);
        }
        if (color_loss && ANY(darkest < FULL_COLOUR)) EACH_PIXEL(s) {
            show(&s, lose_colour(shown(&s), level[s.i]));
            level[s.i] = luminance(shown(&s));
        }
        if (ANY(lowest < 0.0f)) EACH_PIXEL(s) show(&s, into_gamut(shown(&s)));
        EACH_PIXEL(s) places[s.i] = place_in_table(level[s.i]);
        EACH_PIXEL(s) show(&s, times(shown(&s), value_at(gain, places + s.i)));
        if (dazzle_kind != NO_DAZZLE) EACH_PIXEL(s) {
            const vfloat more = value_at(dazzle, places + s.i);
            const colour c = shown(&s);
            show(&s, dazzle_kind == WASH ? plus(c, grey(more))
                                         : (colour){exposed(c.r, more), exposed(c.g, more), exposed(c.b, more)});
        }
    }
}
