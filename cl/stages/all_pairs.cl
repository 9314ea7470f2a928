// Weighted sums over all pairs of a small grid's points. stages/all_pairs.py explains the folding.

// From a point and its three mirror images to their four parities, and back.
INLINE float4 butterfly(float4 v) {
    v = v.xxzz + (float4)(1.0f, -1.0f, 1.0f, -1.0f) * v.yyww;
    return v.xyxy + (float4)(1.0f, 1.0f, -1.0f, -1.0f) * v.zwzw;
}

#define PARITIES(im, plane, y) ((global float4 *)row(im, plane, y))
#define EACH_POINT(x, count) for (int x = get_global_id(0); x < (count); x += get_global_size(0))
#define EACH_PLANE UNROLLED for (int plane = 0; plane < 4; plane++)

kernel void fold_quadrants(IMAGE(out), IMAGE(source)) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), last = source.width - 1;
    EACH_POINT(x, out.width / 4) EACH_PLANE {
        global const float *upper = row(source, plane, y), *lower = row(source, plane, source.height - 1 - y);
        PARITIES(out, plane, y)[x] = butterfly((float4)(upper[x], upper[last - x], lower[x], lower[last - x]));
    }
}

kernel void sum_pairs(IMAGE(out), IMAGE(folded), global const float *weights, int width, int height) {
    OPEN(out); OPEN(folded);
    const int y = get_global_id(1), columns = folded.width / 4, last = width - 1;
    if (y >= folded.height) return;
    EACH_POINT(x, columns) {
        global float4 *weight = (global float4 *)weights + (y * columns + x) * folded.height * columns;
        float4 sums[4] = {0.0f, 0.0f, 0.0f, 0.0f};
        for (int v = 0; v < folded.height; v++, weight += columns)
            for (int u = 0; u < columns; u++) EACH_PLANE sums[plane] += weight[u] * PARITIES(folded, plane, v)[u];
        EACH_PLANE {
            global float *upper = row(out, plane, y), *lower = row(out, plane, height - 1 - y);
            const float4 mirrors = butterfly(sums[plane]);
            upper[x] = mirrors.x, upper[last - x] = mirrors.y, lower[x] = mirrors.z, lower[last - x] = mirrors.w;
        }
    }
}
