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
        if (is_inside && taps == 2) {
            const pair both = pair_at(values, start);
            sum = LOAD(weights + x) * both.first + LOAD(weights + weights_stride + x) * both.second;
        } else if (is_inside) {
            const indices at = {start};
            for (int t = 0; t < taps; t++) sum += LOAD(weights + t * weights_stride + x) * gather_from(values + t, &at);
        } else {
            for (int t = 0; t < taps; t++) {
                const vint column = wraps ? ((start + t) % source.width + source.width) % source.width : start + t;
                sum += LOAD(weights + t * weights_stride + x) * pick(values, column, source.width);
            }
        }
        put(out, plane, x, y, sum);
    }
}

// A quarter turn or a mirror: the source's rows and columns are swapped first, then reversed.
kernel void reorient(IMAGE(out), IMAGE(source), int swap, int flip_x, int flip_y) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2), pitch = PITCH(source.width);
    const int v = flip_y ? out.height - 1 - y : y;
    EACH_COLUMN(x, out.width) {
        vint u = index_within(flip_x ? out.width - 1 - x - LANES : x + LANES, out.width - 1);
        vint i = swap ? u * pitch + v : v * pitch + u;
        put(out, plane, x, y, GATHER(float, row(source, plane, 0), i));
    }
}
