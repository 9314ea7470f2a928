#include "stages/sampling.h"

// The light on the retina: dimmed by what scatters, and veiled.
kernel void add_veil(IMAGE(out), IMAGE(light), IMAGE(veil), float direct, float scattered) {
    OPEN(out); OPEN(light); OPEN(veil);
    const int y = get_global_id(1), plane = get_global_id(2);
    const between rows = field_rows(veil, y, out.height);
    EACH_COLUMN(x, out.width)
        put(out, plane, x, y, direct * get(light, plane, x, y) + scattered * get_field(veil, plane, x, rows));
}
