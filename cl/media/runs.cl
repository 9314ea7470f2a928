// The run-length code of Radiance pictures. media/read/pictures/runs.py explains it.

// Unpack `length` bytes from each start into a row of `out`, whose last value becomes the place where they
// end. Bytes move eight at a time, so `data` has eight to spare after `size`, and so has a row.
kernel void unpack_runs(IMAGE(out), global const uchar *data, int size, global const int *starts, int length) {
    OPEN(out);
    if (get_global_id(0) > 0) return;
    global uchar *bytes = (global uchar *)row(out, 0, get_global_id(1));
    int at = starts[get_global_id(1)], done = 0;
    while (done < length && at < size) {
        const int code = data[at++], count = code > 128 ? code - 128 : code, taken = code > 128 ? 1 : code;
        at += taken;
        if (!count || at > size || done + count > length) break;
        const uchar repeated = data[at - 1];
        global const uchar *from = data + at - taken;
        global uchar *to = bytes + done;
        for (int i = 0; i < count; i += 8) {
            uchar eight[8];  // reading them all before any is written lets the compiler join the moves
            UNROLLED for (int n = 0; n < 8; n++) eight[n] = code > 128 ? repeated : from[i + n];
            UNROLLED for (int n = 0; n < 8; n++) to[i + n] = eight[n];
        }
        done += count;
    }
    vstore4(as_uchar4(done == length ? at : at >= size ? -2 : -1), out.width - 1, bytes);
}
