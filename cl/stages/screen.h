// The end of an operator's last kernel: clip, gamma, Y'CbCr and dither, fused into the same pass.
// The NumPy reference is stages/screen.py.
//
// Build options: CODING is LINEAR, RGB or YUV; DEPTH is 8 or 10; HALF_ROWS is 1 for 4:2:0, 0 for 4:2:2.
// With IS_PQ, Y'CbCr is that of HDR10.
// A last kernel is built once for each encoding, so a file that has others too tells them apart by CODING.
//
//     kernel void example(SCREEN, ...) { EACH_ROW(s) EACH_PIXEL(s) show(&s, colour_at(s.x, s.y)); }
//
// A work-item fills a tile of two rows, and then encodes it. Two short loops keep a CPU busier than one
// long one, and the tile has the pixels whose chroma is averaged.

#include "stages/light.h"

#ifdef CODING

#define LINEAR 0
#define RGB 1
#define YUV 2

#if CODING == LINEAR
typedef float code;
#elif DEPTH == 8
typedef uchar code;
typedef VECTOR(uchar) vcode;
#define TO_CODE(v) VECTOR(convert_uchar)(TO_INT(v))
#else
typedef ushort code;
typedef VECTOR(ushort) vcode;
#define TO_CODE(v) VECTOR(convert_ushort)(TO_INT(v))
#endif

#define TILE (2 * RUN)  // vectors in a row of a tile

typedef struct {
    global code *planes;
    int width, height, rows, pitch;  // the picture, and the memory of its first plane
    global const float *gamma;       // for `apply_gamma`, or with IS_PQ the matrix into BT.2020
    constant float *dither;          // 8 rows of 16 offsets between 0 and 1, and then 8 for chroma
    float2 aperture;                 // 1 / the radii of a fisheye's image circle in pixels, or 0
    colour *tile;
    int left, right, line, i, x, y;  // i counts the vectors of a row of the tile
} screen;

#define SCREEN \
    global code *screen_planes, int screen_width, int screen_height, int screen_rows, int screen_pitch, \
    global const float *screen_gamma, constant float *screen_dither, float aperture_x, float aperture_y

// Below the picture's last row, y stays on it, which pads an odd height.
#define EACH_ROW(s) \
    colour screen_tile[2 * TILE]; \
    for (screen s = {screen_planes, screen_width, screen_height, screen_rows, screen_pitch, screen_gamma, \
                     screen_dither, (float2)(aperture_x, aperture_y), screen_tile, get_global_id(0) * TILE * WIDTH}; \
         s.right = lesser(s.left + TILE * WIDTH, s.width), s.left < s.width; \
         encode_tile(&s), s.left += get_global_size(0) * TILE * WIDTH) \
        for (s.line = 0; s.y = lesser(line_y(s.line), s.height - 1), s.line < 2; s.line++)

#define EACH_PIXEL(s) for (s.i = 0, s.x = s.left; s.x < s.right; s.i++, s.x += WIDTH)

INLINE int line_y(int line) { return (int)get_global_id(1) * 2 + line; }

// Give the linear display values at s.x, s.y.
INLINE void show(screen *s, colour c) { s->tile[s->line * TILE + s->i] = c; }
// What was given there, for a kernel that goes over the row again.
INLINE colour shown(screen *s) { return s->tile[s->line * TILE + s->i]; }

// Give the light itself for all of this row of the tile.
INLINE void show_light(screen *s, const any_light *light) {
    read_run(s->tile + s->line * TILE, light, s->left, s->y, (s->right - s->left + WIDTH - 1) / WIDTH);
}

// v^(1/gamma), with v held between 0 and 1: a factor for each half of the exponent's bits, and a cubic of the mantissa.
INLINE vfloat apply_gamma(vfloat v, global const float *terms) {
    const vint bits = BITS_OF(within(v, 0x1p-63f, 1.0f));
    const vfloat m = FROM_BITS((bits & 0x7fffff) | 0x3f800000);
    const vfloat by_exponent = ONE_OF_EIGHT(terms, bits >> 23) * ONE_OF_EIGHT(terms + 8, bits >> 26);
    return by_exponent * (((m + terms[16]) * m + terms[17]) * m + terms[18]);
}

#ifdef IS_PQ

#define RED_LUMA 0.2627f
#define BLUE_LUMA 0.0593f

// SMPTE ST 2084, of one row of the matrix.
INLINE vfloat apply_pq(colour c, global const float *weights) {
    const vfloat power = fast_pow(weights[0] * c.r + weights[1] * c.g + weights[2] * c.b, 0.1593017578125f);
    return fast_pow((0.8359375f + 18.8515625f * power) / (1.0f + 18.6875f * power), 78.84375f);
}

INLINE colour signal(screen *s, colour c) {
    c = unit_colour(c);
    return (colour){apply_pq(c, s->gamma), apply_pq(c, s->gamma + 3), apply_pq(c, s->gamma + 6)};
}

#else

