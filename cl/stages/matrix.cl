// Linear combinations of R, G and B.

#include "stages/screen.h"

#ifndef CODING

// One output plane for each row of `matrix`.
kernel void combine(IMAGE(out), LIGHT, constant float *matrix) {
    OPEN(out); OPEN_LIGHT;
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_RUN(left, out.width) {
        colour run[RUN];
        read_run(run, &light, left, y, lesser(RUN, (out.width - left + WIDTH - 1) / WIDTH));
        EACH_IN_RUN(i, x, left, out.width) put(out, plane, x, y, weigh(run[i], matrix + 3 * plane));
    }
}

#else

// Show the scene through a matrix. With `keep_hue`, colours outside the gamut are paled, not clipped.
kernel void show_linear(SCREEN, LIGHT, constant float *matrix, int keep_hue) {
    OPEN_LIGHT;
    EACH_ROW(s) {
        show_light(&s, &light);
        EACH_PIXEL(s) {
            const colour c = transform(shown(&s), matrix);
            show(&s, keep_hue ? into_gamut(c) : c);
        }
    }
}

#endif
