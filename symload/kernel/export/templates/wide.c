/* Wide arithmetic, for the arguments at which doubles lose digits. Each number carries a bound on its
   error, and the formula is run with more and more limbs until that bound is small. */
enum { WIDE_LIMBS = 160 };

/* sign * 0.limb[0]limb[1]... * 2^(32 exponent), give or take 2^error. */
typedef struct {
    double sign;  /* 0, 1, -1, an infinity or NaN */
    double error; /* -INFINITY if exact; INFINITY if nothing is known, or if an infinity is an overflow */
    int64_t exponent;
    int size;     /* the limbs in use, the same throughout a run */
    uint32_t limb[WIDE_LIMBS];
} wide;

/* Past 2^WIDE_RANGE a number overflows. */
static const double WIDE_RANGE = 0x1p50;

/* log2(2^a + 2^b). */
static double wide_log_sum(double a, double b)
{
    const double gap = fabs(a - b);
    return (a > b ? a : b) + (gap < 30 ? log2(1 + exp2(-gap)) : 0);
}

static wide wide_plain(double sign, double error, int size)
{
    const wide x = {sign, error, 0, size, {0}};
    return x;
}

static wide wide_unknown(int size) { return wide_plain(0, INFINITY, size); }

static wide wide_undefined(int size) { return wide_plain(NAN, -INFINITY, size); }

static double wide_leading(const uint32_t *limb, int count)
{
    double leading = 0;
    for (int i = count < 4 ? count : 4; i-- > 0;) leading = limb[i] + leading * 0x1p-32;
    return leading;
}

/* log2 |x|. */
static double wide_magnitude(const wide *x)
{
    if (fabs(x->sign) != 1) return x->sign == 0 ? -INFINITY : INFINITY;
    return log2(wide_leading(x->limb, x->size)) + 32.0 * (double)(x->exponent - 1);
}

/* log2 of the largest that |x| may be. */
static double wide_upper(const wide *x) { return wide_log_sum(wide_magnitude(x), x->error); }

static int wide_has_sign(const wide *x) { return isinf(x->sign) || x->error < wide_magnitude(x) - 1; }

static int wide_is_zero(const wide *x) { return x->sign == 0 && x->error == -INFINITY; }

static int wide_is_unknown(const wide *x) { return isfinite(x->sign) && x->error == INFINITY; }

static wide wide_pack(double sign, int64_t exponent, const uint32_t *digits, int count, int size, double error)
{
    wide x = wide_plain(sign, error, size);
    for (; count > 0 && *digits == 0; count--, exponent--) digits++;
    if (count == 0) return wide_plain(0, error, size);
    for (int i = 0; i < count && x.error == error; i++) {
        if (i < size) x.limb[i] = digits[i];
        else if (digits[i]) x.error = wide_log_sum(error, 32.0 * (double)(exponent - size));
    }
    x.exponent = exponent;
    if (32 * fabs((double)exponent) < WIDE_RANGE) return x;
    if (exponent < 0) return wide_plain(0, wide_log_sum(error, -WIDE_RANGE), size);
    return wide_has_sign(&x) ? wide_plain(sign * INFINITY, INFINITY, size) : wide_unknown(size);
}

/* value * 2^power, exactly. */
static wide wide_scaled(double value, int64_t power, int size)
{
    uint32_t digits[4];
    int own;
    double fraction;
    if (!isfinite(value)) return wide_plain(value, -INFINITY, size);
    fraction = frexp(fabs(value), &own);
    power += own;
    fraction = ldexp(fraction, (int)(power % 32));
    for (int i = 0; i < 4; i++) {
        digits[i] = (uint32_t)fraction;
        fraction = (fraction - digits[i]) * 0x1p32;
    }
    return wide_pack(copysign(1, value), power / 32 + 1, digits, 4, size, -INFINITY);
}

static wide wide_number(double value, int size) { return wide_scaled(value, 0, size); }

