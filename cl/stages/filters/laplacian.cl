// Pyramids with the filter 1 4 6 4 1.

#include "stages/filters/laplacian.h"

// For a reduction, a level is mirrored in its edges, or wraps around.
INLINE int mirrored(int i, int count, int wraps) {
    if (i >= 0 && i < count) return i;
    return wraps ? (i + 2 * count) % count : clamped(i < 0 ? lesser(-i, 2 * (count - 1) + i) : 2 * (count - 1) - i, count - 1);
}

#define DOWN_FIVE(read, u) (read(0, u) + read(4, u) + 4.0f * (read(1, u) + read(3, u)) + 6.0f * read(2, u))

kernel void reduce_level(IMAGE(out), IMAGE(source), int wraps) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2), start = get_global_id(0) * WIDTH, width = source.width;
    if (start >= out.width) return;
    global const float *rows[5];
    UNROLLED for (int t = 0; t < 5; t++) rows[t] = row(source, plane, mirrored(2 * y + t - 2, source.height, 0));
#define SINGLE(n, u) rows[n][u]
#define ALIGNED(n, u) *(global vfloat *)(rows[n] + u)
#define ANY_COLUMN(u) DOWN_FIVE(SINGLE, mirrored(u, width, wraps))
    // A work-item's steps follow each other, so each has the columns before it from the last.
    vfloat earlier_evens = ANY_COLUMN(2 * start - 2), earlier_odds = ANY_COLUMN(2 * start - 1);
    vfloat left = DOWN_FIVE(ALIGNED, 2 * start);
    EACH_COLUMN(x, out.width) {
        const int u = 2 * x;
        const vfloat right = u + WIDTH < width ? DOWN_FIVE(ALIGNED, u + WIDTH) : left, evens = EVENS(left, right);
        vfloat odds = ODDS(left, right), after;
        if (u + 2 * WIDTH < width) {
            UNROLLED for (int t = 3; t < 5; t++) FETCH(rows[t] + u + 2 * PITCH(width)), FETCH(rows[t] + u + WIDTH + 2 * PITCH(width));
            left = DOWN_FIVE(ALIGNED, u + 2 * WIDTH);
            after = SHIFTED_OUT(evens, left);
        } else {
            odds = u + 2 * LANES + 1 < width ? odds : ANY_COLUMN(width);
            after = x + LANES + 1 < out.width ? SHIFTED_OUT(evens, evens) : ANY_COLUMN(2 * out.width);
        }
        const vfloat outer = SHIFTED_IN(earlier_evens, evens) + after, inner = SHIFTED_IN(earlier_odds, odds) + odds;
        put(out, plane, x, y, (outer + 4.0f * inner + 6.0f * evens) * (1.0f / 256.0f));
        earlier_evens = evens;
        earlier_odds = odds;
    }
}

kernel void expand_level(IMAGE(out), IMAGE(coarse), int wraps) {
    OPEN(out); OPEN(coarse);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_SPAN(left, out.width) {
        vfloat span[SPAN];
        expand(span, coarse, plane, left, lesser(left + SPAN * WIDTH, out.width), y, wraps);
        EACH_IN_SPAN(i, x, left, out.width) put(out, plane, x, y, span[i]);
    }
}

// The last plane is the mask, and the others are the image times that.
kernel void mask_level(IMAGE(out), IMAGE(source), IMAGE(mask), int planes) {
    OPEN(out); OPEN(source); OPEN(mask);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_COLUMN(x, out.width)
        put(out, plane, x, y, get(mask, 0, x, y) * (plane < planes ? get(source, plane, x, y) : 1.0f));
}

// What a masked level lacks comes from the coarser one, if there is one.
kernel void fill_level(IMAGE(out), IMAGE(masked), int planes, IMAGE(coarser), int has_coarser, int wraps) {
    OPEN(out); OPEN(masked); OPEN(coarser);
    const int y = get_global_id(1), plane = get_global_id(2);
    EACH_SPAN(left, out.width) {
        vfloat span[SPAN];
        if (has_coarser) expand(span, coarser, plane, left, lesser(left + SPAN * WIDTH, out.width), y, wraps);
        EACH_IN_SPAN(i, x, left, out.width) {
            const vfloat own = get(masked, plane, x, y), known = get(masked, planes, x, y);
            put(out, plane, x, y, has_coarser ? own + (1.0f - known) * span[i] : own / at_least(known, 1e-20f));
        }
    }
}
