// Separable filters, whose taps come from the host: box, tent and nearest alike.
// Output i is the sum over t of weights[t][i] * input[first[i] + t], with the edges repeated,
// or across a panorama's seam. `first` never falls.

kernel void filter_down(IMAGE(out), IMAGE(source), global const int *first, global const float *weights,
                        int weights_stride, int taps) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2);
    if (taps == 1) {
        const int from = clamped(first[y], source.height - 1);
        EACH_COLUMN(x, out.width) put(out, plane, x, y, weights[y] * get(source, plane, x, from));
        return;
    }
    // Four rows at a time, so that a tall filter streams through memory rather than down columns.
    for (int tap = 0; tap < taps; tap += 4) {
        int from[4];
        float weight[4];
        for (int i = 0; i < 4; i++) {
            int t = lesser(tap + i, taps - 1);
            from[i] = clamped(first[y] + t, source.height - 1);
            weight[i] = tap + i < taps ? weights[t * weights_stride + y] : 0.0f;
        }
        EACH_COLUMN(x, out.width) {
            vfloat sum = tap ? get(out, plane, x, y) : (vfloat)0.0f;
            UNROLLED for (int i = 0; i < 4; i++) sum += weight[i] * get(source, plane, x, from[i]);
            put(out, plane, x, y, sum);
        }
    }
}

kernel void filter_across(IMAGE(out), IMAGE(source), global const int *first, global const float *weights,
                          int weights_stride, int taps, int wraps) {
    OPEN(out); OPEN(source);
    const int top = get_global_id(1), plane = get_global_id(2), last = source.width - 1;
    if (top % ROWS) return;
#define EACH_LINE UNROLLED for (int i = 0; i < ROWS; i++)
    global const float *lines[ROWS];
    EACH_LINE lines[i] = row(source, plane, lesser(top + i, out.height - 1));
    EACH_COLUMN(x, out.width) {
        vfloat sums[ROWS];
        EACH_LINE sums[i] = 0.0f;
        for (int t = 0; t < taps; t++) {
            const vfloat weight = LOAD(weights + t * weights_stride + x);
            const int low = first[x] + t, high = first[x + WIDTH - 1] + t, crosses = wraps && (low < 0 || high > last);
            vint column = LOAD(first + x) + t;
            while (crosses && ANY(column < 0 || column > last))
                column = column < 0 ? column + source.width : column > last ? column - source.width : column;
            column = index_within(column, last);
            const int from = clamped(low, last) & -WIDTH, to = clamped(high, last);
            if (crosses || to - from >= MOST_PERMUTED * WIDTH) {
                const indices at = {column};
                EACH_LINE sums[i] += weight * gather_from(lines[i], &at);
            } else for (int u = from; u <= to; u += WIDTH) {
                const vint is_here = (column & -WIDTH) == u;
                EACH_LINE sums[i] = is_here ? sums[i] + weight * ONE_OF_VECTOR(lines[i] + u, column) : sums[i];
            }
        }
        EACH_LINE if (top + i < out.height) put(out, plane, x, top + i, sums[i]);
    }
}
