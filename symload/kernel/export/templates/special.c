/* ln Gamma(x) for x > 0. The library's lgamma writes a global, so threads cannot share it. */
static double log_gamma(double x)
{
    if (x < 170) return x > 0 ? log(tgamma(x)) : NAN;
    return (x - 0.5) * log(x) - x + 0.9189385332046728 + (1 - (1 - 2 / (7 * x * x)) / (30 * x * x)) / (12 * x);
}

/* The principal branch, by Newton's method on w + ln w = ln x. */
static double lambert_w(double x)
{
    double w = x < 1 ? x : log1p(x);
    if (x == 0) return 0;
    for (int count = 0; count < 40 && w > -1; count++) {
        const double before = w;
        w = w / (1 + w) * (1 + log(x / w));
        if (fabs(w - before) <= 1e-9 * fabs(w) * fmin(1, 1 + w)) return w;
    }
    return NAN;
}

/* phi(z)/Phi(-z). In the tail it is Laplace's continued fraction. */
static double normal_hazard(double z)
{
    double ratio = z;
    if (!(z > 3)) return 0.7978845608028654 * exp(-0.5 * z * z) / erfc(0.7071067811865476 * z);
    for (int k = 64; k > 0; k--) ratio = z + k / ratio;
    return ratio;
}

/* ln Phi(z), with a small relative error in both tails. */
static double log_phi(double z)
{
    if (z > 0) return log1p(-0.5 * erfc(0.7071067811865476 * z));
    if (z > -3) return log(0.5 * erfc(-0.7071067811865476 * z));
    return -0.5 * z * z - 0.9189385332046728 - log(normal_hazard(-z));
}

/* ln(x^a e^-x / Gamma(a + 1)). For a large shape the large terms are cancelled on paper. */
static double log_poisson(double a, double x)
{
    const double v = (x - a) / (x + a), s = 1 / (a * a);
    const double stirling = (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)))) / a;
    double series = 0, deviance;
    if (a <= 15) return a * log(x) - x - log(a * tgamma(a));
    for (int k = 31; k > 1; k -= 2) series = series * v * v + 1.0 / k;
    deviance = fabs(v) < 0.3 ? (2 * a * v * v * series - (x - a)) * v : a * log(x / a) - (x - a);
    return deviance - stirling - 0.5 * log(6.283185307179586 * a);
}

/* Legendre's continued fraction for x^a e^-x / Gamma(a, x), right of the mean. */
static double gamma_fraction(double a, double x)
{
    double tail = 0;
    for (int k = (int)(20 + 120 / x + 12 * cbrt(a)); k > 0; k--) tail = k * (a - k) / (x - a + (2 * k + 1) + tail);
    return x - a + 1 + tail;
}

/* ln Q(a, x), with a small relative error in both tails; NaN where doubles cannot give that. */
static double log_gamma_q(double a, double x)
{
    double term = 1, lower = 1;
    if (!(a > 0 && a < 1e4 && x >= 0)) return NAN;
    if (x >= a + 1) return log_poisson(a, x) + log(a / gamma_fraction(a, x));
    for (int k = 1; term > 1e-18 * lower; k++) lower += term *= x / (a + k);
    lower *= exp(log_poisson(a, x));
    return lower < 0.98 ? log1p(-lower) : NAN;
}

/* x^(a-1) e^-x / Gamma(a, x). */
static double gamma_hazard(double a, double x)
{
    if (a > 0 && a < 1e4 && x >= a + 1) return gamma_fraction(a, x) / x;
    return exp(log_poisson(a, x) - log_gamma_q(a, x) + log(a / x));
}
