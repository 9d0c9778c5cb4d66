/* What happens at an instant: sources jump, events fire, clocks tick, and further events fire. */
enum { MOST_CASCADES = 32, MOST_STEPS = 100000000 };

/* Move the time that switches see just past this instant, and return when the next of them turns. */
static double look_ahead(Instance *s)
{
    double *v = s->now.v, timing[2 * FORESEEN + 1], next = HUGE_VAL;
    const double t = v[TIME_AT];
    v[NUDGE_AT] = fmax(2 * slack(t), v[AHEAD_AT] - t);
    for (int attempt = 0; attempt < 12; attempt++) {
        v[AHEAD_AT] = t + v[NUDGE_AT];
        model_timing(v, timing);
        next = HUGE_VAL;
        for (int i = 0; i < FORESEEN; i++) {
            const double value = timing[i], slope = timing[FORESEEN + i];
            double low, high;
            edges_round(foreseen + i, value, &low, &high);
            if (slope != 0 && isfinite(value))
                next = fmin(next, v[AHEAD_AT] + ((slope > 0 && value != low ? high : low) - value) / slope);
        }
        if (next > v[AHEAD_AT] + slack(t))
            break;
        v[NUDGE_AT] = fmax(4 * v[NUDGE_AT], 1e-16); /* rounding has left an argument on its edge */
    }
    return fmax(next, v[AHEAD_AT] + slack(t));
}

static double next_tick(const Instance *s, int clock)
{
    return clocks[clock].offset + s->now.ticks[clock] * clocks[clock].period;
}

static int flag_ticks(Instance *s, double t)
{
    int ticking = 0;
    for (int i = 0; i < TICKS; i++) {
        const int due = next_tick(s, i) <= t + slack(t);
        s->now.ticks[i] += due;
        s->now.v[TICK_AT + i] = due ? s->now.ticks[i] : 0;
        ticking |= due;
    }
    return ticking;
}

/* Apply the resets of the fired events, all worked out from the values before any of them. */
static int apply_resets(Instance *s, int located)
{
    double *v = s->now.v, values[EVENTS + 1], before[EVENTS + 1], after[EVENTS + 1];
    copy(values, s->now.monitors + CHANNELS, EVENTS);
    model_slopes(v, before);
    model_reset(v);
    model_slopes(v, after);
    look_ahead(s);
    monitor(s);
    for (int i = 0; i < EVENTS; i++) {
        Window *window = s->now.windows + i;
        const double way = window->last_way, value = guard_value(s, i), slope = way * before[i];
        if (v[FIRED_AT + i] == 0 || guards[i].at_start)
            continue;
        if (located && window->rebounded && slope < 0)
            return too_often(s, i); /* the last rebound was smaller than the solver's error */
        window->rebounded = located && fabs(value) <= 2 * fabs(values[i]) && slope > 0 && way * after[i] <= 1e-9 * slope;
        if (window->rebounded) /* it is a rounding error past zero, yet must fire if it goes on */
            take_side(window, -way, way * fmax(way * value, 0));
        else
            take_side(window, value != 0 ? value : way, 0);
    }
    return 1;
}

/* Fire every event that is due, then those that their resets set off. `located`: the motion led here. */
static int fire_events(Instance *s, int located)
{
    int culprit = 0;
    monitor(s);
    for (int cascade = 0; cascade < MOST_CASCADES; cascade++) {
        int fired = 0;
        for (int i = 0; i < GUARDS; i++) {
            if (i < EVENTS && guard_value(s, i) != guard_value(s, i))
                return fail(s, "The value of the event %s is NaN.", guards[i].label);
            if (!s->now.windows[i].known)
                set_window(s, i, guards[i].armed);
            const int fires = would_fire(s, i), way = way_out(s, i);
            if (i < EVENTS) {
                s->now.v[FIRED_AT + i] = fires;
                s->now.stopped |= fires && guards[i].stops;
                fired |= fires;
                culprit = fires ? i : culprit;
            }
            if (fires && (located || i < EVENTS) && !count_firing(s, i, way))
                return 0;
            if (way || i >= EVENTS) /* a switch takes its branch anew at every instant */
                set_window(s, i, 1);
        }
        if (fired && RESETS > 0 && !apply_resets(s, located && cascade == 0))
            return 0;
        if (!fired || s->now.stopped)
            return 1;
    }
    return too_often(s, culprit);
}

