// One step of putting the bands together again. The reference is `add_band` in operators/local/bands.py.

#include "stages/colour.h"
#include "stages/filters/laplacian.h"

enum { TONE, RED, BLUE, SCENE };

// Row y of a level with its band scaled, from `left` up to `right`: the first three planes, in r, g and b.
INLINE void with_band(colour *span, image level, image coarser, image result, image gains, int left, int right, int y,
                      int wraps) {
    vfloat gain[SPAN], smooth[SPAN], rest[SPAN];
#define ADD_PLANE(plane, part) \
    expand(smooth, coarser, plane, left, right, y, wraps); \
    expand(rest, result, plane, left, right, y, wraps); \
    EACH_IN_SPAN(i, x, left, right) { \
        FETCH(row(level, plane, y) + x + AHEAD); \
        span[i].part = rest[i] + gain[i] * (get(level, plane, x, y) - smooth[i]); \
    }
    expand(gain, gains, 0, left, right, y, wraps);
    ADD_PLANE(TONE, r)
    expand(gain, gains, 1, left, right, y, wraps);
    ADD_PLANE(RED, g)
    ADD_PLANE(BLUE, b)
}
