// Separable filters, whose taps come from the host: box, tent and nearest alike.
// Output i is the sum over t of weights[t][i] * input[first[i] + t], with the edges repeated,
// or across a panorama's seam.

kernel void filter_down(IMAGE(out), IMAGE(source), global const int *first, global const float *weights,
                        int weights_stride, int taps) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2);
    if (taps == 1) {
        const int from = clamp(first[y], 0, source.height - 1);
        EACH_COLUMN(x, out.width) put(out, plane, x, y, weights[y] * get(source, plane, x, from));
        return;
    }
    // Four rows at a time, so that a tall filter streams through memory rather than down columns.
    for (int tap = 0; tap < taps; tap += 4) {
        int from[4];
        float weight[4];
        for (int i = 0; i < 4; i++) {
            int t = min(tap + i, taps - 1);
            from[i] = clamp(first[y] + t, 0, source.height - 1);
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
    const int y = get_global_id(1), plane = get_global_id(2);
    global const float *values = row(source, plane, y);
    EACH_COLUMN(x, out.width) {
        const vint start = LOAD(first + x);
        vfloat sum = 0.0f;
        const int is_inside = first[x] >= 0 && first[x + WIDTH - 1] + taps <= source.width;
        const indices at = {start};
        if (is_inside && taps == 1 && !ANY(start != first[x] + LANES)) {
            sum = LOAD(weights + x) * LOAD(values + first[x]);
        } else if (is_inside && first[x + WIDTH - 1] < first[x] + (WIDTH > 1 ? 8 : 0)) {
            // In an enlargement, the inputs of a whole vector fit in one.
            for (int t = 0; t < taps; t++)
                sum += LOAD(weights + t * weights_stride + x) * ONE_OF_EIGHT(values + first[x] + t, start - first[x]);
        } else if (is_inside && taps == 2) {
            const pair both = pair_from(values, &at);
            sum = LOAD(weights + x) * both.first + LOAD(weights + weights_stride + x) * both.second;
        } else if (is_inside) {
            for (int t = 0; t < taps; t++) sum += LOAD(weights + t * weights_stride + x) * gather_from(values + t, &at);
        } else {
            for (int t = 0; t < taps; t++) {
                vint column = start + t;
                while (wraps && ANY(column < 0 || column >= source.width))
                    column = column < 0 ? column + source.width : column >= source.width ? column - source.width : column;
                sum += LOAD(weights + t * weights_stride + x) * pick(values, column, source.width);
            }
        }
        put(out, plane, x, y, sum);
    }
}
