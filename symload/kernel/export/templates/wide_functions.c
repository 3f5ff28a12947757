/* x without its fraction or its error. */
static wide wide_whole_part(wide x)
{
    const int count = x.exponent < 0 ? 0 : x.exponent < x.size ? (int)x.exponent : x.size;
    return wide_pack(x.sign, x.exponent, x.limb, count, x.size, -INFINITY);
}

static wide wide_floor(wide x)
{
    const wide nearest = wide_whole_part(wide_plus(x, x.sign < 0 ? -0.5 : 0.5));
    if (!isfinite(x.sign)) return x;
    if (x.error > -2 || x.exponent >= x.size) return x.error == -INFINITY ? x : wide_unknown(x.size);
    return wide_select(wide_less(x, nearest), wide_plus(nearest, -1), nearest);
}

/* The sum of a series so far, once its latest term no longer shows in it. */
static int wide_has_converged(const wide *sum, const wide *term)
{
    return !(wide_upper(term) > wide_upper(sum) - 32 * sum->size);
}

/* Taylor's series at x/2^k, squared k times. */
static wide wide_exp(wide x)
{
    wide sum = wide_number(1, x.size), term = sum;
    int halvings;
    if (isnan(x.sign)) return x;
    if (wide_has_sign(&x) && wide_magnitude(&x) > log2(WIDE_RANGE) + 1) {
        const int exact = isinf(x.sign) && x.error < 0;
        if (x.sign > 0) return wide_plain(INFINITY, exact ? -INFINITY : INFINITY, x.size);
        return wide_plain(0, exact ? -INFINITY : -WIDE_RANGE, x.size);
    }
    if (x.error > -1) return wide_unknown(x.size);
    halvings = (int)fmax(0, wide_upper(&x) + 3 * sqrt(x.size));
    x = wide_multiply(x, wide_scaled(1, -halvings, x.size));
    for (int k = 1; !wide_has_converged(&sum, &term); k++) {
        term = wide_over(wide_multiply(term, x), k);
        sum = wide_add(sum, term);
    }
    sum = wide_widened(sum, wide_upper(&term));
    while (halvings-- > 0) sum = wide_multiply(sum, sum);
    return sum;
}

static wide wide_expm1(wide x) { return wide_plus(wide_exp(x), -1); }

/* z + s z^3/3 + s^2 z^5/5 + ...: atanh z for s = 1, and atan z for s = -1. */
static wide wide_odd_series(wide z, double s)
{
    const wide factor = wide_times(wide_multiply(z, z), s);
    wide sum = z;
    if (!(wide_upper(&z) < -1)) return wide_unknown(z.size);
    for (int k = 3; !wide_has_converged(&sum, &z); k += 2) {
        z = wide_multiply(z, factor);
        sum = wide_add(sum, wide_over(z, k));
    }
    return wide_widened(sum, wide_upper(&z));
}

/* A guess in doubles, and a series for what it leaves over. */
static wide wide_log(wide x)
{
    const double guess = wide_magnitude(&x) * log(2.0);
    if (wide_is_zero(&x)) return wide_number(-INFINITY, x.size);
    if (isnan(x.sign) || (x.sign < 0 && wide_has_sign(&x))) return wide_undefined(x.size);
    if (!wide_has_sign(&x) || x.error == INFINITY) return wide_unknown(x.size);
    if (isinf(x.sign)) return x;
    x = wide_multiply(x, wide_exp(wide_number(-guess, x.size)));
    return wide_plus(wide_times(wide_odd_series(wide_divide(wide_plus(x, -1), wide_plus(x, 1)), 1), 2), guess);
}

static wide wide_power(wide x, wide y)
{
    const double exponent = wide_to_double(&y);
    const wide fraction = wide_plus(y, -floor(exponent));
    const int whole = wide_is_zero(&fraction);
    wide result;
    if (wide_is_zero(&y) && !isnan(x.sign)) return wide_number(1, x.size);
    if (isfinite(x.sign) && !wide_has_sign(&x) && wide_upper(&x) < 0 && exponent > 0 && wide_has_sign(&y))
        return wide_plain(0, wide_upper(&x) * exponent / 2, x.size);
    result = wide_exp(wide_multiply(y, wide_log(whole ? wide_abs(x) : x)));
    return whole && x.sign < 0 && fmod(exponent, 2) != 0 ? wide_negative(result) : result;
}

static wide wide_sqrt(wide x) { return wide_power(x, wide_number(0.5, x.size)); }

/* Machin's formula. */
static wide wide_pi(int size)
{
    const wide one = wide_number(1, size), fifth = wide_odd_series(wide_over(one, 5), -1);
    return wide_subtract(wide_times(fifth, 16), wide_times(wide_odd_series(wide_over(one, 239), -1), 4));
}

