// Edges that a reference observer sees and another does not. assessment/edges.py explains the test.

#include "stages/screen.h"

#ifndef CODING

INLINE vfloat get_anywhere(image im, vint x, vint y) {
    vint i = index_within(y, im.height - 1) * PITCH(im.width) + index_within(x, im.width - 1);
    return GATHER(float, im.data, i);
}

// The step across the boundary after pixel x, y, in JNDs: the best of a wide and a narrow span.
// `dx` and `dy` point across the edge, and `sign` makes the reference's step positive.
INLINE vfloat steps_across(image retina, vfloat span, global const float *jnd, vint x, int y, vint dx, vint dy,
                           vfloat sign) {
    vfloat best = 0.0f;
    for (int halved = 0; halved < 2; halved++) {
        vint reach = TO_INT(within(span, 0.0f, 1e5f)) >> halved;
        vfloat before = get_anywhere(retina, x - dx * reach, y - dy * reach);
        vfloat after = get_anywhere(retina, x + dx * (reach + 1), y + dy * (reach + 1));
        best = at_least(sign * (after - before) / look_up(jnd, 0.5f * (before + after)), best);
    }
    return best;
}

INLINE vfloat slope(image im, int x, int y, int dx, int dy) {
    return get_near(im, 0, x + dx, y + dy) - get_near(im, 0, x, y);
}

// Plane 0 is 1 on each edge that the reference sees, and plane 1 on those that the observer does not.
kernel void find_edges(IMAGE(out), IMAGE(reference), IMAGE(observer), IMAGE(spans),
                       global const float *reference_jnd, global const float *observer_jnd) {
    OPEN(out); OPEN(reference); OPEN(observer); OPEN(spans);
    const int y = get_global_id(1);
    const between rows = field_rows(spans, y, out.height);
    EACH_COLUMN(x, out.width) {
        vfloat across = slope(reference, x, y, 1, 0), down = slope(reference, x, y, 0, 1);
        vint upright = magnitude(across) >= magnitude(down);
        vfloat here = upright ? across : down, sign = here > 0.0f ? (vfloat)1.0f : (vfloat)-1.0f;
        vfloat before = upright ? slope(reference, x - 1, y, 1, 0) : slope(reference, x, y - 1, 0, 1);
        vfloat after = upright ? slope(reference, x + 1, y, 1, 0) : slope(reference, x, y + 1, 0, 1);
        vint ridge = sign * here > sign * before && sign * here >= sign * after && here != 0.0f;
        vint inside = get_field(spans, 2, x, rows) > 0.999f;

        vint dx = upright ? (vint)1 : (vint)0, dy = 1 - dx;
        vfloat reference_span = get_field(spans, 0, x, rows), observer_span = get_field(spans, 1, x, rows);
        vfloat by_reference = steps_across(reference, reference_span, reference_jnd, x + LANES, y, dx, dy, sign);
        vfloat by_observer = steps_across(observer, observer_span, observer_jnd, x + LANES, y, dx, dy, sign);
        vint seen = ridge && inside && by_reference >= 1.0f;
        put(out, 0, x, y, seen ? (vfloat)1.0f : (vfloat)0.0f);
        put(out, 1, x, y, seen && by_observer < 1.0f ? (vfloat)1.0f : (vfloat)0.0f);
    }
}

#else

// Paint the lost edges over a picture. An edge lies after its pixel, so the line covers both sides of it.
kernel void show_marked(SCREEN, IMAGE(display), IMAGE(edges), constant float *ink) {
    OPEN(display); OPEN(edges);
    EACH_ROW(s) EACH_PIXEL(s) {
        vfloat lost = get(edges, 1, s.x, s.y) + get_near(edges, 1, s.x - 1, s.y) + get_near(edges, 1, s.x, s.y - 1);
        show(&s, mixed(get_colour(display, s.x, s.y), (colour){ink[0], ink[1], ink[2]}, unit(lost)));
    }
}

#endif
