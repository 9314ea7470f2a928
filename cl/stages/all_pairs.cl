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

#define POINTS (WIDTH / 4)  // in a vector
#if WIDTH == 16
#define SUM_OF_POINTS(v) ((v).lo.lo + (v).lo.hi + (v).hi.lo + (v).hi.hi)
#elif WIDTH == 8
#define SUM_OF_POINTS(v) ((v).lo + (v).hi)
#else
#define SUM_OF_POINTS(v) 0.0f
#endif

kernel void sum_pairs(IMAGE(out), IMAGE(folded), global const float *weights, int width, int height) {
    OPEN(out); OPEN(folded);
    const int y = get_global_id(1), columns = folded.width / 4, last = width - 1;
    if (y >= folded.height) return;
    EACH_POINT(x, columns) {
        global const float *weight = weights + 4 * (y * columns + x) * folded.height * columns;
        float4 sums[4] = {0.0f, 0.0f, 0.0f, 0.0f};
        vfloat several[4] = {0.0f, 0.0f, 0.0f, 0.0f};
        for (int v = 0; v < folded.height; v++, weight += 4 * columns) {
            int u = 0;
            for (; POINTS && u + POINTS <= columns; u += POINTS) {
                const vfloat own = LOAD(weight + 4 * u);
                EACH_PLANE several[plane] += own * get(folded, plane, 4 * u, v);
            }
            for (; u < columns; u++) EACH_PLANE sums[plane] += ((global float4 *)weight)[u] * PARITIES(folded, plane, v)[u];
        }
        EACH_PLANE {
            global float *upper = row(out, plane, y), *lower = row(out, plane, height - 1 - y);
            const float4 mirrors = butterfly(sums[plane] + SUM_OF_POINTS(several[plane]));
            upper[x] = mirrors.x, upper[last - x] = mirrors.y, lower[x] = mirrors.z, lower[last - x] = mirrors.w;
        }
    }
}
