// Reading the pyramids of stages/filters/laplacian.py. Sample i of a level lies on sample 2i of the one below.

// A span is a run that starts on a sample of the coarser level. It is long, as a CPU does not prefetch short
// pieces of many rows.
#define SPAN (WIDTH == 1 ? 2 : 4 * RUN)
#define EACH_SPAN(left, width) \
    for (int left = get_global_id(0) * SPAN * WIDTH; left < (width); left += get_global_size(0) * SPAN * WIDTH)
#define EACH_IN_SPAN(i, x, left, width) for (int i = 0, x = left; i < SPAN && x < (width); i++, x += WIDTH)

#define AHEAD 256  // floats along a row

// A plane of a level, at the size of the one below: row y, from `left` up to `right`. That is filled to an even
// number of vectors, and `left` is a multiple of two. The level repeats its edges, or wraps around.
INLINE void expand(vfloat *span, image coarse, int plane, int left, int right, int y, int wraps) {
    global const float *middle = row(coarse, plane, y / 2), *below = row(coarse, plane, lesser(y / 2 + 1, coarse.height - 1));
    global const float *above = y & 1 ? below : row(coarse, plane, greater(y / 2 - 1, 0));
    const float own = y & 1 ? 0.5f : 0.75f, others = 0.5f - 0.5f * own;
#define ONE_COLUMN(u) (own * middle[u] + others * (above[u] + below[u]))
#define COLUMNS(u) (own * *(global vfloat *)(middle + u) + others * (*(global vfloat *)(above + u) + *(global vfloat *)(below + u)))
    const int last = coarse.width - 1;
    int u = left / 2;
    vfloat earlier = ONE_COLUMN(u ? u - 1 : wraps ? last : 0), here = COLUMNS(u);
    for (; 2 * u < right; u += WIDTH, span += 2) {
        vfloat next = here, after;
        if (u + WIDTH <= last) {
            FETCH(below + u + AHEAD);
            next = COLUMNS(u + WIDTH);
            after = SHIFTED_OUT(here, next);
        } else {
            after = u + LANES < last ? SHIFTED_OUT(here, here) : ONE_COLUMN(wraps ? 0 : last);
        }
        const vfloat even = 0.75f * here + 0.125f * (SHIFTED_IN(earlier, here) + after), odd = 0.5f * (here + after);
        span[0] = FIRST_WOVEN(even, odd);
        span[1] = SECOND_WOVEN(even, odd);
        earlier = here;
        here = next;
    }
}