/* Taylor's series for the sine from order 1, and for the cosine from order 0. */
static wide wide_wave(wide x, int order)
{
    wide sum, term;
    if (!isfinite(x.sign)) return wide_undefined(x.size);
    if (wide_upper(&x) > 3) {
        const wide turn = wide_times(wide_pi(x.size), 2);
        x = wide_subtract(x, wide_multiply(turn, wide_whole_part(wide_divide(x, turn))));
    }
    if (wide_upper(&x) > 3) return wide_unknown(x.size);
    sum = term = order ? x : wide_number(1, x.size);
    x = wide_multiply(x, x);
    for (double k = order + 2; !wide_has_converged(&sum, &term); k += 2) {
        term = wide_over(wide_multiply(term, x), k * (1 - k));
        sum = wide_add(sum, term);
    }
    return wide_widened(sum, wide_upper(&term));
}

static wide wide_sin(wide x) { return wide_wave(x, 1); }

static wide wide_cos(wide x) { return wide_wave(x, 0); }

static wide wide_atan(wide x)
{
    if (!isfinite(x.sign)) return wide_times(wide_pi(x.size), atan(x.sign) / atan(INFINITY) / 2);
    for (int halving = 0; halving < 3; halving++)
        x = wide_divide(x, wide_plus(wide_sqrt(wide_plus(wide_multiply(x, x), 1)), 1));
    return wide_times(wide_odd_series(x, -1), 8);
}

static wide wide_tanh(wide x)
{
    return wide_plus(wide_divide(wide_number(-2, x.size), wide_plus(wide_exp(wide_times(x, 2)), 1)), 1);
}

/* The principal branch, by Newton's method on w + ln w = ln x. The last step carries the error of x. */
static wide wide_lambert_w(wide x)
{
    wide w = wide_to_double(&x) < 1 ? x : wide_log(wide_plus(x, 1));
    if (wide_to_double(&x) < -0.3678794411714424) return wide_undefined(x.size);
    if (!isfinite(x.sign)) return x;
    if (!wide_has_sign(&x)) return x.error < -4 ? wide_plain(0, wide_upper(&x) + 1, x.size) : wide_unknown(x.size);
    for (int count = 0; count < 100 && wide_has_sign(&w); count++) {
        wide next, step;
        w.error = -INFINITY;
        next = wide_multiply(wide_divide(w, wide_plus(w, 1)), wide_plus(wide_log(wide_divide(x, w)), 1));
        step = wide_subtract(next, w);
        if (wide_magnitude(&step) <= step.error + 8) return wide_widened(next, wide_upper(&step));
        w = next;
    }
    return wide_unknown(x.size);
}

/* Past this shape, the series and the fraction below would run for minutes. */
static const double WIDE_MAX_SHAPE = 1e7;

/* The sum of x^k / ((a + 1) ... (a + k)) over k >= 0. */
static wide wide_gamma_series(wide a, wide x)
{
    const double excess = wide_to_double(&a) - wide_to_double(&x);
    wide sum = wide_number(1, x.size), term = sum;
    if (wide_to_double(&a) > WIDE_MAX_SHAPE) return wide_unknown(x.size);
    for (int k = 1; k < 1000000 && isfinite(sum.sign) && !wide_is_unknown(&sum); k++) {
        term = wide_divide(wide_multiply(term, x), wide_plus(a, k));
        sum = wide_add(sum, term);
        if (excess + k > 1 && wide_has_converged(&sum, &term))
            return wide_widened(sum, wide_upper(&term) + wide_upper(&x) - log2(excess + k));
    }
    return isnan(sum.sign) ? sum : wide_unknown(x.size);
}

/* Legendre's continued fraction for x^a e^-x / Gamma(a, x), deepened until it stops changing. */
static wide wide_gamma_fraction(wide a, wide x)
{
    const wide gap = wide_subtract(x, a);
    wide earlier = wide_number(0, x.size);
    if (wide_to_double(&a) > WIDE_MAX_SHAPE) return wide_unknown(x.size);
    for (int depth = 8; depth < 1000000; depth *= 2) {
        wide value = wide_plus(gap, 2 * depth + 1), change;
        for (int k = depth; k > 0; k--)
            value = wide_add(wide_plus(gap, 2 * k - 1), wide_divide(wide_times(wide_plus(a, -k), k), value));
        change = wide_subtract(value, earlier);
        if (!(wide_magnitude(&change) > change.error + 8) || isnan(change.sign))
            return wide_widened(value, wide_upper(&change));
        earlier = value;
    }
    return wide_unknown(x.size);
}

