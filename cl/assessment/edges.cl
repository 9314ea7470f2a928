// Edges that a reference observer sees and another does not. assessment/edges.py explains the test.

#include "stages/screen.h"
#include "vision/visual_field.h"

#ifndef CODING

INLINE vfloat nonzero(vfloat v) { return v == 0.0f ? (vfloat)1.0f : v; }

// 1 for a corner whose smallest quadrants are in the picture, along one axis.
INLINE vfloat inner(vint at, int size) { return at >= 2 && at <= size - 2 ? (vfloat)1.0f : (vfloat)0.0f; }

typedef struct { vfloat across, down, mean, chequer; } quadrants;

INLINE quadrants quadrants_at(image squares, int x, int y, int side) {
    const vfloat a = get_near(squares, 0, x - side, y - side), b = get_near(squares, 0, x, y - side);
    const vfloat c = get_near(squares, 0, x - side, y), d = get(squares, 0, x, y);
    return (quadrants){0.5f * ((b - a) + (d - c)), 0.5f * ((c - a) + (d - b)), 0.25f * (a + b + c + d),
                       0.5f * magnitude((a - b) + (d - c))};
}

kernel void double_squares(IMAGE(out), IMAGE(squares), int side) {
    OPEN(out); OPEN(squares);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width)
        put(out, 0, x, y, 0.25f * (get(squares, 0, x, y) + get_near(squares, 0, x + side, y) +
                                   get_near(squares, 0, x, y + side) + get_near(squares, 0, x + side, y + side)));
}

kernel void fine_steps(IMAGE(out), IMAGE(levels), IMAGE(squares)) {
    OPEN(out); OPEN(levels); OPEN(squares);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        const quadrants q = quadrants_at(squares, x, y, 2);
        put_colour(out, x, y, (colour){q.across, q.down, q.mean});
        const vfloat root = sqrt(quadrants_at(levels, x, y, 1).chequer + 2.0f * q.chequer);
        put(out, 3, x, y, root * inner(x + LANES, out.width) * inner(y, out.height));
    }
}

INLINE vfloat ridge(image steps, int x, int y, vfloat across, vfloat down) {
    const vint is_upright = magnitude(across) >= magnitude(down);
    const vfloat here = is_upright ? across : down, per_step = 1.0f / nonzero(here);
#define ALONG(n) (per_step * (is_upright ? get_near(steps, 0, x + (n), y) : get_near(steps, 1, x, y + (n))))
    const vfloat peak = ramp(1.15f, 1.0f, at_least(ALONG(-1), ALONG(1))) * ramp(0.5f, 0.3f, at_least(ALONG(-2), ALONG(2)));
    return here != 0.0f ? peak : (vfloat)0.0f;
}

// The sum of a square of points around each, `reach` to each side and `step` apart.
INLINE vfloat sum_of_window(image im, int plane, int x, int y, int reach, int step) {
    vfloat sum = 0.0f;
    for (int v = -reach; v <= reach; v += step) {
        global const float *values = row(im, plane, clamped(y + v, im.height - 1));
        vfloat part = 0.0f;
        if (x >= reach && x + reach + WIDTH <= im.width) {
            UNROLLED for (int u = -reach; u <= reach; u += step) part += LOAD(values + x + u);
        } else for (int u = -reach; u <= reach; u += step) part += pick(values, x + u + LANES, im.width);
        sum += part;
    }
    return sum;
}

INLINE vfloat noise_at(image steps, int x, int y) {
    vfloat columns = 0.0f, rows = 0.0f;
    UNROLLED for (int v = -6; v <= 6; v += 3) {
        columns += inner(x + v + LANES, steps.width);
        rows += inner(y + v, steps.height);
    }
    const vfloat mean = sum_of_window(steps, 3, x, y, 6, 3) / at_least(columns * rows, 1.0f);
    return mean * mean * (1.0f / 1.47f);
}

