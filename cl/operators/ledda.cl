// Ledda and others (2004): each pixel's cones and rods adapt on their own. operators/ledda/reference.py has the maths.

#include "stages/screen.h"

// The planes of the state: three for cones, three for rods, and the energy of earlier exposure.
enum { SIGMA, TARGET, CLOCK, RECEPTOR_PLANES, ENERGY = 2 * RECEPTOR_PLANES };
// What the host gives for each receptor.
enum { BETA, PER_DARK_UNIT, DARK_END, LIGHT_END, RECEPTOR_CONSTANTS };

#ifndef CODING

// ---- The bilateral filter on a grid over x, y and log luminance. operators/ledda/bilateral.py explains it.
// A plane of the grid has one row for each cell, and one column for each bin.

// Count each cell's samples into its bins. A work-item owns a whole cell, so no two write to one place.
kernel void count_into_grid(IMAGE(out), IMAGE(samples), int bins, int columns, int side,
                            float bins_per_octave, float first_bin) {
    OPEN(out); OPEN(samples);
    if (get_global_id(0) > 0) return;
    const int cell = get_global_id(1), plane = get_global_id(2);
    global float *counts = row(out, plane, cell);
    for (int x = 0; x < bins; x += WIDTH) put(out, plane, x, cell, 0.0f);
    for (int y = cell / columns * side; y < (cell / columns + 1) * side; y++) {
        for (int x = 0; x < side; x += WIDTH) {
            float positions[WIDTH];
            vfloat level = get_near(samples, plane, cell % columns * side + x, y);
            vfloat position = fast_log2(at_least(level, 1e-30f)) * bins_per_octave - first_bin;
            STORE(within(position, 0.0f, bins - 1.01f), positions);
            for (int lane = 0; lane < lesser(WIDTH, side - x); lane++) {
                int bin = (int)positions[lane];
                counts[bin] += 1.0f - (positions[lane] - bin);
                counts[bin + 1] += positions[lane] - bin;
            }
        }
    }
}

// The spatial Gaussian: 5 by 5 cells.
kernel void spread_grid(IMAGE(out), IMAGE(counts), int columns, constant float *taps) {
    OPEN(out); OPEN(counts);
    const int cell = get_global_id(1), plane = get_global_id(2), u = cell % columns, v = cell / columns;
    EACH_COLUMN(x, out.width) {
        vfloat sum = 0.0f;
        for (int j = greater(v - 2, 0); j < lesser(v + 3, out.height / columns); j++)
            for (int i = greater(u - 2, 0); i < lesser(u + 3, columns); i++)
                sum += taps[j - v + 2] * taps[i - u + 2] * get(counts, plane, x, j * columns + i);
        put(out, plane, x, cell, sum);
    }
}

// The Gaussian over intensity. The result is the filtered luminance over the bin's own.
kernel void weigh_grid(IMAGE(out), IMAGE(counts), int reach, constant float *weights, constant float *ratios) {
    OPEN(out); OPEN(counts);
    const int cell = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width) {
        vfloat sum = 0.01f, total = 0.01f;  // an empty bin stands for itself
        for (int i = 0; i <= 2 * reach; i++) {
            vfloat count = weights[i] * get_near(counts, plane, x + i - reach, cell);
            sum += count * ratios[i];
            total += count;
        }
        put(out, plane, x, cell, sum / total);
    }
}

// Each pixel's filtered luminance.
kernel void slice_grid(IMAGE(out), IMAGE(levels), IMAGE(grid), int columns, float bins_per_octave, float first_bin) {
    OPEN(out); OPEN(levels); OPEN(grid);
    const int y = get_global_id(1), plane = get_global_id(2), pitch = PITCH(grid.width), rows = grid.height / columns;
    const between at = rows_at((y + 0.5f) * rows / out.height - 0.5f, rows);
    global const float *above = row(grid, plane, at.above * columns), *below = row(grid, plane, at.below * columns);
    const float cells_per_pixel = (float)columns / out.width;
    EACH_RUN(start, out.width) {
        vint left[RUN], right[RUN];
        vfloat across[RUN], deeper[RUN];
        EACH_IN_RUN(i, x, start, out.width) {
            vfloat level = at_least(get(levels, plane, x, y), 1e-30f);
            vfloat u = within((TO_FLOAT(x + LANES) + 0.5f) * cells_per_pixel - 0.5f, 0.0f, columns - 1.0f);
            vfloat z = within(fast_log2(level) * bins_per_octave - first_bin, 0.0f, grid.width - 1.01f);
            vint column = TO_INT(u), bin = TO_INT(z);
            left[i] = column * pitch + bin;
            right[i] = column < columns - 1 ? left[i] + pitch : left[i];
            across[i] = u - TO_FLOAT(column);
            deeper[i] = z - TO_FLOAT(bin);
        }
        EACH_IN_RUN(i, x, start, out.width) {
            vfloat z = deeper[i];
            vfloat near = blend(interpolate(above, left[i], z), interpolate(below, left[i], z), at.share);
            vfloat far = blend(interpolate(above, right[i], z), interpolate(below, right[i], z), at.share);
            put(out, plane, x, y, at_least(get(levels, plane, x, y), 1e-30f) * blend(near, far, across[i]));
        }
    }
}

// ---- The receptors

#define ALPHA 0.69f
#define MOST_ENERGY 10567.0f

INLINE vfloat steady_sigma(vfloat adaptation, constant float *receptor) {
    return receptor[BETA] * fast_pow(at_least(adaptation, 1e-7f), ALPHA);
}