/* ln(x^a e^-x). */
static wide wide_gamma_weight(wide a, wide x) { return wide_subtract(wide_multiply(a, wide_log(x)), x); }

/* The lower and the upper incomplete function, split where both converge well. */
static wide wide_gamma(wide a)
{
    const wide split = wide_number(floor(fmax(wide_to_double(&a), 0)) + 8 * a.size, a.size);
    const wide lower = wide_divide(wide_gamma_series(a, split), a);
    const wide upper = wide_divide(wide_number(1, a.size), wide_gamma_fraction(a, split));
    return wide_multiply(wide_exp(wide_gamma_weight(a, split)), wide_add(lower, upper));
}

static wide wide_log_gamma(wide a) { return wide_log(wide_gamma(a)); }

static wide wide_log_gamma_q(wide a, wide x)
{
    const wide whole = wide_gamma(a), weight = wide_gamma_weight(a, x);
    wide lower;
    if (x.sign == INFINITY && x.error < 0) return wide_negative(x);
    if (wide_to_double(&x) > wide_to_double(&a) + 8 * x.size)
        return wide_subtract(weight, wide_log(wide_multiply(whole, wide_gamma_fraction(a, x))));
    lower = wide_divide(wide_multiply(wide_power(x, a), wide_exp(wide_negative(x))), wide_multiply(whole, a));
    return wide_log(wide_plus(wide_negative(wide_multiply(lower, wide_gamma_series(a, x))), 1));
}

static wide wide_erfc(wide x)
{
    const wide half = wide_number(0.5, x.size), square = wide_multiply(x, x);
    wide weight;
    if (isinf(x.sign) && x.error < 0) return wide_number(x.sign < 0 ? 2 : 0, x.size);
    weight = wide_divide(wide_multiply(x, wide_exp(wide_negative(square))), wide_sqrt(wide_pi(x.size)));
    if (wide_to_double(&square) > 8 * x.size)
        return wide_plus(wide_divide(weight, wide_gamma_fraction(half, square)), x.sign < 0 ? 2 : 0);
    return wide_plus(wide_times(wide_multiply(weight, wide_gamma_series(half, square)), -2), 1);
}

static wide wide_erf(wide x) { return wide_plus(wide_negative(wide_erfc(x)), 1); }

static wide wide_log_phi(wide z)
{
    return wide_log(wide_times(wide_erfc(wide_divide(wide_negative(z), wide_sqrt(wide_number(2, z.size)))), 0.5));
}

typedef wide wide_function(wide, const double *);

/* The formula at start + step 2^power, with as many limbs as it takes to fix a double; else NaN. */
static wide wide_settle(wide_function *formula, const double *given, double start, double step, int64_t power)
{
    /* No number of limbs makes up for cancellation that far out. */
    const int most = fabs((double)power) > 32 * WIDE_LIMBS ? 10 : WIDE_LIMBS;
    for (int size = 5; size <= most; size *= 2) {
        const wide value = formula(wide_plus(wide_scaled(step, power, size), start), given);
        if (!isfinite(value.sign) || value.error < fmax(wide_magnitude(&value) - 56, -1080)) return value;
    }
    return wide_undefined(5);
}

/* The limit at given[0] from inside its range, where the formula is flat or follows a power law; else NaN. */
static double wide_limit(wide_function *formula, const double *given, int64_t depth)
{
    const double edge = given[0], start = isinf(edge) ? 0 : edge, step = start == 0 ? 1 : -edge;
    double value[3], size[3];
    for (int i = 0; i < 3; i++) {
        const wide near = wide_settle(formula, given, start, step, (i + 1) * (edge == INFINITY ? depth : -depth));
        if (isnan(near.sign)) return NAN;
        value[i] = wide_to_double(&near);
        size[i] = wide_magnitude(&near);
    }
    if (value[1] == value[2] || fabs(value[1] / value[2] - 1) < 1e-15) return value[2];
    if (!(fabs((size[2] - size[1]) / (size[1] - size[0]) - 1) < 1e-6)) return NAN;
    return size[2] < size[1] ? 0 : copysign(INFINITY, value[2]);
}

static double wide_evaluate(wide_function *formula, const double *given, int count)
{
    wide direct;
    double value;
    for (int i = 0; i < count; i++)
        if (isnan(given[i])) return NAN;
    direct = wide_settle(formula, given, given[0], 0, 0);
    value = wide_to_double(&direct);
    if (isnan(value) && (given[0] == 0 || given[0] == INFINITY)) value = wide_limit(formula, given, 0x1000000000);
    if (isnan(value) && given[0] > -INFINITY) value = wide_limit(formula, given, 256);
    return value + 0.0;
}
