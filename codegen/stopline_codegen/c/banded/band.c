/* After factorisation, a diagonal tile holds the inverse of L's, and the spare tile holds that inverse transposed. */
#include "band.h"

#include <math.h>
#include <string.h>

static inline band_tile *tile_at(band_matrix band, int row, int column)
{
    return band.tiles + (ptrdiff_t)column * (band.depth + 1) + row;
}

static inline band_tile *spare_tile(band_matrix band, int column)
{
    return tile_at(band, column + band.depth + 1, column);
}

static inline int last_row(band_matrix band, int column)
{
    return column + band.depth < band.size ? column + band.depth : band.size - 1;
}

static inline int first_column(band_matrix band, int row)
{
    return row > band.depth ? row - band.depth : 0;
}

static inline double entry(const band_tile *tile, int row, int column)
{
    return ((const double *)tile)[4 * column + row];
}

static inline quad times(const band_tile *tile, quad x)
{
    return (tile->column[0] * x[0] + tile->column[1] * x[1]) + (tile->column[2] * x[2] + tile->column[3] * x[3]);
}

void stopline_band_clear(band_matrix band, int order)
{
    memset(band.tiles, 0, band_tile_count(band) * sizeof(band_tile));
    for (int i = order; i < 4 * band.size; i++)
        ((double *)band.tiles)[band_row(i) + band_column(band, i)] = 1;
}

/* sum -= a b' */
static inline void subtract_product(quad sum[4], const band_tile *a, const band_tile *b)
{
    for (int inner = 0; inner < 4; inner++)
        for (int column = 0; column < 4; column++)
            sum[column] -= a->column[inner] * entry(b, column, inner);
}

static inline double pivot_inverse(double pivot)
{
    return pivot > 1e-12 ? 1 / pivot : 0;
}

/* By way of a unit triangle and its pivots, so that the square roots do not wait for each other. */
static inline void invert_diagonal(const quad a[4], band_tile *inverse, band_tile *transposed)
{
    const double r0 = pivot_inverse(a[0][0]);
    const double l10 = a[0][1] * r0, l20 = a[0][2] * r0, l30 = a[0][3] * r0;
    const double a21 = a[1][2] - l20 * a[0][1], a31 = a[1][3] - l30 * a[0][1];
    const double r1 = pivot_inverse(a[1][1] - l10 * a[0][1]);
    const double l21 = a21 * r1, l31 = a31 * r1;
    const double a32 = a[2][3] - l30 * a[0][2] - l31 * a21;
    const double r2 = pivot_inverse(a[2][2] - l20 * a[0][2] - l21 * a21);
    const double l32 = a32 * r2;
    const double r3 = pivot_inverse(a[3][3] - l30 * a[0][3] - l31 * a31 - l32 * a32);

    const double m20 = l21 * l10 - l20, m31 = l32 * l21 - l31, m30 = -l30 - m31 * l10 + l32 * l20;
    const quad scale = {sqrt(r0), sqrt(r1), sqrt(r2), sqrt(r3)};
    inverse->column[0] = (quad){1, -l10, m20, m30} * scale;
    inverse->column[1] = (quad){0, 1, -l21, m31} * scale;
    inverse->column[2] = (quad){0, 0, 1, -l32} * scale;
    inverse->column[3] = (quad){0, 0, 0, 1} * scale;
    transposed->column[0] = (quad){1, 0, 0, 0} * scale[0];
    transposed->column[1] = (quad){-l10, 1, 0, 0} * scale[1];
    transposed->column[2] = (quad){m20, -l21, 1, 0} * scale[2];
    transposed->column[3] = (quad){m30, m31, -l32, 1} * scale[3];
}

/* tile = tile inverse' */
static inline void divide(band_tile *tile, const band_tile *inverse)
{
    for (int column = 3; column >= 0; column--) {
        quad sum = tile->column[0] * entry(inverse, column, 0);
        for (int inner = 1; inner <= column; inner++)
            sum += tile->column[inner] * entry(inverse, column, inner);
        tile->column[column] = sum;
    }
}

/* Take the finished columns off one tile. */
static inline void reduce_tile(band_matrix band, int row, int column)
{
    band_tile *tile = tile_at(band, row, column);
    quad sum[4] = {tile->column[0], tile->column[1], tile->column[2], tile->column[3]};
    for (int k = first_column(band, row); k < column; k++)
        subtract_product(sum, tile_at(band, row, k), tile_at(band, column, k));
    for (int j = 0; j < 4; j++)
        tile->column[j] = sum[j];
}

/* The same for a tile and the one below it: eight independent sums keep the multipliers busy. */
static inline void reduce_two_tiles(band_matrix band, int row, int column)
{
    band_tile *tile = tile_at(band, row, column);
    quad upper[4] = {tile[0].column[0], tile[0].column[1], tile[0].column[2], tile[0].column[3]};
    quad lower[4] = {tile[1].column[0], tile[1].column[1], tile[1].column[2], tile[1].column[3]};
    const int shared = first_column(band, row + 1);
    if (first_column(band, row) < shared)
        subtract_product(upper, tile_at(band, row, shared - 1), tile_at(band, column, shared - 1));
    for (int k = shared; k < column; k++) {
        const band_tile *a = tile_at(band, row, k), *b = tile_at(band, column, k);
        for (int inner = 0; inner < 4; inner++)
            for (int j = 0; j < 4; j++) {
                upper[j] -= a[0].column[inner] * entry(b, j, inner);
                lower[j] -= a[1].column[inner] * entry(b, j, inner);
            }
    }
    for (int j = 0; j < 4; j++) {
        tile[0].column[j] = upper[j];
        tile[1].column[j] = lower[j];
    }
}

void stopline_band_factor(band_matrix band)
{
    for (int column = 0; column < band.size; column++) {
        const int last = last_row(band, column);
        band_tile *diagonal = tile_at(band, column, column);
        /* The diagonal goes first, so that its chain of divisions runs beside the other tiles' products. */
        reduce_tile(band, column, column);
        invert_diagonal(diagonal->column, diagonal, spare_tile(band, column));
        int row = column + 1;
        for (; row < last; row += 2)
            reduce_two_tiles(band, row, column);
        if (row == last)
            reduce_tile(band, row, column);
        for (row = column + 1; row <= last; row++)
            divide(tile_at(band, row, column), diagonal);
    }
}

/* Both substitutions are bound by latency, so the quad that the next step waits for stays in a register. */
void stopline_band_forward(band_matrix band, double *x)
{
    quad next = QUAD(x);
    for (int column = 0; column < band.size; column++) {
        const quad solved = times(tile_at(band, column, column), next);
        QUAD(x + 4 * column) = solved;
        if (column + 1 < band.size)
            next = QUAD(x + 4 * column + 4) - times(tile_at(band, column + 1, column), solved);
        for (int row = column + 2; row <= last_row(band, column); row++)
            QUAD(x + 4 * row) -= times(tile_at(band, row, column), solved);
    }
}

void stopline_band_backward(band_matrix band, double *x)
{
    quad solved = {0};
    for (int column = band.size - 1; column >= 0; column--) {
        quad sum[4] = {{0}};
        for (int row = last_row(band, column); row > column + 1; row--)
            for (int j = 0; j < 4; j++)
                sum[j] += tile_at(band, row, column)->column[j] * QUAD(x + 4 * row);
        for (int j = 0; column + 1 < band.size && j < 4; j++)
            sum[j] += tile_at(band, column + 1, column)->column[j] * solved;
        solved = times(spare_tile(band, column), QUAD(x + 4 * column) - quad_sums(sum));
        QUAD(x + 4 * column) = solved;
    }
}
