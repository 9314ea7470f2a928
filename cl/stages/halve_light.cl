// The first level of a frame's pyramid, as `halve` in pyramid.cl makes it of an image.

#include "stages/light.h"

kernel void halve_light(IMAGE(out), LIGHT) {
    OPEN(out); OPEN_LIGHT;
    const int y = get_global_id(1);
    EACH_RUN(first, out.width) {
        // The columns are smoothed first, from the vector before this run.
        colour tall[2 * RUN + 1];
        const int count = 2 * min(RUN, (out.width - first + WIDTH - 1) / WIDTH) + 1;
        for (int line = -1; line <= 1; line++) {
            const light_row source = row_of_light(&light, clamp(2 * y + line, 0, light.height - 1));
            for (int i = 0, x = 2 * first - WIDTH; i < count; i++, x += WIDTH) {
                const colour c = x >= 0 && x + WIDTH <= light.width ? get_light(&source, x) : pick_light(&source, x + LANES);
                tall[i] = line < 0 ? c : plus(tall[i], times(c, line ? 1.0f : 2.0f));
            }
        }
        for (int i = 1, x = first; i < count; i += 2, x += WIDTH) {
#define SMOOTHED(c) \
    (SHIFTED_IN(tall[i - 1].c, ODDS(tall[i].c, tall[i + 1].c)) + 2.0f * EVENS(tall[i].c, tall[i + 1].c) + ODDS(tall[i].c, tall[i + 1].c))
            put_colour(out, x, y, times((colour){SMOOTHED(r), SMOOTHED(g), SMOOTHED(b)}, 1.0f / 16.0f));
        }
    }
}
