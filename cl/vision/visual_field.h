// 10 to the power of `log_elevation` in vision/visual_field.py.
INLINE vfloat field_factor(vfloat eccentricity, vfloat loss, vfloat frequency) {
    const vfloat elevation = 0.043f * eccentricity * root(frequency) + 0.1f * loss;
    return fast_exp2(3.3219281f * at_most(elevation, 6.0f));
}
