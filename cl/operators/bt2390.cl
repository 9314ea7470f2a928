// A curve on the largest channel. All three get its gain, so hue is kept and none clips.
// `power` undoes the difference between the gammas of SDR input and of the output.

#include "stages/screen.h"

kernel void show_rolled_off(SCREEN, LIGHT, global const float *gain, float power) {
    OPEN_LIGHT;
    EACH_ROW(s) {
        table_place places[TILE];
        show_light(&s, &light);
        EACH_PIXEL(s) {
            const colour c = into_gamut(shown(&s));
            places[s.i] = place_in_table(at_least(at_least(c.r, c.g), c.b));
            show(&s, c);
        }
        EACH_PIXEL(s) show(&s, times(shown(&s), value_at(gain, places + s.i)));
        if (power != 1.0f) EACH_PIXEL(s) {
            const colour c = shown(&s);
            show(&s, (colour){fast_pow(c.r, power), fast_pow(c.g, power), fast_pow(c.b, power)});
        }
    }
}
