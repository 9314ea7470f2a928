// The fragment program of Mollis (2004), section 5.7: acuity, veil, colour loss and the tone curve.

#include "stages/screen.h"

// What the table `dazzle` holds: nothing, white to add, or a gain for `exposed`.
enum { NO_DAZZLE, WASH, EXPOSURE };

INLINE vfloat exposed(vfloat shown, vfloat gain) {
    shown = at_most(shown, 1.0f);
    return shown * gain / (1.0f + (gain - 1.0f) * shown);
}

kernel void show_mollis(SCREEN, LIGHT, IMAGE(coarser), IMAGE(levels), int blurred, IMAGE(veil), float direct,
                        int color_loss, global const float *gain, global const float *dazzle, int dazzle_kind) {
    OPEN_LIGHT; OPEN(coarser); OPEN(levels); OPEN(veil);
    EACH_ROW(s) {
        const light_row source = row_of_light(&light, s.y);
        const between rows = field_rows(veil, s.y, s.height), level_rows = field_rows(levels, s.y, s.height);
        EACH_PIXEL(s) {
            const int is_sharp_at_all = !blurred || ANY(get_field(levels, 0, s.x, level_rows) < 1.0f);
            show(&s, is_sharp_at_all ? get_light(&source, s.x) : grey(0.0f));
        }
        if (blurred) EACH_PIXEL(s) {
            const vfloat share = unit(get_field(levels, 0, s.x, level_rows));
            if (ANY(share > 0.0f)) show(&s, mixed(shown(&s), get_doubled_colour(coarser, s.x, s.y), share));
        }
        table_place places[TILE];
        EACH_PIXEL(s) {
            colour c = plus(times(shown(&s), direct), get_field_colour(veil, s.x, rows));
            vfloat level = luminance(c);
            if (color_loss && ANY(level < FULL_COLOUR)) {
                c = lose_colour(c, level);
                level = luminance(c);
            }
            places[s.i] = place_in_table(level);
            show(&s, into_gamut(c));
        }
        EACH_PIXEL(s) show(&s, times(shown(&s), value_at(gain, places + s.i)));
        if (dazzle_kind != NO_DAZZLE) EACH_PIXEL(s) {
            const vfloat more = value_at(dazzle, places + s.i);
            const colour c = shown(&s);
            show(&s, dazzle_kind == WASH ? plus(c, grey(more)) : (colour){exposed(c.r, more), exposed(c.g, more), exposed(c.b, more)});
        }
    }
}
