// Sums of a plane of luminance over directions. assessment/sums.py says what each is.
//
// A point of the output sums `rows` rows, and every out.width-th column in them. The host adds those up.

#include "stages/rays.h"

#define EACH_SUMMAND(x, y, first, across, down) \
    for (int y = get_global_id(1) * rows; y < lesser((int)(get_global_id(1) + 1) * rows, down); y++) \
        for (int x = first; x < (across); x += out.width)

#define PUT_ALL(sums, x) \
    for (int plane = 0; plane < sizeof(sums) / sizeof(vfloat); plane++) put(out, plane, x, get_global_id(1), sums[plane])

enum { OUTSIDE, TARGET, FRINGE };

// The padding of a row holds anything.
INLINE vfloat level_at(image light, int x, int y, ray r) {
    return r.area > 0.0f ? get(light, 0, x, y) : (vfloat)0.0f;
}

INLINE vfloat along(ray r, constant float *axis) { return r.x * axis[0] + r.y * axis[1] + r.z * axis[2]; }

GATHERER(uchar, gather_labels)

INLINE vint label_at(global const uchar *labels, vint x, int columns) {
    const indices at = {index_within(x, columns - 1)};
    return x == at.all ? TO_INT(gather_labels(labels, &at)) : (vint)OUTSIDE;
}

// A window may reach across a panorama's seam.
INLINE vint wrapped(vint x, int width) { return x < 0 ? x + width : x >= width ? x - width : x; }

kernel void sum_region(IMAGE(out), IMAGE(light), constant float *view, int rows, global const uchar *labels,
                       int labels_stride, int left, int top, int columns, int lines) {
    OPEN(out); OPEN(light);
    EACH_COLUMN(first, out.width) {
        vfloat sums[6] = {0.0f, 0.0f, 0.0f, 0.0f, 0.0f, 0.0f};
        EACH_SUMMAND(i, j, first, columns, lines) {
            const vint label = label_at(labels + j * labels_stride, i + LANES, columns);
            const vint x = wrapped(left + i + LANES, light.width);
            const ray r = ray_at(view, light, index_within(x, light.width - 1), top + j);
            const vfloat level = pick(row(light, 0, top + j), x, light.width);
            const vfloat target = label == TARGET ? r.area : 0.0f;
            sums[0] += target;
            sums[1] += target * level;
            sums[2] += target * level * level;
            sums[3] += target * r.x;
            sums[4] += target * r.y;
            sums[5] += target * r.z;
        }
        PUT_ALL(sums, first);
    }
}

GATHERER(int, gather_edges)

INLINE vint edge_at(global const int *edges, vint cell, int last) {
    const indices at = {index_within(cell, last)};
    return gather_edges(edges, &at);
}

INLINE vint label_near(global const uchar *labels, int stride, vint x, int y, int columns, int lines) {
    return y >= 0 && y < lines ? label_at(labels + y * stride, x, columns) : (vint)OUTSIDE;
}

// A point of the output is one cell. It has a grid of `cell_rows` rows for each shift, one under another.
kernel void sum_cells(IMAGE(out), IMAGE(light), constant float *view, int wraps, global const int *column_edges,
                      global const int *row_edges, int cell_rows, global const int *shifts, global const uchar *labels,
                      int labels_stride, int left, int top, int columns, int lines) {
    OPEN(out); OPEN(light);
    const int place = get_global_id(1) / cell_rows, cell_row = get_global_id(1) % cell_rows;
    const int across = shifts[2 * place], down = shifts[2 * place + 1];
    const int first_row = greater(row_edges[cell_row], -top - down);
    const int end_row = lesser(row_edges[cell_row + 1], light.height - top - down);
    EACH_COLUMN(first, out.width) {
        const vint start = edge_at(column_edges, first + LANES, out.width);
        const vint end = edge_at(column_edges, first + 1 + LANES, out.width);
        vfloat sums[4] = {0.0f, 0.0f, 0.0f, 0.0f};
        for (int j = first_row; j < end_row; j++)
            for (vint i = start; ANY(i < end); i += 1) {
                const vint at = left + across + i, x = wraps ? wrapped(at % light.width, light.width) : at;
                const vint inside = index_within(x, light.width - 1);
                const vfloat area = i < end && x == inside ? ray_at(view, light, inside, top + down + j).area : 0.0f;
                const vfloat level = pick(row(light, 0, top + down + j), x, light.width);
                const vint label = label_near(labels, labels_stride, i, j, columns, lines);
                const vint unmoved = label_near(labels, labels_stride, i + across, j + down, columns, lines);
                const vfloat target = label == TARGET ? area : 0.0f, ground = (label | unmoved) == OUTSIDE ? area : 0.0f;
                sums[0] += target;
                sums[1] += target * level;
                sums[2] += ground;
                sums[3] += ground * level;
            }
        PUT_ALL(sums, first);
    }
}

