// The first level of a frame's pyramid, as `halve` in pyramid.cl makes it of an image.

#include "stages/light.h"

#define LONG_RUN (WIDTH == 1 ? 1 : 4 * RUN)  // a CPU does not prefetch short pieces of many rows

// Each row shares a row of pixels with the next.
kernel void halve_light(IMAGE(out), LIGHT) {
    OPEN(out); OPEN_LIGHT;
    const int top = get_global_id(1);
    if (top % ROWS) return;
    for (int first = get_global_id(0) * LONG_RUN * WIDTH; first < out.width; first += get_global_size(0) * LONG_RUN * WIDTH) {
        // The columns are smoothed first, from the vector before this run.
        colour tall[2 * LONG_RUN + 1], next[2 * LONG_RUN + 1];
        const int count = 2 * lesser(LONG_RUN, (out.width - first + WIDTH - 1) / WIDTH) + 1;
        for (int y = 2 * top - 1; y < 2 * lesser(top + ROWS, out.height); y++) {
            read_run(next, &light, 2 * first - WIDTH, y, count);
            if (y >= 2 * top)
                for (int i = 0; i < count; i++) tall[i] = weighted_sum(next[i], y & 1 ? 1.0f : 2.0f, tall[i]);
            if (!(y & 1)) continue;
            for (int i = 1, x = first; i < count && y > 2 * top; i += 2, x += WIDTH) {
#define AFTER(c) ODDS(tall[i].c, tall[i + 1].c)
#define SMOOTHED(c) (SHIFTED_IN(tall[i - 1].c, AFTER(c)) + 2.0f * EVENS(tall[i].c, tall[i + 1].c) + AFTER(c))
                put_colour(out, x, y / 2, times((colour){SMOOTHED(r), SMOOTHED(g), SMOOTHED(b)}, 1.0f / 16.0f));
            }
            for (int i = 0; i < count; i++) tall[i] = next[i];
        }
    }
}