/* sign * 0.hex * 2^(32 exponent), cut off after the digits given. */
static wide wide_constant(double sign, int64_t exponent, const char *hex, int size)
{
    uint32_t digits[WIDE_LIMBS] = {0};
    int count = 0;
    for (; count < 8 * size && hex[count]; count++)
        digits[count / 8] = digits[count / 8] << 4 | (uint32_t)(hex[count] - (hex[count] > '9' ? 'a' - 10 : '0'));
    return wide_pack(sign, exponent, digits, size, size, 32.0 * (double)exponent - 4 * count + 1);
}

static double wide_to_double(const wide *x)
{
    const double power = fmax(-2000, fmin(2000, 32.0 * (double)(x->exponent - 1)));
    return fabs(x->sign) == 1 ? x->sign * ldexp(wide_leading(x->limb, x->size), (int)power) : x->sign;
}

static wide wide_widened(wide x, double error)
{
    x.error = wide_log_sum(x.error, error);
    return x;
}

static wide wide_negative(wide x)
{
    x.sign = -x.sign;
    return x;
}

static wide wide_abs(wide x)
{
    x.sign = fabs(x.sign);
    return x;
}

static int wide_limbs_below(const uint32_t *x, const uint32_t *y, int count)
{
    for (int i = 0; i < count; i++)
        if (x[i] != y[i]) return x[i] < y[i];
    return 0;
}

static wide wide_add(wide x, wide y)
{
    const int swap = x.exponent == y.exponent ? wide_limbs_below(x.limb, y.limb, x.size) : x.exponent < y.exponent;
    const wide *large = swap ? &y : &x, *small = swap ? &x : &y;
    const int64_t shift = large->exponent - small->exponent;
    const int size = x.size;
    double error = wide_log_sum(x.error, y.error);
    uint32_t digits[2 * WIDE_LIMBS + 1];
    int64_t carry = 0;
    if (isnan(x.sign + y.sign)) return wide_undefined(size);
    if (wide_is_unknown(&x) || wide_is_unknown(&y)) return wide_unknown(size);
    if (isinf(x.sign + y.sign)) return isinf(x.sign) ? x : y;
    if (x.sign == 0 || y.sign == 0) return x.sign == 0 ? wide_widened(y, x.error) : wide_widened(x, y.error);
    if (shift > size) return wide_widened(*large, wide_upper(small));
    for (int64_t i = size + shift - 1; i >= 0; i--) {
        const int64_t other = i >= shift ? small->limb[i - shift] : 0;
        carry += (i < size ? large->limb[i] : 0) + (x.sign == y.sign ? other : -other);
        digits[i + 1] = (uint32_t)carry;
        carry = (carry - digits[i + 1]) / 0x100000000;
    }
    digits[0] = (uint32_t)carry;
    return wide_pack(large->sign, large->exponent + 1, digits, size + (int)shift + 1, size, error);
}

static wide wide_subtract(wide x, wide y) { return wide_add(x, wide_negative(y)); }

static wide wide_multiply(wide x, wide y)
{
    const int size = x.size;
    const double mx = wide_magnitude(&x), my = wide_magnitude(&y);
    uint32_t digits[2 * WIDE_LIMBS] = {0};
    if (isnan(x.sign) || isnan(y.sign)) return wide_undefined(size);
    if (wide_is_unknown(&x) || wide_is_unknown(&y)) return wide_unknown(size);
    if (isinf(x.sign) || isinf(y.sign)) {
        if (wide_is_zero(&x) || wide_is_zero(&y)) return wide_undefined(size);
        if (!wide_has_sign(&x) || !wide_has_sign(&y) || fmin(mx, my) < -WIDE_RANGE / 256) return wide_unknown(size);
        return wide_plain(x.sign * y.sign, isinf(x.sign) ? x.error : y.error, size);
    }
    for (int j = size - 1; j >= 0; j--) {
        uint64_t carry = 0;
        for (int i = size - 1; i >= 0 && y.limb[j]; i--) {
            carry += (uint64_t)x.limb[i] * y.limb[j] + digits[i + j + 1];
            digits[i + j + 1] = (uint32_t)carry;
            carry >>= 32;
        }
        digits[j] = (uint32_t)carry;
    }
    return wide_pack(x.sign * y.sign, x.exponent + y.exponent, digits, 2 * size, size,
                     wide_log_sum(mx + y.error, wide_log_sum(my, y.error) + x.error));
}

