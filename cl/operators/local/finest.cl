// From a frame's light to the finest level of the pyramid. The reference is in operators/local/pixels.py.

#include "stages/light.h"

#define DIMMEST 1e-9f
#define NIGHT(v) ((v) / (0.2126f * 0.84f + 0.7152f * 1.01f + 0.0722f * 1.38f))

INLINE vfloat mesopic_luminance(colour c, vfloat cones, vfloat rods) {
    const vfloat level = luminance(c);
    return cones * level + rods * at_least(-0.10f * c.r + 0.75f * c.g + 0.35f * c.b, 0.05f * level);
}

kernel void finest_level(IMAGE(out), LIGHT, IMAGE(halos), global const float *tones,
                         global const float *colour_shares, constant float *numbers) {
    OPEN(out); OPEN_LIGHT; OPEN(halos);
    constant float *matrix = numbers;
    const float rod_gain = numbers[9], full_colour = numbers[10];
    const int y = get_global_id(1);
    const between rows = field_rows(halos, y, out.height);
    EACH_RUN(left, out.width) {
        colour run[RUN];
        table_place places[RUN];
        vfloat darkest = full_colour;
        read_run(run, &light, left, y, lesser(RUN, (out.width - left + WIDTH - 1) / WIDTH));
        EACH_IN_RUN(i, x, left, out.width) {
#define HALO(plane) at_least(get_field(halos, plane, x, rows), 0.0f)
            const colour own = plus(into_gamut(run[i]), grey(DIMMEST));
            const vfloat cones = at_most(HALO(3), 1.0f), rods = rod_gain - rod_gain * cones;
            run[i] = plus(own, (colour){HALO(0), HALO(1), HALO(2)});
            put(out, 3, x, y, mesopic_luminance(own, cones, rods));
            places[i] = place_in_table(mesopic_luminance(run[i], cones, rods));
        }
        EACH_IN_RUN(i, x, left, out.width) put(out, 0, x, y, value_at(tones, places + i));
        EACH_IN_RUN(i, x, left, out.width) {
            colour c = transform(run[i], matrix);
            c = (colour){at_least(c.r, 0.5f * DIMMEST), at_least(c.g, 0.5f * DIMMEST), at_least(c.b, 0.5f * DIMMEST)};
            const vfloat level = luminance(run[i]), per_level = 1.0f / luminance(c);
            darkest = at_most(level, darkest);
            run[i] = (colour){c.r * per_level, level, c.b * per_level};
        }
        if (ANY(darkest < full_colour)) {
            EACH_IN_RUN(i, x, left, out.width) places[i] = place_in_table(run[i].g);
            EACH_IN_RUN(i, x, left, out.width) {
                const vfloat share = value_at(colour_shares, places + i);
                run[i] = (colour){blend(NIGHT(0.84f), run[i].r, share), 0.0f, blend(NIGHT(1.38f), run[i].b, share)};
            }
        }
        EACH_IN_RUN(i, x, left, out.width) {
            put(out, 1, x, y, run[i].r);
            put(out, 2, x, y, run[i].b);
        }
    }
}
