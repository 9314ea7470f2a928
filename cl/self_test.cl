// The helpers of x86.h that not every job has, for pipeline/self_test.py.

kernel void try_helpers(IMAGE(out), global const ushort *halves, global const float *table) {
    OPEN(out);
    EACH_COLUMN(x, out.width) put(out, 0, x, 0, WIDEN_HALVES(LOAD(halves + x)) + ONE_OF_EIGHT(table, TO_INT(LOAD(halves + x))));
}
