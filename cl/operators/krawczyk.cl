// Krawczyk and others (2005), eq. 13 to 15: one walk up the scales fills all three perceptual maps.

#include "stages/screen.h"

// Scale 0 is the picture itself, and the stack holds the others. `to_relative` is key / adapted luminance.
// `damping` has 2^8 key / s^2 for each scale.
kernel void show_krawczyk(SCREEN, IMAGE(light), IMAGE(stack), constant int *table, int scales,
                          float to_relative, constant float *damping, float tolerance,
                          global const float *acuity_scale, float glare_scale, float glare, int color_loss) {
    OPEN(light); OPEN(stack);
    // In cd/m², so that the blurs need no scaling. A stride is how far a scale's step counts toward the glare.
    const float steepness = 5.0f / tolerance;
    float floors[MOST_SCALES], strides[MOST_SCALES];
    for (int i = 0; i < scales - 1; i++) {
        floors[i] = damping[i] / to_relative;
        strides[i] = clamp(glare_scale - i, 0.0f, 1.0f);
    }
    EACH_ROW(s) {
        scale_row rows[MOST_SCALES];
        find_scales(rows, scales - 1, stack, table, s.y);
        vfloat wanted[TILE], result[TILE];
        EACH_PIXEL(s) {
            show(&s, into_gamut(get_colour(light, s.x, s.y)));
            wanted[s.i] = look_up(acuity_scale, luminance(shown(&s)));
        }
        EACH_PIXEL(s) {
            vfloat finer = luminance(shown(&s)), adapted = finer, resolved = finer, scattered = finer;
            vfloat growing = 1.0f, step = 0.0f, to_go = wanted[s.i];
            for (int i = 0; i < scales - 1; i++, to_go -= 1.0f) {
                vfloat coarser = get_scale(rows[i], s.x);
                // A scale is taken if it differs little from the next. The test has a soft edge, for video.
                growing *= unit(5.5f - steepness * (magnitude(coarser - finer) / (floors[i] + finer)));
                adapted += growing * step;
                step = coarser - finer;
                resolved += unit(to_go) * step;
                scattered += strides[i] * step;
                finer = coarser;
            }
            scattered *= to_relative;
            result[s.i] = (resolved * to_relative + glare * scattered * (scattered / (0.9f + scattered)))
                        / (1.0f + adapted * to_relative);
        }
        EACH_PIXEL(s) {
            // A black pixel has no hue, so the light that spreads onto it is grey.
            vfloat level = at_least(luminance(shown(&s)), 1e-20f);
            colour hue = times(plus(shown(&s), grey(1e-20f)), 1.0f / level);
            if (color_loss) hue = mixed(hue, (colour){1.05f, 0.97f, 1.27f}, 0.04f / (0.04f + level));
            show(&s, times(hue, result[s.i]));
        }
    }
}
