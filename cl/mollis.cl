// The fragment program of Mollis (2004), section 5.7: acuity, veil, colour loss and the tone curve.

kernel void show_mollis(SCREEN, IMAGE(light), IMAGE(coarser), IMAGE(levels), int blurred, IMAGE(veil),
                        float direct, int color_loss, global const float *gain, global const float *wash,
                        int dazzled) {
    OPEN(light); OPEN(coarser); OPEN(levels); OPEN(veil);
    const int top = get_global_id(1) * 2;
    const between upper = field_rows(veil, top, light.height);
    const between lower = field_rows(veil, min(top + 1, light.height - 1), light.height);
    EACH_PIXEL(s) {
        const int x = s.x, y = s.y;
        const between rows = s.corner < 2 ? upper : lower;
        colour c = get_colour(light, x, y);
        if (blurred) c = mixed(c, get_doubled_colour(coarser, x, y), unit(get_field(levels, 0, x, rows)));
        colour scattered = {get_field(veil, 0, x, rows), get_field(veil, 1, x, rows), get_field(veil, 2, x, rows)};
        c = plus(times(c, direct), scattered);
        if (color_loss) c = lose_colour(c, luminance(c));
        vfloat level = luminance(c);
        c = times(into_gamut(c), look_up(gain, level));
        if (dazzled) c = mixed(c, grey(1.0f), look_up(wash, level));
        show(&s, c);
    }
}