/* rest[0..count] -= times * divisor[0..count-1]. */
static void wide_take_away(uint32_t *rest, const uint32_t *divisor, int count, uint32_t times)
{
    uint64_t borrow = 0;
    for (int i = count; i > 0; i--) {
        const uint64_t taken = (uint64_t)divisor[i - 1] * times + borrow;
        borrow = (taken >> 32) + (rest[i] < (uint32_t)taken);
        rest[i] -= (uint32_t)taken;
    }
    rest[0] -= (uint32_t)borrow;
}

static wide wide_divide(wide x, wide y)
{
    const int size = x.size;
    const double my = wide_magnitude(&y), scale = (0x1p32 - 0x1p-16) / wide_leading(y.limb, size);
    uint32_t rest[2 * WIDE_LIMBS + 2] = {0}, digits[WIDE_LIMBS + 2] = {0};
    int count = size;
    if (isnan(x.sign / y.sign) && (y.sign != 0 || isnan(x.sign))) return wide_undefined(size);
    if (wide_is_zero(&y)) return wide_undefined(size);
    if (wide_is_unknown(&x) || !wide_has_sign(&y)) return wide_unknown(size);
    if (isinf(y.sign)) return wide_plain(0, y.error < 0 ? -INFINITY : wide_upper(&x) - WIDE_RANGE / 2, size);
    if (isinf(x.sign)) return my < WIDE_RANGE / 256 ? wide_plain(x.sign * y.sign, x.error, size) : wide_unknown(size);
    while (y.limb[count - 1] == 0) count--;
    for (int i = 0; i < size; i++) rest[i + 1] = x.limb[i];
    /* Long division. Each digit is guessed in doubles, a little low, and then put right. */
    for (int i = 0; i <= size; i++) {
        digits[i] = (uint32_t)(wide_leading(rest + i, count + 1) * scale);
        wide_take_away(rest + i, y.limb, count, digits[i]);
        for (; rest[i] || !wide_limbs_below(rest + i + 1, y.limb, count); digits[i]++)
            wide_take_away(rest + i, y.limb, count, 1);
    }
    for (int i = 1; i <= count; i++) digits[size + 1] |= rest[size + i] != 0;
    return wide_pack(x.sign * y.sign, x.exponent - y.exponent + 1, digits, size + 2, size,
                     wide_log_sum(x.error, wide_magnitude(&x) - my + y.error) - my - log2(1 - exp2(y.error - my)));
}

static wide wide_plus(wide x, double y) { return wide_add(x, wide_number(y, x.size)); }

static wide wide_times(wide x, double y) { return wide_multiply(x, wide_number(y, x.size)); }

static wide wide_over(wide x, double y) { return wide_divide(x, wide_number(y, x.size)); }

/* A comparison is 0 or 1, or 0.5 where more limbs must decide. Sides that agree to 1200 bits are equal. */
static double wide_compare(wide x, wide y, double if_less, double if_equal)
{
    const wide gap = wide_subtract(x, y);
    if (isnan(gap.sign)) return x.sign == y.sign ? if_equal : 0;
    if (wide_has_sign(&gap)) return gap.sign < 0 ? if_less : 0;
    return wide_is_zero(&gap) || gap.error < wide_magnitude(&x) - 1200 ? if_equal : 0.5;
}

static double wide_less(wide x, wide y) { return wide_compare(x, y, 1, 0); }

static double wide_less_equal(wide x, wide y) { return wide_compare(x, y, 1, 1); }

static double wide_equal(wide x, wide y) { return wide_compare(x, y, 0, 1); }

static double wide_and(double p, double q) { return fmin(p, q); }

static double wide_or(double p, double q) { return fmax(p, q); }

static double wide_not(double p) { return 1 - p; }

static wide wide_select(double test, wide x, wide y) { return test == 1 ? x : test == 0 ? y : wide_unknown(x.size); }
