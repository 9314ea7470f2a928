// A curve on the largest channel. All three get its gain, so hue is kept and none clips.
// `power` undoes the difference between the gammas of SDR input and of the output.

#include "stages/screen.h"

INLINE vfloat largest(colour c) { return at_least(at_least(c.r, c.g), c.b); }

// Up to `knee` the gain is the same, so most of a picture needs no table.
kernel void show_rolled_off(SCREEN, LIGHT, global const float *gain, float knee, float power) {
    OPEN_LIGHT;
    EACH_ROW(s) {
        show_light(&s, &light);
        vfloat lowest = 0.0f, highest = 0.0f;
        EACH_PIXEL(s) {
            const colour c = shown(&s);
            lowest = at_most(at_most(at_most(c.r, c.g), c.b), lowest);
            highest = at_least(largest(c), highest);
        }
        if (ANY(lowest < 0.0f)) EACH_PIXEL(s) show(&s, into_gamut(shown(&s)));
        if (ANY(highest > knee)) {
            table_place places[TILE];
            EACH_PIXEL(s) places[s.i] = place_in_table(largest(shown(&s)));
            EACH_PIXEL(s) show(&s, times(shown(&s), value_at(gain, places + s.i)));
        } else EACH_PIXEL(s) show(&s, times(shown(&s), gain[0]));
        if (power != 1.0f) EACH_PIXEL(s) {
            const colour c = shown(&s);
            show(&s, (colour){fast_pow(c.r, power), fast_pow(c.g, power), fast_pow(c.b, power)});
        }
    }
}
