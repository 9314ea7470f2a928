// Krawczyk and others (2005), eq. 13 to 15: one walk up the scales fills all three perceptual maps.

// Scale 0 is the picture itself, and the stack holds the others. `to_relative` is key / adapted luminance.
// `damping` has 2^8 key / s^2 for each scale.
kernel void show_krawczyk(SCREEN, IMAGE(light), IMAGE(stack), constant int *table, int scales,
                          float to_relative, constant float *damping, float tolerance,
                          global const float *acuity_scale, float glare_scale, float glare, int color_loss) {
    OPEN(light); OPEN(stack);
    const float steepness = 5.0f / tolerance;
    EACH_PIXEL(s) {
        colour c = into_gamut(get_colour(light, s.x, s.y));
        vfloat level = at_least(luminance(c), 1e-20f);
        vfloat wanted = look_up(acuity_scale, level);
        vfloat finer = level * to_relative, adapted = finer, resolved = finer, scattered = finer;
        vfloat growing = 1.0f, step = 0.0f;
        for (int i = 1; i < scales; i++) {
            vfloat coarser = get_scale(stack, table, i - 1, s.x, s.y) * to_relative;
            // A scale is taken if it differs little from the next. The test has a soft edge, for video.
            vfloat activity = magnitude(coarser - finer) / (damping[i - 1] + finer);
            growing *= unit(0.5f + (tolerance - activity) * steepness);
            adapted += growing * step;
            step = coarser - finer;
            resolved += unit(wanted - (i - 1.0f)) * step;
            scattered += unit(glare_scale - (i - 1.0f)) * step;
            finer = coarser;
        }
        vfloat shown = (resolved + glare * scattered * (scattered / (0.9f + scattered))) / (1.0f + adapted);
        // A black pixel has no hue, so the light that spreads onto it is grey.
        colour hue = times(plus(c, grey(1e-20f)), 1.0f / level);
        if (color_loss) hue = mixed(hue, (colour){1.05f, 0.97f, 1.27f}, 0.04f / (0.04f + level));
        show(&s, times(hue, shown));
    }
}
