/* All that one instance of the FMU knows. Arrays have a spare element, since C has no empty ones. */
enum { MONITORS = CHANNELS + GUARDS, POINTS = 7, STAGES = 7 };

/* The range that a guard's value is in, and how often it has left it. Leaving it is a crossing. */
typedef struct {
    double low, high;
    double last_time, last_way; /* of the latest firing */
    double mark;                /* the time of the latest thousandth firing */
    long long count;
    int quick;     /* firings in a row with next to no time between them */
    int known;     /* there has been an instant */
    int rebounded; /* its reset turned the motion back */
} Window;

/* What an instant changes. A copy of it lets the instant be taken again, with other inputs. */
typedef struct {
    double v[NUMBERS];
    double monitors[MONITORS + 1]; /* the channels, then the guards */
    Window windows[GUARDS + 1];
    double ticks[TICKS + 1]; /* the number of each clock's next tick */
    double turn, next;       /* the next time at which a switch on time turns, and the next instant */
    size_t marks;            /* in use */
    size_t arriving[TAPS + 1]; /* the mark that reaches each tap next */
    int stopped;
} Moment;

/* The channels as Chebyshev series, from `start` until the next piece starts. */
typedef struct {
    double start, length, series[CHANNELS + 1][POINTS];
} Piece;

/* A time at which the channels jump (level 0), kink (1), or are one derivative smoother still. */
typedef struct {
    double time;
    int level;
} Mark;

typedef enum { INSTANTIATED = 1, INITIALIZING = 2, AT_EVENT = 4, RUNNING = 8, STEPPING = 16, ENDED = 32 } Mode;
typedef enum { STATUS_OK, STATUS_WARNING, STATUS_DISCARD, STATUS_ERROR } Status;

typedef struct Instance {
    Moment now;
    Moment arrival; /* `now` before its instant; in model exchange, at the end of the last whole step */
    double given[NUMBERS]; /* as set before the start */
    int changed;           /* something has been set since `now` was worked out */
    int exchange;          /* the importer integrates */
    int at_start, located; /* time has not moved yet; the motion has led to a crossing */
    Mode mode;
    double stop_time, rtol, atol;

    /* The step in progress, and the length to try next. */
    double step_start, step_length, next_length, x[STATES + 1], x_end[STATES + 1], k[STAGES][STATES + 1];
    double fit[MONITORS + 1][POINTS], samples[POINTS][MONITORS + 1];
    const double *ramp; /* if set, the inputs go in a straight line from `arrival` to these numbers */

    double lags[TAPS + 1], shortest_lag, longest_lag;
    Piece *pieces;
    Mark *marks;
    size_t piece_count, piece_room, mark_room;

    char message[600], name[200];
    void (*report)(struct Instance *);
    void (*logger)(void); /* of a type that only the FMI version knows */
    void *environment;
} Instance;

/* The distance within which two times are one instant. */
static double slack(double t)
{
    return 3.552713678800501e-15 * fabs(t) + 1e-300;
}

/* Note why the run cannot go on, and return 0. The format takes one name. */
static int fail(Instance *s, const char *format, const char *name)
{
    char reason[500];
    snprintf(reason, sizeof reason, format, name);
    snprintf(s->message, sizeof s->message, "At t = %.10g: %s", s->now.v[TIME_AT], reason);
    return 0;
}

/* The index of the first number that is not finite, or -1. */
static int first_not_finite(const double *values, int count)
{
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return i;
    return -1;
}

static void copy(double *to, const double *from, int count)
{
    memcpy(to, from, (size_t)count * sizeof(double));
}
