// Fading out detail that is under an observer's threshold, band by band. eye/low_vision.py explains it.
// A band is a level of the pyramid of log2 luminance, less the next coarser one.

#include "stages/colour.h"

kernel void log_levels(IMAGE(out), IMAGE(light)) {
    OPEN(out); OPEN(light);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) put(out, 0, x, y, fast_log2(at_least(luminance(get_colour(light, x, y)), 1e-7f)));
}

INLINE vfloat band(image fine, image coarser, int x, int y) {
    return get(fine, 0, x, y) - get_doubled(coarser, 0, x, y);
}

kernel void band_energy(IMAGE(out), IMAGE(fine), IMAGE(coarser)) {
    OPEN(out); OPEN(fine); OPEN(coarser);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        vfloat detail = band(fine, coarser, x, y);
        put(out, 0, x, y, detail * detail);
    }
}

// All of the band is lost where its amplitude is under `low`, and none where it is over `high`.
kernel void collect_faint(IMAGE(out), IMAGE(fine), IMAGE(coarser), IMAGE(energy), IMAGE(lost), float low, float high) {
    OPEN(out); OPEN(fine); OPEN(coarser); OPEN(energy); OPEN(lost);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const vfloat share = smooth_step(high, low, sqrt(2.0f * get_doubled(energy, 0, x, y)));
        put(out, 0, x, y, get_doubled(lost, 0, x, y) + share * band(fine, coarser, x, y));
    }
}

kernel void take_away(IMAGE(out), IMAGE(light), IMAGE(lost)) {
    OPEN(out); OPEN(light); OPEN(lost);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width)
        put_colour(out, x, y, times(get_colour(light, x, y), fast_exp2(-within(get(lost, 0, x, y), -30.0f, 30.0f))));
}