/* Pass an instant, and find the next. `now.monitors` has the channels' values from just before it. */
static int pass_instant(Instance *s, int located)
{
    Moment *now = &s->now;
    double *v = now->v, earlier[CHANNELS + 1];
    const double t = v[TIME_AT];
    const int switching = now->turn <= t + slack(t) || located || t == v[ORIGIN_AT];
    int level = pass_arrivals(s, t);
    const int ticking = flag_ticks(s, t);
    copy(earlier, now->monitors, CHANNELS);
    now->next = HUGE_VAL;
    now->turn = look_ahead(s);
    if (!fire_events(s, located))
        return 0;
    if (ticking) {
        model_tick(v);
        look_ahead(s);
        if (!now->stopped && !fire_events(s, 0))
            return 0;
    }
    if (first_not_finite(v + HELD_AT, AHEAD_AT - HELD_AT) >= 0)
        return fail(s, "A sampled value is not finite.%s", "");
    model_guess(v);
    model_branch(v);
    now->next = now->turn = look_ahead(s);
    for (int i = 0; i < TICKS; i++)
        now->next = fmin(now->next, next_tick(s, i));
    if (TAPS > 0) {
        monitor(s);
        level = switching || ticking ? 0 : level;
        for (int i = 0; i < CHANNELS; i++)
            if (fabs(now->monitors[i] - earlier[i]) > s->atol + s->rtol * fabs(earlier[i]) || t == v[ORIGIN_AT])
                level = -1;
        if (!send_mark(s, t, level + 1))
            return 0;
        for (int j = 0; j < TAPS; j++)
            now->next = fmin(now->next, next_arrival(s, j));
        /* An importer's step must not outrun the history. Arrivals of rounding's length are put off. */
        if (s->exchange && now->next > t + s->shortest_lag * (1 + 1e-9))
            now->next = t + s->shortest_lag;
    }
    return 1;
}

/* Work out the first values from those that were given, and pass the first instant. */
static int begin(Instance *s)
{
    Moment *now = &s->now;
    double *v = now->v, before[EVENTS + 1];
    const double t = s->given[TIME_AT];
    memset(now, 0, sizeof *now);
    copy(v, s->given, NUMBERS);
    s->piece_count = 0;
    s->next_length = 0;
    v[ORIGIN_AT] = t;
    v[NUDGE_AT] = -2 * slack(t);
    v[AHEAD_AT] = t + v[NUDGE_AT];
    model_prepare(v);
    model_start(v);
    model_lags(v, s->lags);
    s->shortest_lag = HUGE_VAL;
    s->longest_lag = 0;
    for (int j = 0; j < TAPS; j++) {
        if (!(s->lags[j] > 0))
            return fail(s, "The delay of %s must be positive.", taps[j].label);
        if (isfinite(s->stop_time) && s->stop_time - t > MOST_STEPS * s->lags[j])
            return fail(s, "The delay of %s is too short for so long a run: no step may be longer.", taps[j].label);
        s->shortest_lag = fmin(s->shortest_lag, s->lags[j]);
        s->longest_lag = fmax(s->longest_lag, s->lags[j]);
    }
    for (int i = 0; i < TICKS; i++) {
        now->ticks[i] = fmax(0, floor((t - clocks[i].offset) / clocks[i].period) - 1);
        while (next_tick(s, i) < t - slack(t))
            now->ticks[i]++;
    }

    /* An event that jumps at the very start is put on the side that it comes from, so that it can fire. */
    model_branch(v);
    monitor(s);
    copy(before, now->monitors + CHANNELS, EVENTS);
    look_ahead(s);
    monitor(s);
    for (int i = 0; i < EVENTS; i++)
        if (fabs(guard_value(s, i) - before[i]) > s->atol) {
            now->monitors[CHANNELS + i] = before[i];
            set_window(s, i, 1);
        }
    return pass_instant(s, 0);
}
