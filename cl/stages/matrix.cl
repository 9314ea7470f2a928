// Linear combinations of R, G and B.

// One output plane for each row of `matrix`.
kernel void combine(IMAGE(out), IMAGE(light), constant float *matrix) {
    OPEN(out); OPEN(light);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) put(out, plane, x, y, weigh(get_colour(light, x, y), matrix + 3 * plane));
}
