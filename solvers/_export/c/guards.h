/* Each guard has a window that its value is in. A switch's holds the values for which it keeps its branch.
 * An event that starts at exactly zero has the window [0, 0], and leaves it without firing. */

static double guard_value(const Instance *s, int index)
{
    return s->now.monitors[CHANNELS + index];
}

/* 1 if a guard has left its window upwards, -1 if downwards, and else 0. */
static int way_out(const Instance *s, int index)
{
    const Window *window = s->now.windows + index;
    const double value = guard_value(s, index);
    if (index >= EVENTS && (value != value) != (window->low != window->low))
        return 1; /* to or from NaN */
    return value > window->high ? 1 : value < window->low ? -1 : 0;
}

static int would_fire(const Instance *s, int index)
{
    const Window *window = s->now.windows + index;
    const int way = way_out(s, index);
    return way && (window->low != window->high || index >= EVENTS) && way * guards[index].direction >= 0;
}

static int any_fires(const Instance *s)
{
    for (int i = 0; i < GUARDS; i++)
        if (would_fire(s, i))
            return 1;
    return 0;
}

/* The edges on either side of a value. One that the value is on counts as below it. */
static void edges_round(const Surface *surface, double value, double *low, double *high)
{
    if (surface->kind == AT_INTEGERS || surface->kind == AT_HALVES) {
        *low = surface->kind == AT_HALVES ? floor(value + 0.5) - 0.5 : floor(value);
        *high = *low + 1;
    } else if (surface->kind == AT_EDGES) {
        const double *edges = surface_edges + surface->first;
        const int below = count_below(surface->count, edges, value);
        *low = below ? edges[below - 1] : -HUGE_VAL;
        *high = below < surface->count ? edges[below] : HUGE_VAL;
    } else {
        *low = value < 0 ? -HUGE_VAL : 0;
        *high = value < 0 ? 0 : HUGE_VAL;
    }
}

static double just_below(double edge)
{
    return isfinite(edge) ? edge - fmax(fabs(edge) * 1.4e-16, 1e-300) : edge;
}

static void take_side(Window *window, double side, double level)
{
    window->low = side >= 0 ? level : -HUGE_VAL;
    window->high = side <= 0 ? level : HUGE_VAL;
}

static void set_window(Instance *s, int index, int arm)
{
    const Guard *guard = guards + index;
    const Kind kind = guard->surface.kind;
    const double value = guard_value(s, index);
    Window *window = s->now.windows + index;
    double low, high;
    window->known = 1;
    if (kind == EVENT) {
        take_side(window, guard->at_start || (value == 0 && arm) ? -guard->direction : value, 0);
        return;
    }
    edges_round(&guard->surface, value, &low, &high);
    if (kind == AT_ZERO || kind == AT_HALVES) { /* on the edge itself, the branch may be either */
        high = value == low ? low : high;
        low = -just_below(-low);
    }
    window->low = low < value ? low : value;
    window->high = just_below(high) > value ? just_below(high) : value;
}

/* Move the window of each event that has crossed the way that does not fire it. */
static void follow_events(Instance *s)
{
    for (int i = 0; i < EVENTS; i++)
        if (!would_fire(s, i) && (way_out(s, i) || s->now.windows[i].low == s->now.windows[i].high))
            set_window(s, i, 1);
}

/* Positive inside a guard's window and negative outside, and never zero. */
static double indicator(const Instance *s, int index)
{
    const Window *window = s->now.windows + index;
    const double value = guard_value(s, index);
    const double distance = fmin(fmin(fabs(value - window->low), fabs(value - window->high)), 1e30) + 1e-100;
    return way_out(s, index) ? -distance : distance;
}

static int too_often(Instance *s, int index)
{
    if (index < EVENTS)
        return fail(s, "The event %s fires without end. Give the block a mode for rest.", guards[index].label);
    return fail(s,
                "A switch in %s turns back and forth without end: the motion slides along it, which an FMU "
                "cannot follow. Give it hysteresis or a sample period, or smooth it, as with tanh.",
                guards[index].label);
}

/* Note a firing. Returns 0 if this guard fires too often for the run ever to end. */
static int count_firing(Instance *s, int index, int way)
{
    Window *window = s->now.windows + index;
    const double t = s->now.v[TIME_AT], elapsed = t - s->now.v[ORIGIN_AT];
    if (index >= EVENTS && way == window->last_way && guards[index].surface.kind != AT_ZERO)
        return 1; /* passing one edge after another is progress */
    window->quick = window->count && t - window->last_time <= 1e-10 * fmax(fabs(t), 1e-2) ? window->quick + 1 : 0;
    window->last_way = way;
    window->last_time = t;
    if (window->quick >= (index < EVENTS ? 8 : 50))
        return too_often(s, index);
    if (window->count % 1000 == 0) { /* at the pace of the last thousand, would there be over ten million? */
        const double span = isfinite(s->stop_time) ? s->stop_time - t : fmax(elapsed, 0.1);
        if (window->count && t - window->mark < 1e-4 * span)
            return too_often(s, index);
        window->mark = t;
    }
    window->count++;
    return 1;
}
