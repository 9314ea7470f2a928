// The pass that reads all of a frame's light to measure it.

#include "stages/light.h"

#define MOST_SIDE 16

// The sum of each square of `side` pixels, which is a power of 2. With a side of 1, that is the light itself.
kernel void sum_blocks(IMAGE(out), LIGHT, int side) {
    OPEN(out); OPEN_LIGHT;
    const int top = get_global_id(1) * side, span = WIDTH == 1 ? 1 : MOST_SIDE / side;
    // A step fills `span` vectors of the output.
    for (int first = get_global_id(0) * span * WIDTH; first < out.width; first += get_global_size(0) * span * WIDTH) {
        const int left = first * side, count = lesser(span * side, (light.width - left + WIDTH - 1) / WIDTH);
        colour sums[MOST_SIDE];
        for (int i = 0; i < span * side; i++) sums[i] = grey(0.0f);
        for (int y = top; y < lesser(top + side, light.height); y++) {
            colour run[MOST_SIDE];
            read_run(run, &light, left, y, count);
            for (int i = 0; i < count; i++) sums[i] = plus(sums[i], run[i]);
        }
        const vint is_inside = left + (count - 1) * WIDTH + LANES < light.width;
        colour *last = sums + (count - 1);
        *last = (colour){is_inside ? last->r : 0.0f, is_inside ? last->g : 0.0f, is_inside ? last->b : 0.0f};
        for (int pairs = span * side / 2; pairs >= span; pairs /= 2) {
#define PAIRED(c) EVENS(sums[2 * i].c, sums[2 * i + 1].c) + ODDS(sums[2 * i].c, sums[2 * i + 1].c)
            for (int i = 0; i < pairs; i++) sums[i] = (colour){PAIRED(r), PAIRED(g), PAIRED(b)};
        }
        for (int i = 0, x = first; i < span && x < out.width; i++, x += WIDTH) put_colour(out, x, get_global_id(1), sums[i]);
    }
}
