// The bilateral filter on a grid over x, y and log luminance. operators/ledda/bilateral.py explains it.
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
            for (int lane = 0; lane < min(WIDTH, side - x); lane++) {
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
        for (int j = max(v - 2, 0); j < min(v + 3, out.height / columns); j++)
            for (int i = max(u - 2, 0); i < min(u + 3, columns); i++)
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
