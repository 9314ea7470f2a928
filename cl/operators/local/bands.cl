// The gain of each band of detail. operators/local/bands.py explains it, and vision/contrast.py the formulas.

#include "operators/local/bands.h"
#include "vision/visual_field.h"

enum { RAISED, SLOPES, TERMS };
enum { AGE_FACTOR, ANCHOR, CONTRAST_LOSS, ACUITY_LOSS, HIGHEST, BLACK, LN_RANGE };
enum { SLOPE, DRAWN_VEIL, WHOLE_VEIL, PIXELS_A_DEGREE, ECCENTRICITY, FIELD_LOSS, LOG2_GROUND };

#define LOWEST 0.5f
#define AMPLITUDE 3.3f
#define LOG2_OF_10 3.3219281f

kernel void find_conditions(IMAGE(out), IMAGE(level), IMAGE(veils), IMAGE(field), IMAGE(tables)) {
    OPEN(out); OPEN(level); OPEN(veils); OPEN(field); OPEN(tables);
    const int y = get_global_id(1);
    EACH_COLUMN(x, out.width) {
        put(out, SLOPE, x, y, look_up(row(tables, 0, SLOPES), get(level, SCENE, x, y) + get(veils, 0, x, y)));
        put(out, DRAWN_VEIL, x, y, get(veils, 0, x, y));
        const vfloat veil = get(veils, 1, x, y) + get(field, 3, x, y);
        put(out, WHOLE_VEIL, x, y, veil);
        put(out, LOG2_GROUND, x, y, fast_log2(at_least(get(level, SCENE, x, y) + veil, 1e-9f)));
        UNROLLED for (int i = 0; i < 3; i++) put(out, PIXELS_A_DEGREE + i, x, y, get(field, i, x, y));
    }
}

// Through 1 2 1 each way. Each row of the output shares a row of squares with the next.
kernel void band_energies(IMAGE(out), IMAGE(level), IMAGE(coarser), int wraps) {
    OPEN(out); OPEN(level); OPEN(coarser);
    const int top = get_global_id(1), plane = get_global_id(2) ? SCENE : TONE;
    if (top % ROWS) return;
    EACH_SPAN(first, out.width) {
        // The columns are smoothed first, from two vectors before this span.
        vfloat tall[2 * SPAN + 2], smooth[2 * SPAN + 2];
        const int left = greater(2 * (first - WIDTH), 0), right = lesser(2 * (first + SPAN * WIDTH), level.width);
        for (int y = 2 * top - 1; y < 2 * lesser(top + ROWS, out.height); y++) {
            const int line = clamped(y, level.height - 1);
            expand(smooth, coarser, plane, left, right, line, wraps);
#define EACH_SQUARE(statement) \
            for (int i = 0, x = left; x < right; i++, x += WIDTH) { \
                FETCH(row(level, plane, line) + x + PITCH(level.width)); \
                const vfloat band = get(level, plane, x, line) - smooth[i], square = band * band; \
                statement; \
            }
            if (y < 2 * top) EACH_SQUARE(tall[i] = square)
            else if (!(y & 1)) EACH_SQUARE(tall[i] += 2.0f * square)
            else {
                EACH_SQUARE(smooth[i] = tall[i] + square; tall[i] = square)
                const vfloat *two = first ? smooth + 2 : smooth;
                vfloat earlier = first ? smooth[1] : lane_of(smooth[0], 0);
                EACH_IN_SPAN(i, x, first, out.width) {
                    const vfloat on = EVENS(two[2 * i], two[2 * i + 1]);
                    const vfloat after = 2 * (x + LANES) + 1 < level.width ? ODDS(two[2 * i], two[2 * i + 1]) : on;
                    put(out, get_global_id(2), x, y / 2, (SHIFTED_IN(earlier, after) + 2.0f * on + after) * (1.0f / 16.0f));
                    earlier = after;
                }
            }
        }
    }
}

INLINE vfloat gabor_threshold(vfloat frequency, vfloat level) {
    const vfloat squared = frequency * frequency, noise = 1.0f + 0.1296f / squared + (0.02f + 1.6f * squared) / level;
    return 0.0071f * (1.0f + squared * (1.0f / 20.25f)) * root(noise * root(1.0f + at_most(level, 1e4f) * (1.0f / 160.0f)));
}

