/* Each row of `table` is a panel: where it starts, the stretch that takes ln(at/start) to [0, 2], a scale, and
   the coefficients of a polynomial P. The value is scale exp(P), or P itself where the scale is zero. */
static double look_up(const double (*table)[15], size_t count, double at)
{
    const double *row;
    double x, sum = 0;
    for (; count > 1; count -= count / 2)
        if (table[count / 2][0] <= at) table += count / 2;
    row = *table;
    x = row[1] == 0 ? 0 : log1p((at - row[0]) / row[0]) * row[1] - 1;
    for (int k = 14; k >= 3; k--) sum = sum * x + row[k];
    return row[2] == 0 ? sum : row[2] * exp(sum);
}
