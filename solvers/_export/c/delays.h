/* The past of delayed signals, and the jumps that are on their way through the delays. */
enum { DEEPEST_LEVEL = 2, SMOOTH = 1000 }; /* smoother marks are left to the integrator's error control */

/* A Chebyshev series at a position from 0 to 1. */
static double chebyshev(const double *series, double position)
{
    const double z = 2 * position - 1;
    double later = 0, last = 0;
    for (int k = POINTS - 1; k > 0; k--) {
        const double term = series[k] + 2 * z * later - last;
        last = later;
        later = term;
    }
    return series[0] + z * later - last;
}

/* The last piece that starts at or before a time, or else the first. */
static size_t piece_at(const Instance *s, double t)
{
    size_t low = 0, high = s->piece_count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        if (s->pieces[middle].start <= t)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Set the delayed values. At either end of the time between two instants, they are those from inside it. */
static void look_back(Instance *s)
{
    double *v = s->now.v;
    const double last = isfinite(s->now.next) ? s->now.next - 2 * slack(s->now.next) : HUGE_VAL;
    const double inside = fmax(fmin(v[TIME_AT], last), v[AHEAD_AT]);
    for (int j = 0; j < TAPS && s->piece_count; j++) {
        const Piece *piece = s->pieces + piece_at(s, inside - s->lags[j]);
        const double position = (v[TIME_AT] - s->lags[j] - piece->start) / piece->length;
        v[TAP_AT + j] = chebyshev(piece->series[taps[j].channel], fmin(fmax(position, 0), 1));
    }
}

/* Return a list with room for one more item, or NULL. */
static void *with_room(void *items, size_t count, size_t *room, size_t size)
{
    if (count < *room)
        return items;
    items = realloc(items, (2 * count + 64) * size);
    if (items)
        *room = 2 * count + 64;
    return items;
}

/* Keep the channels' fit as a piece, and forget what no delay can reach. */
static int remember(Instance *s, double start, double length)
{
    const size_t old = s->piece_count ? piece_at(s, start - 1.001 * s->longest_lag - 4 * slack(start)) : 0;
    if (2 * old > s->piece_count) {
        s->piece_count -= old;
        memmove(s->pieces, s->pieces + old, s->piece_count * sizeof(Piece));
    }
    Piece *pieces = with_room(s->pieces, s->piece_count, &s->piece_room, sizeof(Piece));
    if (!pieces)
        return fail(s, "There is no memory for the history of %s.", taps[0].label);
    s->pieces = pieces;
    Piece *piece = pieces + s->piece_count++;
    piece->start = start;
    piece->length = length;
    memcpy(piece->series, s->fit, CHANNELS * sizeof s->fit[0]);
    return 1;
}

static double next_arrival(const Instance *s, int tap)
{
    const size_t mark = s->now.arriving[tap];
    return mark < s->now.marks ? s->marks[mark].time + s->lags[tap] : HUGE_VAL;
}

/* Pass the marks that reach their taps now, and return the level of the roughest. */
static int pass_arrivals(Instance *s, double t)
{
    int level = SMOOTH;
    for (int j = 0; j < TAPS; j++)
        for (; next_arrival(s, j) <= t + slack(t); s->now.arriving[j]++)
            if (s->marks[s->now.arriving[j]].level < level)
                level = s->marks[s->now.arriving[j]].level;
    return level;
}

static int send_mark(Instance *s, double t, int level)
{
    if (level > DEEPEST_LEVEL)
        return 1;
    Mark *marks = with_room(s->marks, s->now.marks, &s->mark_room, sizeof(Mark));
    if (!marks)
        return fail(s, "There is no memory for the history of %s.", taps[0].label);
    s->marks = marks;
    marks[s->now.marks].time = t;
    marks[s->now.marks++].level = level;
    return 1;
}

/* Forget the marks that every tap has passed. */
static void drop_marks(Instance *s)
{
    size_t passed = s->now.marks;
    for (int j = 0; j < TAPS; j++)
        if (s->now.arriving[j] < passed)
            passed = s->now.arriving[j];
    if (2 * passed <= s->now.marks)
        return;
    s->now.marks -= passed;
    memmove(s->marks, s->marks + passed, s->now.marks * sizeof(Mark));
    for (int j = 0; j < TAPS; j++)
        s->now.arriving[j] -= passed;
}

/* Evaluate the derivatives with each switch on its branch, or on its true one where that gives no number. */
static void rates(Instance *s, double *out)
{
    enum { BRANCHES = PREPARED_AT - BRANCH_AT };
    double *v = s->now.v, kept[BRANCHES + 1];
    look_back(s);
    model_rates(v, out);
    if (BRANCHES > 0 && first_not_finite(out, STATES) >= 0) {
        copy(kept, v + BRANCH_AT, BRANCHES);
        model_branch(v);
        model_rates(v, out);
        copy(v + BRANCH_AT, kept, BRANCHES);
    }
}

static void monitor(Instance *s)
{
    look_back(s);
    model_monitors(s->now.v, s->now.monitors);
}
