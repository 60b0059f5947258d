/* Four doubles at once, by the vector extension of GCC and Clang: one AVX register, or two NEON registers. */
#ifndef STOPLINE_QUAD_H
#define STOPLINE_QUAD_H

typedef double quad __attribute__((vector_size(32), aligned(8)));

#define QUAD(address) (*(quad *)(address))

static inline int whole_quads(int count)
{
    return (count + 3) / 4 * 4;
}

static inline quad quad_of(double value)
{
    return (quad){value, value, value, value};
}

static inline double quad_sum(quad a)
{
    return (a[0] + a[2]) + (a[1] + a[3]);
}

/* The sum of each of four quads. */
static inline quad quad_sums(const quad a[4])
{
    const quad low = (quad){a[0][0], a[1][0], a[0][2], a[1][2]} + (quad){a[0][1], a[1][1], a[0][3], a[1][3]};
    const quad high = (quad){a[2][0], a[3][0], a[2][2], a[3][2]} + (quad){a[2][1], a[3][1], a[2][3], a[3][3]};
    return (quad){low[0], low[1], high[0], high[1]} + (quad){low[2], low[3], high[2], high[3]};
}

static inline quad quad_max(quad a, quad b)
{
    const __typeof__(a > b) first = a > b;
    return (quad)((first & (__typeof__(first))a) | (~first & (__typeof__(first))b));
}

static inline double quad_largest(quad a)
{
    return quad_max(quad_max(a, (quad){a[1], a[0], a[3], a[2]}),
                    quad_max((quad){a[2], a[3], a[0], a[1]}, (quad){a[3], a[2], a[1], a[0]}))[0];
}

#endif
