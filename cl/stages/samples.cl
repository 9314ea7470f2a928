// Single pixels of a frame's light, or their luminance.

#include "stages/light.h"

kernel void pick_samples(IMAGE(out), LIGHT, global const int *columns, global const int *rows, int planes) {
    OPEN(out); OPEN_LIGHT;
    const int y = get_global_id(1);
    const light_row source = row_of_light(&light, rows[y]);
    EACH_COLUMN(x, out.width) {
        const colour c = pick_light(&source, LOAD(columns + x));
        if (planes == 1) put(out, 0, x, y, luminance(c));
        else put_colour(out, x, y, c);
    }
}
