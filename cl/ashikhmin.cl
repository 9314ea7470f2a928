// Ashikhmin (2002): grow each pixel's neighbourhood (section 4.2), map its mean, and put the detail back.

// The stack holds G(s) for s = 1, 2, 4, ... Between two of them G(s) and G(2s) are both linear in s, so
// the s at which the local contrast of eq. 10 meets `limit` takes one division. `octaves` is how far s may
// grow. Both tests have a soft edge, so that noise cannot make the level jump.
INLINE vfloat adaptation(image stack, constant int *table, float octaves, float limit, vfloat level, int x, int y) {
    vfloat fine = get_scale(stack, table, 0, x, y), coarse = get_scale(stack, table, 1, x, y);
    vfloat room = limit * fine - magnitude(fine - coarse);
    vfloat growing = unit(room / (0.2f * limit * fine + 1e-30f));
    vfloat adapted = blend(level, fine, growing);
    for (int k = 0; k < octaves; k++) {
        vfloat coarser = get_scale(stack, table, k + 2, x, y);
        vfloat next_room = limit * coarse - magnitude(coarse - coarser);
        // The room at this octave's start, on the side of zero to which the contrast is heading.
        vfloat start = at_least(limit * fine - (coarse > coarser ? fine - coarse : coarse - fine), 0.0f);
        vfloat reached = start / (start - at_most(next_room, 0.0f) + 1e-30f);
        adapted += growing * at_most(reached, octaves - k) * (coarse - fine);
        growing *= unit(next_room / (0.2f * limit * coarse + 1e-30f));
        fine = coarse;
        coarse = coarser;
    }
    return adapted;
}

// `mapped` is TM(La) / La, and `slope` is the gain of the detail around La (eq. 2 or 4).
kernel void show_ashikhmin(SCREEN, IMAGE(light), IMAGE(stack), constant int *table, float octaves, float limit,
                           global const float *mapped, global const float *slope, int visible_detail,
                           int color_loss) {
    OPEN(light); OPEN(stack);
    EACH_PIXEL(s) {
        colour c = into_gamut(get_colour(light, s.x, s.y));
        vfloat level = at_least(luminance(c), 1e-20f), adapted = level;
        if (limit > 0.0f) adapted = adaptation(stack, table, octaves, limit, level, s.x, s.y);
        vfloat gain = look_up(mapped, adapted);
        if (color_loss) c = lose_colour(c, adapted);
        if (visible_detail) {
            vfloat shown = gain * adapted + look_up(slope, adapted) * (level - adapted);
            c = plus(c, grey(1e-20f));  // black has no hue
            gain = shown / level;
        }
        show(&s, times(c, gain));
    }
}
