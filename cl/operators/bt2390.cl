// A curve on the largest channel. All three get its gain, so hue is kept and none clips.
// `power` undoes the difference between the gammas of SDR input and of the output.

#include "stages/screen.h"

kernel void show_rolled_off(SCREEN, IMAGE(light), global const float *gain, float power) {
    OPEN(light);
    EACH_ROW(s) EACH_PIXEL(s) {
        colour c = into_gamut(get_colour(light, s.x, s.y));
        c = times(c, look_up(gain, at_least(at_least(c.r, c.g), c.b)));
        if (power != 1.0f) c = (colour){fast_pow(c.r, power), fast_pow(c.g, power), fast_pow(c.b, power)};
        show(&s, c);
    }
}