// `reference` and `thresholds` have a table over luminance for each size.
kernel void find_edges(IMAGE(out), IMAGE(steps), IMAGE(squares), int sizes, IMAGE(fields), float reference_scatter,
                       global const float *reference, float scatter, global const float *thresholds,
                       global const float *raised, int has_field, float finest) {
    OPEN(out); OPEN(steps); OPEN(squares); OPEN(fields);
    const int y = get_global_id(1);
    const between rows = field_rows(fields, y, out.height);
    EACH_COLUMN(x, out.width) {
        const vfloat across = get(steps, 0, x, y), down = get(steps, 1, x, y), level = get(steps, 2, x, y);
        const vfloat first = magnitude(across) + magnitude(down);
        const vfloat clearness = first / at_least(noise_at(steps, x, y), 1e-30f);
        vfloat edge = 0.0f, by_reference = 0.0f, by_observer = 0.0f;
        if (ANY(clearness > 2.33f)) {
            edge = get_field(fields, 1, x, rows) > 0.999f ? ridge(steps, x, y, across, down) : 0.0f;
            edge *= inner(x + LANES, out.width) * inner(y, out.height);
        }
        if (ANY(edge > 0.0f && clearness > 2.33f)) {
            // These are scaled by the step, whose square may be too small or too large for a float.
            const vfloat per_first = 1.0f / nonzero(first), u = across * per_first, v = down * per_first;
            const vfloat per_square = 1.0f / nonzero(u * u + v * v);
            const vfloat glare = at_least(get_field(fields, 0, x, rows) - level, 0.0f);
            const table_place young = place_in_table(level + reference_scatter * glare);
            const table_place own = place_in_table(level + scatter * glare);
            vfloat step = first;
            for (int n = 0; n < sizes; n++) {
                if (n) {
                    const image means = {row(squares, 0, n * out.height), out.width, out.height};
                    const quadrants wider = quadrants_at(means, x, y, 2 << n);
                    const vfloat along = at_most(2.0f * (wider.across * u + wider.down * v) * per_square,
                                                 magnitude(wider.across) + magnitude(wider.down));
                    step = at_most(at_least(along, 0.0f), n == 1 ? 1.3f * first : step);
                    if (n == 1) {
                        const vfloat more = 1.5f * at_most(step * per_first, 1.0f) * ramp(2.5f, 2.0f, along * per_first);
                        edge *= ramp(3.5f, 4.5f, clearness * at_least(more, 1.0f));
                        if (!ANY(edge > 0.0f)) break;
                    }
                }
                by_reference = at_least(step / value_at(reference + n * KNOTS, &young), by_reference);
                vfloat threshold = value_at(thresholds + n * KNOTS, &own);
                if (has_field)
                    threshold *= field_factor(get_field(fields, 2, x, rows), get_field(fields, 3, x, rows), finest / (1 << n));
                by_observer = at_least(step / threshold, by_observer);
            }
            by_reference = ramp(0.9f, 1.1f, by_reference);
            by_observer = ramp(0.9f, 1.1f, by_observer / look_up(raised, level));
        }
        put(out, 0, x, y, edge * by_reference);
        put(out, 1, x, y, edge * at_least(by_reference - by_observer, 0.0f));
    }
}

kernel void keep_lines(IMAGE(out), IMAGE(edges)) {
    OPEN(out); OPEN(edges);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) {
        const vfloat own = get(edges, plane, x, y);
        put(out, plane, x, y, ANY(own > 0.0f) ? own * ramp(4.0f, 6.5f, sum_of_window(edges, plane, x, y, 3, 1)) : own);
    }
}

#else

kernel void show_marked(SCREEN, IMAGE(display), IMAGE(lost), constant float *ink) {
    OPEN(display); OPEN(lost);
    EACH_ROW(s) EACH_PIXEL(s) {
        const vfloat cover = unit(4.0f * get(lost, 1, s.x, s.y) - 1.0f);
        show(&s, mixed(get_colour(display, s.x, s.y), (colour){ink[0], ink[1], ink[2]}, cover));
    }
}

kernel void show_hazards(SCREEN, IMAGE(display), IMAGE(marks), constant float *inks) {
    OPEN(display); OPEN(marks);
    EACH_ROW(s) EACH_PIXEL(s) {
        const vfloat cover = get(marks, 0, s.x, s.y), unseen = get(marks, 1, s.x, s.y) / at_least(cover, 1e-6f);
        const colour ink = mixed((colour){inks[0], inks[1], inks[2]}, (colour){inks[3], inks[4], inks[5]}, unseen);
        show(&s, mixed(get_colour(display, s.x, s.y), ink, unit(3.0f * cover - 0.75f)));
    }
}

#endif
