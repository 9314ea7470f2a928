// Durand and Dorsey (2000): light sources, and their flares. The picture is shown through stages/matrix.cl.

#include "stages/colour.h"

// The part of a colour that is above `threshold`. It grows from nothing, so no lamp pops into being.
INLINE colour source(colour c, float threshold) {
    vfloat level = at_least(luminance(c), threshold);
    return times(c, (level - threshold) / level);
}

kernel void light_sources(IMAGE(out), IMAGE(light), float threshold) {
    OPEN(out); OPEN(light);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) put_colour(out, x, y, source(get_colour(light, x, y), threshold));
}

// Take the share `spread` from each source, and add `flare`, which is that light spread, perhaps at half size.
kernel void add_flare(IMAGE(out), IMAGE(light), IMAGE(flare), float threshold, float spread, int halved) {
    OPEN(out); OPEN(light); OPEN(flare);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        colour c = get_colour(light, x, y);
        colour added = halved ? get_doubled_colour(flare, x, y) : get_colour(flare, x, y);
        put_colour(out, x, y, plus(plus(c, times(source(c, threshold), -spread)), added));
    }
}
