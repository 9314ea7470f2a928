// A curve on the largest channel. All three get its gain, so hue is kept and none clips.

#include "stages/screen.h"

kernel void show_rolled_off(SCREEN, IMAGE(light), global const float *gain) {
    OPEN(light);
    EACH_ROW(s) EACH_PIXEL(s) {
        colour c = into_gamut(get_colour(light, s.x, s.y));
        show(&s, times(c, look_up(gain, at_least(at_least(c.r, c.g), c.b))));
    }
}
