// Linear combinations of R, G and B.

#include "stages/screen.h"

#ifndef CODING

// One output plane for each row of `matrix`.
kernel void combine(IMAGE(out), LIGHT, constant float *matrix) {
    OPEN(out); OPEN_LIGHT;
    const int y = get_global_id(1), plane = get_global_id(2);
    const light_row source = row_of_light(&light, y);
    EACH_COLUMN(x, out.width) put(out, plane, x, y, weigh(get_light(&source, x), matrix + 3 * plane));
}

#else

// Show the scene through a matrix. With `keep_hue`, colours outside the gamut are paled, not clipped.
kernel void show_linear(SCREEN, LIGHT, constant float *matrix, int keep_hue) {
    OPEN_LIGHT;
    EACH_ROW(s) {
        const light_row source = row_of_light(&light, s.y);
        EACH_PIXEL(s) {
            const colour c = transform(get_light(&source, s.x), matrix);
            show(&s, keep_hue ? into_gamut(c) : c);
        }
    }
}

#endif