// What the cones and the rods see.
kernel void receptor_levels(IMAGE(out), IMAGE(light), constant float *rod_weights) {
    OPEN(out); OPEN(light);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        colour c = into_gamut(get_colour(light, x, y));
        put(out, 0, x, y, luminance(c));
        put(out, 1, x, y, at_least(weigh(c, rod_weights), 0.0f));
    }
}

kernel void start_receptors(IMAGE(out), IMAGE(adaptation), constant float *receptors, float exposure) {
    OPEN(out); OPEN(adaptation);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        for (int r = 0; r < 2; r++) {
            vfloat sigma = steady_sigma(get(adaptation, r, x, y), receptors + r * RECEPTOR_CONSTANTS);
            put(out, r * RECEPTOR_PLANES + SIGMA, x, y, sigma);
            put(out, r * RECEPTOR_PLANES + TARGET, x, y, sigma);
            put(out, r * RECEPTOR_PLANES + CLOCK, x, y, 0.0f);
        }
        put(out, ENERGY, x, y, at_most(get(adaptation, 0, x, y) * exposure, MOST_ENERGY));
    }
}

// What is left at `later` of the gap that there was at `clock`: eq. 14 going down, eq. 15 going up.
// `k` is K log2(e).
INLINE vfloat remaining(vfloat gap, vfloat clock, vfloat later, vfloat k, constant float *receptor) {
    const float per_unit = receptor[PER_DARK_UNIT], light_end = receptor[LIGHT_END];
    vfloat dark_floor = fast_exp2(k * (1.0f / receptor[DARK_END]));
    vfloat now = gap > 0.0f ? fast_exp2(k / (1.0f + clock * per_unit)) - dark_floor
                            : light_end - fast_log2(at_least(clock, 1.0f));
    vfloat then = gap > 0.0f ? fast_exp2(k / (1.0f + later * per_unit)) - dark_floor
                             : light_end - fast_log2(at_least(later, 1.0f));
    return unit(then / at_least(now, 1e-20f));
}

// `fast` is the share of any gap that is left after dt, or negative for the paper's own time course.
kernel void adapt_receptors(IMAGE(out), IMAGE(state), IMAGE(adaptation), constant float *receptors,
                            float dt, float fast) {
    OPEN(out); OPEN(state); OPEN(adaptation);
    const int y = get_global_id(1);
    EACH_RUN(start, out.width) {
        vfloat left[RUN], target[RUN];
        vint recovering[RUN];
        for (int r = 0; r < 2; r++) {
            constant float *receptor = receptors + r * RECEPTOR_CONSTANTS;
            const int first = r * RECEPTOR_PLANES;
            EACH_IN_RUN(i, x, start, out.width) {
                vfloat k = (12.0f - 0.0006f * get(state, ENERGY, x, y)) * M_LOG2E_F;
                vfloat clock = get(state, first + CLOCK, x, y);
                vfloat gap = get(state, first + SIGMA, x, y) - get(state, first + TARGET, x, y);
                left[i] = fast >= 0.0f ? (vfloat)fast : remaining(gap, clock, clock + dt, k, receptor);
            }
            EACH_IN_RUN(i, x, start, out.width) target[i] = steady_sigma(get(adaptation, r, x, y), receptor);
            EACH_IN_RUN(i, x, start, out.width) {
                vfloat old_target = get(state, first + TARGET, x, y), later = get(state, first + CLOCK, x, y) + dt;
                vfloat sigma = get(state, first + SIGMA, x, y) * left[i] + old_target * (1.0f - left[i]);
                vfloat old_gap = sigma - old_target, gap = sigma - target[i];
                recovering[i] = old_gap > 0.05f * old_target;
                put(out, first + SIGMA, x, y, sigma);
                put(out, first + TARGET, x, y, target[i]);
                put(out, first + CLOCK, x, y, old_gap * gap > 0.0f ? at_most(later * (old_gap / gap), 1e4f) : 0.0f);
            }
        }
        EACH_IN_RUN(i, x, start, out.width) {
            vfloat seen = fast_pow(get(state, TARGET, x, y) * (1.0f / receptors[BETA]), 1.0f / ALPHA);
            vfloat energy = at_most(get(state, ENERGY, x, y) + seen * dt, MOST_ENERGY);
            put(out, ENERGY, x, y, recovering[i] ? energy : at_most(energy, 2400.0f * seen));
        }
    }
}

#else

// Eq. 12 and 13. R / (1 - R) is (Y / sigma)^n, so the response's exponent cancels.
kernel void show_ledda(SCREEN, IMAGE(light), IMAGE(state), global const float *cone_share,
                       constant float *rod_weights, float gain, int color_loss) {
    OPEN(light); OPEN(state);
    EACH_ROW(s) EACH_PIXEL(s) {
        colour c = into_gamut(get_colour(light, s.x, s.y));
        colour rods = color_loss ? grey(at_least(weigh(c, rod_weights), 0.0f))
                                 : times(c, rod_weights[0] + rod_weights[1] + rod_weights[2]);
        vfloat share = look_up(cone_share, get(state, TARGET, s.x, s.y));
        vfloat cone_gain = gain * share / get(state, SIGMA, s.x, s.y);
        vfloat rod_gain = gain * (1.0f - share) / get(state, RECEPTOR_PLANES + SIGMA, s.x, s.y);
        show(&s, plus(times(c, cone_gain), times(rods, rod_gain)));
    }
}

#endif
