// The run-length code of Radiance pictures. media/read/runs.py explains it.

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
        const uchar8 repeated = data[at - 1];
        for (int i = 0; i < count; i += 8)
            STORE_BYTES(code > 128 ? repeated : LOAD_BYTES(data + at - count + i), bytes + done + i);
        done += count;
    }
    vstore4(as_uchar4(done == length ? at : at >= size ? -2 : -1), out.width - 1, bytes);
}
