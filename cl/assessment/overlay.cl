// Paint the lost edges over a picture. An edge lies after its pixel, so the line covers both sides of it.

kernel void show_marked(SCREEN, IMAGE(display), IMAGE(edges), constant float *ink) {
    OPEN(display); OPEN(edges);
    EACH_ROW(s) EACH_PIXEL(s) {
        vfloat lost = get(edges, 1, s.x, s.y) + get_near(edges, 1, s.x - 1, s.y) + get_near(edges, 1, s.x, s.y - 1);
        show(&s, mixed(get_colour(display, s.x, s.y), (colour){ink[0], ink[1], ink[2]}, unit(lost)));
    }
}
