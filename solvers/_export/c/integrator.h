/* Dormand and Prince's method of order 5, with a search for crossings along each step. */
enum { DEEPEST_SPLIT = 24 };

static const double stage_times[STAGES] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
static const double stage_weights[STAGES][STAGES - 1] = {
    {0},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
};
static const double error_weights[STAGES] = {
    71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40,
};
/* Of the term of order 4 that is added to Hermite's cubic between a step's ends. */
static const double bulge_weights[STAGES] = {
    -12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
    701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423,
};
/* The cosines of multiples of 30 degrees. The first POINTS of them place the samples of a fit. */
static const double cosines[12] = {
    1, 0.8660254037844386, 0.5, 0, -0.5, -0.8660254037844386,
    -1, -0.8660254037844386, -0.5, 0, 0.5, 0.8660254037844386,
};

static void set_time(Instance *s, double t)
{
    const double *from = s->arrival.v, *to = s->ramp;
    s->now.v[TIME_AT] = t;
    for (int i = INPUT_AT; to && i < INPUT_AT + INPUTS; i++)
        s->now.v[i] = from[i] + (to[i] - from[i]) * (t - from[TIME_AT]) / (to[TIME_AT] - from[TIME_AT]);
}

static double weighted(const Instance *s, const double *weights, int count, int state)
{
    double total = 0;
    for (int j = 0; j < count; j++)
        total += weights[j] * s->k[j][state];
    return s->step_length * total;
}

/* Take a step from `x`, whose derivative is k[0]. Returns its largest error, in tolerances, and where. */
static double try_step(Instance *s, double end, int *worst)
{
    double *x = s->now.v + STATE_AT, error = 0;
    s->step_length = end - s->step_start;
    for (int stage = 1; stage < STAGES; stage++) {
        for (int i = 0; i < STATES; i++)
            x[i] = s->x[i] + weighted(s, stage_weights[stage], stage, i);
        set_time(s, stage_times[stage] < 1 ? s->step_start + stage_times[stage] * s->step_length : end);
        rates(s, s->k[stage]);
    }
    copy(s->x_end, x, STATES);
    for (int i = 0; i < STATES; i++) {
        const double allowed = s->atol + s->rtol * fmax(fabs(s->x[i]), fabs(x[i]));
        const double ratio = fabs(weighted(s, error_weights, STAGES, i)) / allowed;
        if (!(ratio <= error)) {
            error = ratio == ratio ? ratio : HUGE_VAL;
            *worst = i;
        }
    }
    return error;
}

/* Put the instance at a time within the step, and evaluate the monitors there. */
static void move_to(Instance *s, double t)
{
    const double h = s->step_length, z = (t - s->step_start) / h;
    for (int i = 0; i < STATES; i++) {
        const double rise = s->x_end[i] - s->x[i], first = h * s->k[0][i] - rise;
        const double last = rise - h * s->k[STAGES - 1][i] - first, bulge = weighted(s, bulge_weights, STAGES, i);
        const double x = s->x[i] + z * (rise + (1 - z) * (first + z * (last + (1 - z) * bulge)));
        s->now.v[STATE_AT + i] = z < 1 ? x : s->x_end[i];
    }
    set_time(s, t);
    monitor(s);
}

/* Fit the monitors between two times. The instance is left at the later one. */
static void fit_monitors(Instance *s, double start, double end)
{
    for (int p = POINTS - 1; p >= 0; p--) {
        move_to(s, p ? start + (end - start) * (1 + cosines[p]) / 2 : end);
        copy(s->samples[p], s->now.monitors, MONITORS);
    }
    for (int i = 0; i < MONITORS; i++)
        for (int k = 0; k < POINTS; k++) {
            double total = 0;
            for (int p = 0; p < POINTS; p++)
                total += s->samples[p][i] * cosines[k * p % 12] * (p % (POINTS - 1) ? 1 : 0.5);
            s->fit[i][k] = total * (k % (POINTS - 1) ? 2 : 1) / (POINTS - 1);
        }
}

