// Luminance on a logarithmic scale of colours.

#include "stages/screen.h"

#ifndef CODING

kernel void column_peaks(IMAGE(out), IMAGE(light), int rows) {
    OPEN(out); OPEN(light);
    const int first = get_global_id(1) * rows;
    EACH_COLUMN(x, out.width) {
        vfloat peak = 0.0f;
        for (int y = first; y < lesser(first + rows, light.height); y++)
            peak = at_least(luminance(get_colour(light, x, y)), peak);
        put(out, 0, x, get_global_id(1), peak);
    }
}

#else

kernel void show_false_colour(SCREEN, IMAGE(light), float low, float high, global const float *scale, int steps) {
    OPEN(light);
    const float per_octave = steps / (high - low);
    EACH_ROW(s) EACH_PIXEL(s) {
        const vfloat level = at_least(luminance(get_colour(light, s.x, s.y)), 1e-30f);
        const vfloat place = within((fast_log2(level) - low) * per_octave, 0.0f, steps);
        const vint i = TO_INT(place);
#define CHANNEL(n) interpolate(scale + n * (steps + 2), i, place - TO_FLOAT(i))
        show(&s, (colour){CHANNEL(0), CHANNEL(1), CHANNEL(2)});
    }
}

#endif
