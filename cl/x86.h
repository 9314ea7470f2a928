// The helpers of common.h that have a faster form with AVX2 or AVX-512. All code for one instruction set is here.
//
// It is built only with the option X86, which a device gets once it has given right answers with it.

#ifdef X86

#if WIDTH == 16 && defined(__AVX512F__)

// Without this, the compiler splits each vector in two.
#define kernel __kernel __attribute__((min_vector_width(512)))
#define SIGNS(mask) __builtin_ia32_cvtd2mask512(mask)
#define PERMUTE __builtin_ia32_permvarsf512
#define REPEATED(eight) (float16)(eight, eight)
#define ROUGH_INVERSE(v) __builtin_ia32_rcp14ps512_mask(v, (float16)0.0f, 0xffff)
#define ROUGH_INVERSE_ROOT(v) __builtin_ia32_rsqrt14ps512_mask(v, (float16)0.0f, 0xffff)
#define WIDEN_HALVES(bits) __builtin_ia32_vcvtph2ps512_mask(as_short16(bits), (float16)0.0f, 0xffff, 4)

#elif WIDTH == 8 && defined(__AVX2__) && defined(__F16C__)

#define SIGNS(mask) __builtin_ia32_movmskps256(as_float8(mask))
#define PERMUTE __builtin_ia32_permvarsf256
#define REPEATED(eight) (eight)
#define ROUGH_INVERSE(v) __builtin_ia32_rcpps256(v)
#define ROUGH_INVERSE_ROOT(v) __builtin_ia32_rsqrtps256(v)
#define WIDEN_HALVES(bits) __builtin_ia32_vcvtph2ps256(as_short8(bits))

#else
#error "this device lacks the instructions"
#endif

// PoCL's vload reads a wide vector in several parts, and on AMD's processors it is a call.
#define LOADER(name, vector, space, type) \
    static inline __attribute__((always_inline, overloadable)) vector name(const space type *p) { \
        typedef vector loose __attribute__((aligned(1))); \
        return *(const space loose *)p; \
    }
#define WHOLE(space, type) LOADER(load_whole, VECTOR(type), space, type)
WHOLE(global, uchar) WHOLE(global, ushort) WHOLE(global, int) WHOLE(global, float)
WHOLE(constant, float) WHOLE(private, float)
LOADER(load_two, float2, global, float) LOADER(load_eight, float8, global, float)

#define FETCH(p) __builtin_prefetch(p)
// As swizzles, these are stored in parts, and a load of the whole vector then has to wait.
#undef FIRST_WOVEN
#undef SECOND_WOVEN
#define WOVEN_FIRST(n) n / 2 + n % 2 * WIDTH
#define WOVEN_SECOND(n) WIDTH / 2 + WOVEN_FIRST(n)
#define FIRST_WOVEN(evens, odds) __builtin_shufflevector(evens, odds, EACH_LANE(WOVEN_FIRST))
#define SECOND_WOVEN(evens, odds) __builtin_shufflevector(evens, odds, EACH_LANE(WOVEN_SECOND))
#define LOAD(p) load_whole(p)
#define LOAD_TWO(p) load_two(p)
#define ANY(mask) (SIGNS(mask) != 0)
#define ONE_OF_EIGHT(table, i) PERMUTE(REPEATED(load_eight(table)), i)
#define ONE_OF_VECTOR(table, i) PERMUTE(LOAD(table), i)
#define MOST_PERMUTED (WIDTH * 3 / 4)

#endif