#define RED_LUMA 0.2126f
#define BLUE_LUMA 0.0722f

INLINE colour signal(screen *s, colour c) {
    if (CODING == LINEAR) return unit_colour(c);
    return (colour){apply_gamma(c.r, s->gamma), apply_gamma(c.g, s->gamma), apply_gamma(c.b, s->gamma)};
}

#endif

INLINE void write_codes(screen *s, int plane, int x, int y, vfloat v) {
    const int halved = CODING == YUV && plane, rows = s->rows >> (halved & HALF_ROWS), pitch = s->pitch >> halved;
    if (y >= rows) return;
    global code *at = s->planes + (plane ? (size_t)s->rows * s->pitch + (size_t)(plane - 1) * rows * pitch : 0);
    at += (size_t)y * pitch + x;
#if CODING == LINEAR
    *(global vfloat *)at = v;
#else
    *(global vcode *)at = TO_CODE(v + LOAD(s->dither + (8 * halved + (y & 7)) * 16 + (x & (16 - WIDTH))));
#endif
}

static void black_outside_aperture(colour *tile, int left, int right, float2 centre, float2 aperture, int y) {
    const float v = (y + 0.5f - centre.y) * aperture.y;
    for (int x = left; x < right; x += WIDTH, tile++) {
        vfloat u = (TO_FLOAT(x + LANES) + 0.5f - centre.x) * aperture.x;
        *tile = times(*tile, u * u + v * v <= 1.0f ? (vfloat)1.0f : (vfloat)0.0f);
    }
}

// Fill a row of a tile to a whole pair of vectors with its last pixel, which pads an odd width.
static void repeat_edge(colour *tile, int pixels) {
    const int last = (pixels - 1) / WIDTH, lane = (pixels - 1) % WIDTH;
    const colour c = tile[last], edge = {lane_of(c.r, lane), lane_of(c.g, lane), lane_of(c.b, lane)};
    const vint is_past = LANES > lane;
    tile[last | 1] = edge;
    tile[last] = (colour){is_past ? edge.r : c.r, is_past ? edge.g : c.g, is_past ? edge.b : c.b};
}

// In limited range.
INLINE void write_yuv(screen *s) {
    const float step = 1 << (DEPTH - 8);
    for (int line = 0; line < 2; line++) {
        colour *tile = s->tile + line * TILE;
        if ((s->right - s->left) % (2 * WIDTH)) repeat_edge(tile, s->right - s->left);
        const int count = ((s->right - s->left + 2 * WIDTH - 1) & -2 * WIDTH) / WIDTH;
        for (int i = 0; i < count; i++) tile[i] = signal(s, tile[i]);
        for (int i = 0, x = s->left; i < count; i++, x += WIDTH, tile++) {
            const colour c = *tile;
            vfloat luma = RED_LUMA * c.r + (1.0f - RED_LUMA - BLUE_LUMA) * c.g + BLUE_LUMA * c.b;
            write_codes(s, 0, x, line_y(line), 16.0f * step + 219.0f * step * luma);
            tile->b = c.b - luma;
            tile->r = c.r - luma;
        }
    }
    for (int line = 0; line < 2 - HALF_ROWS; line++) {
        const colour *upper = s->tile + line * TILE, *lower = upper + HALF_ROWS * TILE;
        for (int x = s->left; x < s->right; x += 2 * WIDTH, upper += 2, lower += 2) {
            colour left = plus(upper[0], lower[0]), right = plus(upper[1], lower[1]);
            vfloat cb = EVENS(left.b, right.b) + ODDS(left.b, right.b);
            vfloat cr = EVENS(left.r, right.r) + ODDS(left.r, right.r);
            write_codes(s, 1, x / 2, line_y(line) >> HALF_ROWS, 128.0f * step + 28.0f * step / (1.0f - BLUE_LUMA) * cb);
            write_codes(s, 2, x / 2, line_y(line) >> HALF_ROWS, 128.0f * step + 28.0f * step / (1.0f - RED_LUMA) * cr);
        }
    }
}

INLINE void write_rgb(screen *s) {
    for (int line = 0; line < 2; line++) {
        const colour *tile = s->tile + line * TILE;
        for (int x = s->left; x < s->right; x += WIDTH, tile++) {
            colour c = times(signal(s, *tile), CODING == RGB ? 255.0f : 1.0f);
            write_codes(s, 0, x, line_y(line), c.r);
            write_codes(s, 1, x, line_y(line), c.g);
            write_codes(s, 2, x, line_y(line), c.b);
        }
    }
}

INLINE void encode_tile(screen *s) {
    const float2 centre = 0.5f * (float2)(s->width, s->height);
    for (int line = 0; line < 2 && s->aperture.x > 0.0f; line++)
        black_outside_aperture(s->tile + line * TILE, s->left, s->right, centre, s->aperture,
                               lesser(line_y(line), s->height - 1));
    if (CODING == YUV) write_yuv(s);
    else write_rgb(s);
}

#endif
