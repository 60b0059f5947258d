/* Four doubles in one or two packs. GCC keeps these in registers, which it does not for a vector wider than one. */
#ifndef STOPLINE_QUAD_H
#define STOPLINE_QUAD_H

#include "pack.h"

#define QUAD_PACKS (4 / PACK_SIZE)

typedef struct {
    pack part[QUAD_PACKS];
} quad;

static inline quad quad_of(double a, double b, double c, double d)
{
#if QUAD_PACKS == 1
    return (quad){{{a, b, c, d}}};
#else
    return (quad){{{a, b}, {c, d}}};
#endif
}

static inline double quad_at(quad a, int j)
{
    return a.part[j / PACK_SIZE][j % PACK_SIZE];
}

static inline quad quad_load(const double *values)
{
    quad a;
    for (int p = 0; p < QUAD_PACKS; p++)
        a.part[p] = *(const pack *)(values + p * PACK_SIZE);
    return a;
}

static inline void quad_store(double *values, quad a)
{
    for (int p = 0; p < QUAD_PACKS; p++)
        PACK(values + p * PACK_SIZE) = a.part[p];
}

static inline quad quad_scaled(quad a, double factor)
{
    for (int p = 0; p < QUAD_PACKS; p++)
        a.part[p] *= factor;
    return a;
}

/* sum + a * factor */
static inline quad quad_add_scaled(quad sum, quad a, double factor)
{
    for (int p = 0; p < QUAD_PACKS; p++)
        sum.part[p] += a.part[p] * factor;
    return sum;
}

/* sum - a * factor */
static inline quad quad_less_scaled(quad sum, quad a, double factor)
{
    for (int p = 0; p < QUAD_PACKS; p++)
        sum.part[p] -= a.part[p] * factor;
    return sum;
}

/* Add the terms of the dot product of a and b to those in `sum`. */
static inline pack quad_add_dot(pack sum, quad a, quad b)
{
    for (int p = 0; p < QUAD_PACKS; p++)
        sum += a.part[p] * b.part[p];
    return sum;
}

static inline quad quad_times(quad a, quad b)
{
    for (int p = 0; p < QUAD_PACKS; p++)
        a.part[p] *= b.part[p];
    return a;
}

/* The sum of each of four packs. */
static inline quad quad_of_sums(const pack a[4])
{
#if QUAD_PACKS == 1
    const pack low = (pack){a[0][0], a[1][0], a[0][2], a[1][2]} + (pack){a[0][1], a[1][1], a[0][3], a[1][3]};
    const pack high = (pack){a[2][0], a[3][0], a[2][2], a[3][2]} + (pack){a[2][1], a[3][1], a[2][3], a[3][3]};
    return (quad){{(pack){low[0], low[1], high[0], high[1]} + (pack){low[2], low[3], high[2], high[3]}}};
#else
    return quad_of(pack_sum(a[0]), pack_sum(a[1]), pack_sum(a[2]), pack_sum(a[3]));
#endif
}

#endif
