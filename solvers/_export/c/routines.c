/* The smaller of two numbers; NaN if either is. */
static double minimum(double a, double b)
{
    return a < b || a != a ? a : b;
}

/* The larger of two numbers; NaN if either is. */
static double maximum(double a, double b)
{
    return a > b || a != a ? a : b;
}

/* A product in which no change stays no change, even where the slope is infinite. */
static double scale(double change, double slope)
{
    return change != 0.0 ? change * slope : 0.0;
}

/* y = matrix x, where the matrix is stored row by row. */
static void multiply(int rows, int columns, const double *matrix, const double *x, double *y)
{
    for (int i = 0; i < rows; i++) {
        double total = 0.0;
        for (int j = 0; j < columns; j++)
            total += matrix[i * columns + j] * x[j];
        y[i] = total;
    }
}

/* Exchange two rows. */
static void exchange(int count, double *first, double *second)
{
    for (int j = 0; j < count; j++) {
        const double kept = first[j];
        first[j] = second[j];
        second[j] = kept;
    }
}

/* Overwrite b with the solution of a x = b, or with NaN if a is singular. a is destroyed. */
static void eliminate(int n, int columns, double *a, double *b)
{
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(a[i * n + k]) > fabs(a[pivot * n + k]))
                pivot = i;
        exchange(n, a + k * n, a + pivot * n);
        exchange(columns, b + k * columns, b + pivot * columns);
        a[k * n + k] = a[k * n + k] != 0.0 ? 1.0 / a[k * n + k] : (double)NAN;
        for (int i = k + 1; i < n; i++) {
            const double factor = a[i * n + k] * a[k * n + k];
            for (int j = k + 1; j < n; j++)
                a[i * n + j] -= factor * a[k * n + j];
            for (int j = 0; j < columns; j++)
                b[i * columns + j] -= factor * b[k * columns + j];
        }
    }
    for (int k = n - 1; k >= 0; k--)
        for (int j = 0; j < columns; j++) {
            double total = b[k * columns + j];
            for (int i = k + 1; i < n; i++)
                total -= a[k * n + i] * b[i * columns + j];
            b[k * columns + j] = total * a[k * n + k];
        }
}

/* Solve a x = b, where `given` holds a and then b. x has room for n * n further numbers. */
static void solve(int n, int columns, const double *given, double *x)
{
    for (int i = 0; i < n * n; i++)
        x[n * columns + i] = given[i];
    for (int i = 0; i < n * columns; i++)
        x[i] = given[n * n + i];
    eliminate(n, columns, x + n * columns, x);
}

/* The number of sorted edges that are at or below a value. */
static int count_below(int count, const double *edges, double value)
{
    int low = 0, high = count;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (edges[middle] <= value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Copy the row of a table that belongs to the value's place among the edges. */
static void look_up(int count, const double *edges, int width, const double *rows, double value, double *row)
{
    const int index = count_below(count, edges, value);
    for (int j = 0; j < width; j++)
        row[j] = value == value ? rows[index * width + j] : value;
}

/* One output of the SplitMix64 generator. */
static unsigned long long scramble(unsigned long long z)
{
    z += 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
}

/* Standard normal numbers that depend only on a seed and the number of the tick. */
static void draw_normal(int count, double seed, double tick, double *numbers)
{
    const unsigned long long span = 1ULL << 52;
    const unsigned long long stream = scramble(scramble((unsigned long long)seed) ^ (unsigned long long)tick);
    for (int i = 0; i < count; i++) {
        const unsigned long long place = 2 * (unsigned long long)i;
        const double first = ((double)(scramble(stream ^ place) % span) + 0.5) / (double)span;
        const double second = (double)(scramble(stream ^ (place + 1)) % span) / (double)span;
        numbers[i] = sqrt(-2.0 * log(first)) * cos(6.283185307179586 * second);
    }
}

/* The largest size of some numbers; infinite if one is NaN. */
static double largest(int count, const double *values)
{
    double size = 0.0;
    for (int i = 0; i < count; i++)
        size = values[i] == values[i] ? maximum(size, fabs(values[i])) : HUGE_VAL;
    return size;
}

/* At most 100 damped Newton steps from z. Returns whether z then solves the equations. */
static int descend(int n, void (*equations)(const double *, const double *, double *), const double *outer,
                   double *z)
{
    double *step = z + n, *trial = z + 2 * n, *residual = z + 3 * n;
    equations(z, outer, residual);
    double size = largest(n, residual);
    for (int turn = 0; turn < 100 && size > 0.0 && size < HUGE_VAL; turn++) {
        int settled = size <= 1e-6 * largest(n, z);
        double smaller = size;
        for (int i = 0; i < n; i++)
            step[i] = residual[i];
        eliminate(n, 1, residual + n, step);
        for (int i = 0; i < n; i++)
            settled = settled && fabs(step[i]) <= 1e-10 * fabs(z[i]);
        if (settled) {
            for (int i = 0; i < n; i++)
                z[i] -= step[i];
            return 1;
        }
        for (double damping = 1.0; damping > 1e-9 && !(smaller < size); damping /= 2.0) {
            for (int i = 0; i < n; i++)
                trial[i] = z[i] - damping * step[i];
            equations(trial, outer, residual);
            smaller = largest(n, residual);
            if (size <= 1e-13 * largest(n, z))
                break;
        }
        if (!(smaller < size))
            break;
        for (int i = 0; i < n; i++)
            z[i] = trial[i];
        size = smaller;
    }
    return size <= 1e-12 * (1.0 + largest(n, z)); /* rounding error is all that is left */
}

/* Solve n equations, or give NaN. `given` holds a guess, then the other numbers that the equations read.
 * z has room for n * (n + 4) numbers. */
static void newton(int n, void (*equations)(const double *, const double *, double *), const double *given,
                   double *z)
{
    static const double shifts[7] = {0.0, 1.0, -1.0, 10.0, -10.0, 100.0, -100.0}; /* away from a flat point */
    for (int attempt = 0; attempt < 7; attempt++) {
        for (int i = 0; i < n; i++)
            z[i] = (given[i] == given[i] ? given[i] : 0.0) + shifts[attempt] * (1.0 + 0.1 * i);
        if (descend(n, equations, given + n, z))
            return;
    }
    for (int i = 0; i < n; i++)
        z[i] = (double)NAN;
}
