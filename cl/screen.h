// The end of an operator's last kernel: clip, gamma, Y'CbCr and dither, fused into the same pass.
// The NumPy twin is compute/encoding.py.
//
// Build options: CODING is LINEAR, RGB or YUV; DEPTH is 8 or 10; HALF_ROWS is 1 for 4:2:0, 0 for 4:2:2.
//
//     kernel void example(SCREEN, ...) { EACH_PIXEL(s) show(&s, colour_at(s.x, s.y)); }
//
// A work-item visits blocks of two vectors by two rows, corner by corner, to average their chroma.
// Past the picture's edge x and y stay on the edge, which pads odd sizes.

#define LINEAR 0
#define RGB 1
#define YUV 2

#if CODING == LINEAR
typedef float code;
#elif DEPTH == 8
typedef uchar code;
#define TO_CODE(v) VECTOR(convert_uchar)(TO_INT(v))
#else
typedef ushort code;
#define TO_CODE(v) VECTOR(convert_ushort)(TO_INT(v))
#endif

typedef struct {
    global code *planes;
    int width, height, rows;  // the picture, and the rows of each plane
    float power;              // 1 / gamma
    constant float *dither;   // 8 by 8 offsets between 0 and 1
    float2 aperture;          // 1 / the radii of a fisheye's image circle in pixels, or 0
    int block, corner, x, y;
    vfloat left_cb, left_cr, cb, cr;
} screen;

#define SCREEN \
    global code *screen_planes, int screen_width, int screen_height, int screen_rows, float screen_power, \
    constant float *screen_dither, float aperture_x, float aperture_y

#define EACH_PIXEL(s) \
    for (screen s = {screen_planes, screen_width, screen_height, screen_rows, screen_power, screen_dither, \
                     (float2)(aperture_x, aperture_y), get_global_id(0) * 2 * WIDTH}; \
         s.block < s.width; s.block += get_global_size(0) * 2 * WIDTH) \
        for (s.corner = 0; visit_corner(&s); s.corner++)

INLINE int corner_x(screen *s) { return s->block + (s->corner & 1) * WIDTH; }
INLINE int corner_y(screen *s) { return (int)get_global_id(1) * 2 + (s->corner >> 1); }

INLINE bool visit_corner(screen *s) {
    s->x = min(corner_x(s), (s->width - 1) & -WIDTH);
    s->y = min(corner_y(s), s->height - 1);
    return s->corner < 4;
}

INLINE void write_codes(screen *s, int plane, int x, int y, vfloat v) {
    global code *at = s->planes + ((size_t)plane * s->rows + y) * PITCH(s->width) + x;
#if CODING == LINEAR
    if (y < s->rows) STORE(v, at);
#else
    STORE(TO_CODE(v + LOAD(s->dither + (y & 7) * 8 + (x & 7))), at);
#endif
}

// Fill the lanes that hang over the right edge with the last pixel.
INLINE vfloat repeat_edge(screen *s, vfloat v) {
    float lanes[WIDTH];
    STORE(v, lanes);
    return corner_x(s) + LANES < s->width ? v : (vfloat)lanes[(s->width - 1) & (WIDTH - 1)];
}

// ITU-R BT.709, limited range.
INLINE void write_yuv(screen *s, colour c) {
    const float step = 1 << (DEPTH - 8);
    vfloat luma = luminance(c);
    write_codes(s, 0, corner_x(s), corner_y(s), 16.0f * step + 219.0f * step * luma);

    vfloat cb = c.b - luma, cr = c.r - luma;
    if (!(s->corner & 1)) {
        s->left_cb = cb;
        s->left_cr = cr;
        return;
    }
    cb = EVENS(s->left_cb, cb) + ODDS(s->left_cb, cb);
    cr = EVENS(s->left_cr, cr) + ODDS(s->left_cr, cr);
    if (HALF_ROWS && s->corner == 1) {
        s->cb = cb;
        s->cr = cr;
        return;
    }
    if (HALF_ROWS) {
        cb = 0.5f * (cb + s->cb);
        cr = 0.5f * (cr + s->cr);
    }
    int x = s->block / 2, y = corner_y(s) >> HALF_ROWS;
    write_codes(s, 1, x, y, 128.0f * step + 112.0f * step / 1.8556f * cb);
    write_codes(s, 2, x, y, 128.0f * step + 112.0f * step / 1.5748f * cr);
}

// Write linear display values at the present corner.
INLINE void show(screen *s, colour c) {
    c = (colour){unit(c.r), unit(c.g), unit(c.b)};
    if (s->aperture.x > 0.0f) {
        vfloat u = (TO_FLOAT(s->x + LANES) + 0.5f - 0.5f * s->width) * s->aperture.x;
        float v = (s->y + 0.5f - 0.5f * s->height) * s->aperture.y;
        c = times(c, u * u + v * v <= 1.0f ? (vfloat)1.0f : (vfloat)0.0f);
    }
#if CODING != LINEAR
    c = (colour){fast_pow(c.r, s->power), fast_pow(c.g, s->power), fast_pow(c.b, s->power)};
#endif
#if CODING == YUV
    if (WIDTH > 1 && corner_x(s) + WIDTH > s->width)
        c = (colour){repeat_edge(s, c.r), repeat_edge(s, c.g), repeat_edge(s, c.b)};
    write_yuv(s, c);
#else
    c = times(c, CODING == RGB ? 255.0f : 1.0f);
    write_codes(s, 0, corner_x(s), corner_y(s), c.r);
    write_codes(s, 1, corner_x(s), corner_y(s), c.g);
    write_codes(s, 2, corner_x(s), corner_y(s), c.b);
#endif
}
