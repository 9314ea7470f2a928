// Linear combinations of R, G and B.

#include "stages/screen.h"

#ifndef CODING

// One output plane for each row of `matrix`.
kernel void combine(IMAGE(out), IMAGE(light), constant float *matrix) {
    OPEN(out); OPEN(light);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) put(out, plane, x, y, weigh(get_colour(light, x, y), matrix + 3 * plane));
}

#else

// Show the scene through a matrix. With `keep_hue`, colours outside the gamut are paled, not clipped.
kernel void show_linear(SCREEN, IMAGE(light), constant float *matrix, int keep_hue) {
    OPEN(light);
    EACH_ROW(s) EACH_PIXEL(s) {
        colour c = transform(get_colour(light, s.x, s.y), matrix);
        if (keep_hue) c = into_gamut(c);
        show(&s, c);
    }
}

#endif
