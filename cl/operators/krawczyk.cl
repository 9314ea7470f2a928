// Krawczyk and others (2005), eq. 13 to 15: one walk up the scales fills all three perceptual maps.

#include "stages/screen.h"

// Eq. 14.
INLINE vfloat highest_part(vfloat y) { return y * (y / (0.9f + y)); }

// Scale 0 is the picture itself, and the stack holds the others. `to_relative` is key / adapted luminance.
// `damping` has 2^8 key / s^2 for each scale. A stride is how far the step after a scale counts toward the
// glare. With `glare`, the stack ends in that glare's skirt.
kernel void show_krawczyk(SCREEN, IMAGE(light), IMAGE(stack), constant int *table, int scales,
                          float to_relative, constant float *damping, float tolerance,
                          global const float *acuity_scale, constant float *strides, float glare,
                          int color_loss) {
    OPEN(light); OPEN(stack);
    const float steepness = 5.0f / tolerance, scattering = glare < 1.0f ? glare : 1.0f;
    float floors[MOST_SCALES];  // in cd/m², so that the blurs need no scaling
    for (int i = 0; i < scales - 1; i++) floors[i] = damping[i] / to_relative;
    EACH_ROW(s) {
        scale_row rows[MOST_SCALES];
        find_scales(rows, scales - 1 + (glare > 0.0f), stack, table, s.y);
        vfloat wanted[TILE], result[TILE], foreign[TILE];
        EACH_PIXEL(s) {
            show(&s, into_gamut(get_colour(light, s.x, s.y)));
            wanted[s.i] = look_up(acuity_scale, luminance(shown(&s)));
        }
        EACH_PIXEL(s) {
            const vfloat own = luminance(shown(&s));
            vfloat finer = own, adapted = own, resolved = own, scattered = own;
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
            if (glare > 0.0f) scattered += strides[scales - 1] * (get_scale(rows[scales - 1], s.x) - finer);
            // A pixel adapts to no more light than reaches it, or each lamp would have a dark rim.
            const vfloat reaching = own + scattering * at_least(scattered - own, 0.0f);
            adapted = at_most(adapted, reaching * (1.025f + 0.075f * unit(own * to_relative - 1.0f)));
            const vfloat added = glare * highest_part(scattered * to_relative), total = resolved * to_relative + added;
            result[s.i] = total / (1.0f + adapted * to_relative);
            foreign[s.i] = unit((added - glare * highest_part(own * to_relative)) / (total + 1e-30f));
        }
        EACH_PIXEL(s) {
            // Light from elsewhere is grey, and a black pixel has no hue.
            vfloat level = at_least(luminance(shown(&s)), 1e-20f);
            colour hue = mixed(times(plus(shown(&s), grey(1e-20f)), 1.0f / level), grey(1.0f), foreign[s.i]);
            if (color_loss) hue = mixed(hue, (colour){1.05f, 0.97f, 1.27f}, 0.04f / (0.04f + level));
            show(&s, times(hue, result[s.i]));
        }
    }
}
