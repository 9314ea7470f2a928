// Single pixels of a frame's light.

#include "stages/light.h"

kernel void pick_samples(IMAGE(out), LIGHT, global const int *columns, global const int *rows) {
    OPEN(out); OPEN_LIGHT;
    const int y = get_global_id(1);
    const light_row source = row_of_light(&light, rows[y]);
    EACH_COLUMN(x, out.width) put_colour(out, x, y, pick_light(&source, LOAD(columns + x)));
}