// `nearest` and `farthest` are squared chords, as acos loses all precision at small angles. What is under `least`
// is passed over, so the area is summed only if there is none.
kernel void sum_around(IMAGE(out), IMAGE(light), constant float *view, int rows, constant float *gaze,
                       constant float *screen, constant float *facing, float nearest, float farthest, float floor,
                       float least, global const uchar *labels, int labels_stride, int left, int top, int columns, int lines) {
    OPEN(out); OPEN(light);
    EACH_COLUMN(first, out.width) {
        vfloat sums[6] = {0.0f, 0.0f, 0.0f, 0.0f, 0.0f, 0.0f};
        EACH_SUMMAND(x, y, first, light.width, light.height) {
            if (!ANY(get(light, 0, x, y) > least || least <= 0.0f)) continue;
            const ray r = ray_at(view, light, x + LANES, y);
            const vfloat dx = r.x - gaze[0], dy = r.y - gaze[1], dz = r.z - gaze[2], c = dx * dx + dy * dy + dz * dz;
            vfloat area = c >= nearest && c <= farthest && along(r, screen) <= 0.0f ? r.area : 0.0f;
            if (y >= top && y < top + lines) {
                const vint i = wrapped(x + LANES - left, light.width);
                if (ANY(i < columns))
                    area = label_at(labels + (y - top) * labels_stride, i, columns) == OUTSIDE ? area : 0.0f;
            }
            // 1 / theta in degrees, within 1e-4 up to 90.
            const vfloat shrink = 1.0f + c * (-0.04187f + c * (-0.00239f + c * -0.00079f));
            const vfloat inverse = (M_PI_F / 180.0f) * shrink * inverse_root(at_least(c, 1e-8f));
            const vfloat level = level_at(light, x, y, r), flux = level > least ? (level - floor) * area : 0.0f;
            const vfloat lux = flux * at_least(along(r, facing), 0.0f);
            sums[0] += least > 0.0f ? 0.0f : area;
            sums[1] += flux;
            sums[2] += lux;
            sums[3] += lux * inverse;
            sums[4] += lux * inverse * inverse;
            sums[5] += lux * inverse * inverse * inverse;
        }
        PUT_ALL(sums, first);
    }
}

// The output has the picture's width. `axes` are the eye's right, down and ahead.
kernel void sum_sources(IMAGE(out), IMAGE(light), constant float *view, int rows, constant float *axes,
                        float low, float high) {
    OPEN(out); OPEN(light);
    EACH_COLUMN(first, out.width) {
        vfloat sums[10];
        UNROLLED for (int i = 0; i < 10; i++) sums[i] = 0.0f;
        EACH_SUMMAND(x, y, first, light.width, light.height) {
            if (!ANY(get(light, 0, x, y) > low)) continue;
            const ray r = ray_at(view, light, x + LANES, y);
            const vfloat right = along(r, axes), down = along(r, axes + 3), forward = along(r, axes + 6);
            const vfloat level = level_at(light, x, y, r), ahead = forward > 0.0f && level > low ? r.area : 0.0f;
            UNROLLED for (int is_peak = 0; is_peak < 2; is_peak++) {
                const vfloat area = (is_peak ? level > high : level <= high) ? ahead : 0.0f, flux = area * level;
                sums[5 * is_peak] += area;
                sums[5 * is_peak + 1] += flux;
                sums[5 * is_peak + 2] += flux * right;
                sums[5 * is_peak + 3] += flux * down;
                sums[5 * is_peak + 4] += flux * forward;
            }
        }
        PUT_ALL(sums, first);
    }
}
