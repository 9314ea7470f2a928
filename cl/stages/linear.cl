// Show the scene through a matrix. With `keep_hue`, colours outside the gamut are paled, not clipped.

kernel void show_linear(SCREEN, IMAGE(light), constant float *matrix, int keep_hue) {
    OPEN(light);
    EACH_ROW(s) EACH_PIXEL(s) {
        colour c = transform(get_colour(light, s.x, s.y), matrix);
        if (keep_hue) c = into_gamut(c);
        show(&s, c);
    }
}
