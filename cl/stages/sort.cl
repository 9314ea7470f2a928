// A radix sort by one work-item, for a CPU. The reference is in stages/reduce.py.

#define DIGIT_BITS 11
#define DIGIT(key, place) ((key) >> DIGIT_BITS * (place) & (1 << DIGIT_BITS) - 1)

// Integers in the same order as their floats.
INLINE uint key_of(float v) { return as_uint(v) ^ ((uint)(as_int(v) >> 31) | 0x80000000u); }

INLINE void distribute(global float *into, global const float *values, int count, local uint *starts, int place) {
    _Pragma("unroll 4") for (int i = 0; i < count; i++) into[starts[DIGIT(key_of(values[i]), place)]++] = values[i];
}

kernel void sort_values(IMAGE(out), IMAGE(source)) {
    OPEN(out); OPEN(source);
    local uint starts[3][1 << DIGIT_BITS];  // Mesa's compiler never finishes with a private array of this size
    if (get_global_id(0) || get_global_id(1)) return;
    uint before[3] = {0};
    for (int digit = 0; digit < 1 << DIGIT_BITS; digit++) starts[0][digit] = starts[1][digit] = starts[2][digit] = 0;
    for (int y = 0; y < source.height; y++)
        for (int x = 0; x < source.width; x++) {
            const uint key = key_of(row(source, 0, y)[x]);
            UNROLLED for (int place = 0; place < 3; place++) starts[place][DIGIT(key, place)]++;
        }
    for (int digit = 0; digit < 1 << DIGIT_BITS; digit++)
        UNROLLED for (int place = 0; place < 3; place++) {
            const uint count = starts[place][digit];
            starts[place][digit] = before[place];
            before[place] += count;
        }
    global float *first = row(out, 0, 0), *second = row(out, 0, 1);
    for (int y = 0; y < source.height; y++) distribute(first, row(source, 0, y), source.width, starts[0], 0);
    distribute(second, first, out.width, starts[1], 1);
    distribute(first, second, out.width, starts[2], 2);
    for (int x = 0; x < out.width; x += WIDTH) put(out, 0, x, 1, get(out, 0, x, 0));
}
