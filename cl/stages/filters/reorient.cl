// A quarter turn or a mirror: the source's rows and columns are swapped first, then reversed.
kernel void reorient(IMAGE(out), IMAGE(source), int swap, int flip_x, int flip_y) {
    OPEN(out); OPEN(source);
    const int y = get_global_id(1), plane = get_global_id(2), pitch = PITCH(source.width);
    const int v = flip_y ? out.height - 1 - y : y;
    EACH_COLUMN(x, out.width) {
        vint u = index_within(flip_x ? out.width - 1 - x - LANES : x + LANES, out.width - 1);
        const indices at = {swap ? u * pitch + v : v * pitch + u};
        put(out, plane, x, y, gather_from(row(source, plane, 0), &at));
    }
}
