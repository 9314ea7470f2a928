// Pyramids. Sample i of a level lies on sample 2i of the level below.

#include "stages/sampling.h"

INLINE vfloat smooth_down(image source, int plane, int x, int y) {
    return get_near(source, plane, x, y - 1) + 2.0f * get_near(source, plane, x, y)
         + get_near(source, plane, x, y + 1);
}

// The next level, through a 3 by 3 Gaussian.
kernel void halve(IMAGE(out), IMAGE(source)) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) {
        vfloat left = smooth_down(source, plane, 2 * x, 2 * y);
        vfloat right = smooth_down(source, plane, 2 * x + WIDTH, 2 * y);
        vfloat after = ODDS(left, right);
        vfloat before = SHIFTED_IN(smooth_down(source, plane, 2 * x - WIDTH, 2 * y), after);
        put(out, plane, x, y, (before + 2.0f * EVENS(left, right) + after) * (1.0f / 16.0f));
    }
}

// One step of a trilinear look-up, from coarse to fine: where the field `levels` is above this level,
// take that much of the coarser result.
kernel void descend(IMAGE(out), IMAGE(fine), IMAGE(coarser), IMAGE(levels), int level, int height) {
    OPEN(out); OPEN(fine); OPEN(coarser); OPEN(levels);
    const int y = get_global_id(1), plane = get_global_id(2);
    const between rows = field_rows(levels, y << level, height);
    EACH_COLUMN(x, out.width) {
        const vfloat share = unit(get_field(levels, 0, x, rows) - (float)level), soft = get_doubled(coarser, plane, x, y);
        put(out, plane, x, y, ANY(share < 1.0f) ? blend(get(fine, plane, x, y), soft, share) : soft);
    }
}

// The same step between two blurs of the full size.
kernel void choose_blur(IMAGE(out), IMAGE(sharper), IMAGE(softer), IMAGE(levels), int level) {
    OPEN(out); OPEN(sharper); OPEN(softer); OPEN(levels);
    const int y = get_global_id(1), plane = get_global_id(2);
    const between rows = field_rows(levels, y, out.height);
    EACH_COLUMN(x, out.width) {
        vfloat share = unit(get_field(levels, 0, x, rows) - (float)level);
        put(out, plane, x, y, blend(get(sharper, plane, x, y), get(softer, plane, x, y), share));
    }
}

// One step of a weighted sum of levels, from coarse to fine.
kernel void accumulate(IMAGE(out), IMAGE(fine), IMAGE(coarser), float weight) {
    OPEN(out); OPEN(fine); OPEN(coarser);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width)
        put(out, plane, x, y, weight * get(fine, plane, x, y) + get_doubled(coarser, plane, x, y));
}

// The same on one level.
kernel void add_to(IMAGE(out), IMAGE(term), IMAGE(total), float weight) {
    OPEN(out); OPEN(term); OPEN(total);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) put(out, plane, x, y, weight * get(term, plane, x, y) + get(total, plane, x, y));
}

#define MOST_REACH 5
#define MARGIN (WIDTH == 1 ? MOST_REACH : 1)  // vectors to each side of a run

// A small Gaussian: down the columns of a run and its margins, then along it. `weights` starts at the centre.
kernel void gaussian(IMAGE(out), IMAGE(source), constant float *weights, int reach) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2), margin = (reach + WIDTH - 1) / WIDTH;
    global const float *rows[2 * MOST_REACH + 1];
    for (int t = -reach; t <= reach; t++) rows[reach + t] = row(source, plane, clamped(y + t, source.height - 1));
    EACH_RUN(left, out.width) {
        float columns[(RUN + 2 * MARGIN) * WIDTH], *tall = columns + MARGIN * WIDTH;
        const int count = lesser(RUN, (out.width - left + WIDTH - 1) / WIDTH);
        for (int i = -margin, x = left + i * WIDTH; i < count + margin; i++, x += WIDTH) {
            vfloat sum = 0.0f;
            if (x >= 0 && x + WIDTH <= out.width) {
                sum = weights[0] * LOAD(rows[reach] + x);
                for (int t = 1; t <= reach; t++)
                    sum += weights[t] * (LOAD(rows[reach - t] + x) + LOAD(rows[reach + t] + x));
            } else {
                for (int t = -reach; t <= reach; t++)
                    sum += weights[abs(t)] * pick(rows[reach + t], x + LANES, out.width);
            }
            STORE(sum, tall + i * WIDTH);
        }
        for (int i = 0; i < count; i++) {
            const float *centre = tall + i * WIDTH;
            vfloat sum = weights[0] * LOAD(centre);
            for (int t = 1; t <= reach; t++) sum += weights[t] * (LOAD(centre - t) + LOAD(centre + t));
            put(out, plane, left + i * WIDTH, y, sum);
        }
    }
}