// In cd/m2.
INLINE vfloat scene_threshold(vfloat centre, vfloat light, image conditions, image tables, int x, int y) {
    global const float *terms = row(tables, 0, TERMS);
    const vfloat frequency = at_least(centre, LOWEST), retinal = light + get(conditions, WHOLE_VEIL, x, y);
    const vfloat young = gabor_threshold(frequency, retinal);
    vfloat by_age = 1.0f, by_scores = terms[CONTRAST_LOSS];
    if (terms[AGE_FACTOR] != 1.0f) {
        const vfloat day = smooth_step(0.5f, 2.0f, fast_log2(at_most(retinal, terms[ANCHOR])) * (1.0f / LOG2_OF_10));
        by_age = fast_exp2(fast_log2(terms[AGE_FACTOR]) * (1.0f - day * 5.0f / (frequency + 5.0f)));
    }
    if (terms[ACUITY_LOSS] != 1.0f)
        by_scores *= gabor_threshold(at_least(centre * terms[ACUITY_LOSS], LOWEST), retinal) / young;
    const vfloat by_both = terms[AGE_FACTOR] > 1.0f ? at_least(by_age, by_scores) : by_age * by_scores;
    const vfloat loss = get(conditions, FIELD_LOSS, x, y);
    vfloat by_field = field_factor(get(conditions, ECCENTRICITY, x, y), 0.0f, centre);
    if (ANY(loss > 0.0f)) {
        const vfloat ground = at_most(at_least(fast_exp2(get(conditions, LOG2_GROUND, x, y)), terms[ANCHOR]), retinal);
        const vfloat share = ground * gabor_threshold(frequency, ground) / (retinal * young);
        by_field *= 1.0f + (fast_exp2(0.1f * LOG2_OF_10 * loss) - 1.0f) * share;
    }
    return retinal * young * by_both * look_up(row(tables, 0, RAISED), light) * by_field;
}

kernel void find_gains(IMAGE(out), IMAGE(level), IMAGE(energies), IMAGE(conditions), IMAGE(tables), float cycles) {
    OPEN(out); OPEN(level); OPEN(energies); OPEN(conditions); OPEN(tables);
    const int y = get_global_id(1);
    global const float *terms = row(tables, 0, TERMS);
    EACH_COLUMN(x, out.width) {
        const vfloat tone = get(level, TONE, x, y), light = at_least(get(level, SCENE, x, y), 1e-9f);
        const vfloat per_slope = 1.0f / at_least(get(conditions, SLOPE, x, y), 0.02f);
        const vfloat per_drawn = 1.0f / (light + get(conditions, DRAWN_VEIL, x, y));
        const vfloat centre = at_most(cycles * get(conditions, PIXELS_A_DEGREE, x, y), terms[HIGHEST]);
        const vfloat in_scene = at_most(scene_threshold(centre, light, conditions, tables, x, y) * per_drawn, 1e30f);
        const vfloat on_display = gabor_threshold(at_least(centre, LOWEST), terms[BLACK] * fast_exp2(M_LOG2E_F * tone));

        const vfloat in_picture = root(get(energies, 0, x, y)), uncompressed = in_picture * per_slope;
        const vfloat linear = root(get(energies, 1, x, y)) * per_drawn;
        const vfloat of_halo = uncompressed * get(conditions, DRAWN_VEIL, x, y) * per_drawn;
        const vfloat amplitude = blend(at_most(linear + of_halo, uncompressed), linear, ramp(0.7f, 1.4f, centre));
        const vfloat share = in_scene / at_least(AMPLITUDE * amplitude, in_scene);
        const vfloat matching = blend(at_most(on_display / in_scene, 2.0f), 1.0f, (1.0f - share) * (1.0f - share * share));

        const vfloat gain = matching * (1.0f + (at_most(per_slope, 4.0f) - 1.0f) / (1.0f + 64.0f * uncompressed * uncompressed));
        const vfloat room = at_least(at_most(tone, terms[LN_RANGE] - tone), 0.0f) + 1e-4f, excess = at_least(gain - 1.0f, 0.0f);
        const vfloat crowding = 5.0f * excess * in_picture / room;
        put(out, 0, x, y, at_most(gain, 1.0f) + excess * inverse_root(1.0f + crowding * crowding));
        put(out, 1, x, y, at_most(3.0f * matching, 1.0f));
    }
}

kernel void add_band(IMAGE(out), IMAGE(level), IMAGE(coarser), IMAGE(result), IMAGE(gains), int wraps) {
    OPEN(out); OPEN(level); OPEN(coarser); OPEN(result); OPEN(gains);
    const int y = get_global_id(1);
    EACH_SPAN(left, out.width) {
        colour span[SPAN];
        with_band(span, level, coarser, result, gains, left, lesser(left + SPAN * WIDTH, out.width), y, wraps);
        EACH_IN_SPAN(i, x, left, out.width) put_colour(out, x, y, span[i]);
    }
}