/* Whether each channel's fit is close, and each guard either stays in its window or moves one way only. */
static int is_resolved(const Instance *s, int watching)
{
    for (int i = 0; i < (watching ? MONITORS : CHANNELS); i++) {
        const double *c = s->fit[i], tail = fabs(c[POINTS - 1]) + fabs(c[POINTS - 2]);
        double swing = 0, bending = 0;
        for (int k = 1; k < POINTS; k++) {
            swing += fabs(c[k]);
            bending += k > 1 ? k * k * fabs(c[k]) : 0;
        }
        if (i < CHANNELS) {
            if (tail > s->atol + s->rtol * (fabs(c[0]) + swing))
                return 0;
        } else {
            const Window *window = s->now.windows + i - CHANNELS;
            const int near = c[0] - swing - 10 * tail < window->low || c[0] + swing + 10 * tail > window->high;
            if (near && bending > fabs(c[1]) && swing > 0.01 * s->atol + 1e-14 * fabs(c[0]))
                return 0;
        }
    }
    return 1;
}

/* Move to just after the first firing between two times. */
static void locate(Instance *s, double quiet, double end)
{
    double fired = end;
    while (fired - quiet > slack(fmax(fabs(fired), 1e-6)) / 4) {
        const double middle = (quiet + fired) / 2;
        move_to(s, middle);
        *(any_fires(s) ? &fired : &quiet) = middle;
    }
    move_to(s, fmin(fired + slack(fired), end)); /* so that crossings which differ by rounding fire together */
    if (!any_fires(s))
        move_to(s, fired);
}

typedef enum { FAILED, REACHED, LOCATED } Outcome;

/* Go over part of a step: keep the channels' history and, if `watching`, stop at the first crossing. */
static Outcome scan(Instance *s, double start, double end, int watching, int depth)
{
    fit_monitors(s, start, end);
    if (depth < DEEPEST_SPLIT && end - start > 64 * slack(end) && !is_resolved(s, watching)) {
        const Outcome outcome = scan(s, start, (start + end) / 2, watching, depth + 1);
        return outcome == REACHED ? scan(s, (start + end) / 2, end, watching, depth + 1) : outcome;
    }
    if (TAPS > 0 && !remember(s, start, end - start))
        return FAILED;
    if (watching && any_fires(s)) {
        locate(s, start, end);
        return LOCATED;
    }
    if (watching)
        follow_events(s);
    return REACHED;
}

static int not_integrable(Instance *s, const char *format, int state)
{
    s->now.v[TIME_AT] = s->step_start;
    return fail(s, format, state_names[state]);
}

/* Integrate to a time that is not beyond the next instant. */
static Outcome integrate(Instance *s, double limit, int watching)
{
    double *v = s->now.v;
    int worst = 0;
    s->step_start = v[TIME_AT];
    if (!(limit > s->step_start))
        return REACHED;
    if (s->next_length == 0)
        s->next_length = 1e-4 * (limit - s->step_start);
    copy(s->x, v + STATE_AT, STATES);
    rates(s, s->k[0]);
    if (first_not_finite(s->k[0], STATES) >= 0) {
        not_integrable(s, "The rate of %s is not finite.", first_not_finite(s->k[0], STATES));
        return FAILED;
    }
    for (long steps = 0; s->step_start < limit; steps++) {
        const double t = s->step_start, wanted = fmin(fmax(s->next_length, 4 * slack(t)), s->shortest_lag);
        const double end = t + wanted < limit - slack(limit) ? t + wanted : limit;
        const double error = try_step(s, end, &worst);
        const double length = s->step_length * fmin(fmax(0.9 * pow(error + 1e-10, -0.2), 0.2), 5);
        /* A step that was cut short at the limit says little against a longer one. */
        s->next_length = error < 0.5 && end == limit ? fmax(length, wanted) : length;
        if (steps > MOST_STEPS || (error > 1 && s->step_length <= 8 * slack(t)) || end == t) {
            not_integrable(s, "The steps are too short to go on: %s diverges, is NaN or is very stiff.", worst);
            return FAILED;
        }
        if (error > 1)
            continue;
        if (MONITORS > 0) {
            const Outcome outcome = scan(s, t, end, watching, 0);
            if (outcome != REACHED)
                return outcome;
        }
        model_guess(v);
        s->step_start = end;
        copy(s->x, s->x_end, STATES);
        copy(s->k[0], s->k[STAGES - 1], STATES);
    }
    return REACHED;
}
