/* The calls that both versions of FMI have, with the modes in which they are allowed. */
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#elif defined __GNUC__
#define EXPORT __attribute__((visibility("default")))
#else
#define EXPORT
#endif
#define PASTED(a, b) a##b
#define JOINED(a, b) PASTED(a, b)
#if VERSION == 2 && defined FMI2_FUNCTION_PREFIX
#define FMI(name) JOINED(FMI2_FUNCTION_PREFIX, fmi2##name)
#elif VERSION == 3 && defined FMI3_FUNCTION_PREFIX
#define FMI(name) JOINED(FMI3_FUNCTION_PREFIX, fmi3##name)
#else
#define FMI(name) JOINED(JOINED(fmi, VERSION), name)
#endif

enum { ANY_MODE = 63, BEFORE_START = INSTANTIATED | INITIALIZING };

/* Tell the importer the instance's message, and end the run. */
static Status failed(Instance *s)
{
    s->mode = ENDED;
    if (s->logger)
        s->report(s);
    return STATUS_ERROR;
}

static Status refuse(Instance *s, const char *format, const char *name)
{
    if (!s)
        return STATUS_ERROR;
    fail(s, format, name);
    return failed(s);
}

static int is_allowed(Instance *s, unsigned modes, const char *call)
{
    if (s && !(s->mode & modes))
        refuse(s, "%s is not allowed in the FMU's present mode.", call);
    else if (s)
        return 1;
    return 0;
}

EXPORT Status FMI(Reset)(Instance *s)
{
    if (!s)
        return STATUS_ERROR;
    memset(s->given, 0, sizeof s->given);
    memcpy(s->given, first_values, sizeof first_values);
    copy(s->now.v, s->given, NUMBERS);
    s->mode = INSTANTIATED;
    s->changed = 1;
    s->stop_time = HUGE_VAL;
    s->rtol = 1e-8;
    s->atol = 1e-10;
    return STATUS_OK;
}

static Instance *instantiate(const char *name, const char *token, int exchange, void (*report)(Instance *),
                             void (*logger)(void), void *environment)
{
    Instance *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    snprintf(s->name, sizeof s->name, "%s", name ? name : "");
    s->exchange = exchange;
    s->report = report;
    s->logger = logger;
    s->environment = environment;
    FMI(Reset)(s);
    if (token && !strcmp(token, TOKEN))
        return s;
    refuse(s, "The model description does not belong to this library, whose token is %s.", TOKEN);
    free(s);
    return NULL;
}

EXPORT void FMI(FreeInstance)(Instance *s)
{
    if (s) {
        free(s->pieces);
        free(s->marks);
        free(s);
    }
}

static Status set_up(Instance *s, int has_tolerance, double tolerance, double start, int has_stop, double stop)
{
    if (!is_allowed(s, INSTANTIATED, "Setting up the experiment"))
        return STATUS_ERROR;
    if (!isfinite(start))
        return refuse(s, "The start time must be finite.%s", "");
    if (has_tolerance && tolerance > 0) {
        s->rtol = fmax(tolerance, 1e-14);
        s->atol = s->rtol / 100;
    }
    s->given[TIME_AT] = s->now.v[TIME_AT] = start;
    s->stop_time = has_stop ? stop : HUGE_VAL;
    return STATUS_OK;
}

static Status change_mode(Instance *s, unsigned from, Mode to, const char *call)
{
    if (!is_allowed(s, from, call))
        return STATUS_ERROR;
    s->mode = to;
    return STATUS_OK;
}

EXPORT Status FMI(ExitInitializationMode)(Instance *s)
{
    if (!is_allowed(s, INITIALIZING, "ExitInitializationMode"))
        return STATUS_ERROR;
    s->mode = s->exchange ? AT_EVENT : STEPPING;
    s->changed = 0;
    s->located = 0;
    s->at_start = 1;
    return begin(s) ? STATUS_OK : failed(s);
}

EXPORT Status FMI(Terminate)(Instance *s)
{
    return change_mode(s, ANY_MODE & ~BEFORE_START, ENDED, "Terminate");
}

/* In co-simulation, take the latest instant again with new inputs, so that its ticks sample those. */
static int take_inputs(Instance *s)
{
    if (!s->changed)
        return 1;
    s->changed = 0;
    copy(s->given + INPUT_AT, s->now.v + INPUT_AT, INPUTS);
    if (s->at_start)
        return begin(s);
    s->now = s->arrival;
    copy(s->now.v + INPUT_AT, s->given + INPUT_AT, INPUTS);
    return pass_instant(s, s->located);
}

static Status get_values(Instance *s, const unsigned *references, size_t count, double *values)
{
    int has_rates = 0, has_outputs = 0, has_monitors = 0;
    if (!is_allowed(s, ANY_MODE, "Getting values"))
        return STATUS_ERROR;
    if (s->mode == INITIALIZING && s->changed) {
        s->changed = 0;
        (void)begin(s); /* more may yet be set; a failure that lasts is reported when initialization ends */
    }
    if (s->mode == STEPPING && !take_inputs(s))
        return failed(s);
    double *v = s->now.v;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= HELD_AT)
            return refuse(s, "There is no variable with that value reference.%s", "");
        const int place = (int)references[i];
        if (s->mode != INSTANTIATED && place >= INDICATOR_AT) {
            if (!has_monitors++)
                monitor(s);
            v[place] = indicator(s, place - INDICATOR_AT);
        } else if (s->mode != INSTANTIATED && place >= OUTPUT_AT && !has_outputs++) {
            look_back(s);
            model_outputs(v, v + OUTPUT_AT);
        } else if (s->mode != INSTANTIATED && place >= RATE_AT && place < OUTPUT_AT && !has_rates++) {
            rates(s, v + RATE_AT);
        }
        values[i] = v[place];
    }
    return STATUS_OK;
}

static Status set_values(Instance *s, const unsigned *references, size_t count, const double *values)
{
    if (!is_allowed(s, ANY_MODE & ~ENDED, "Setting values"))
        return STATUS_ERROR;
    for (size_t i = 0; i < count; i++) {
        const int place = references[i] < RATE_AT ? (int)references[i] : TIME_AT;
        const int moves = place < PARAMETER_AT || (place >= STATE_AT && s->mode == RUNNING);
        if (s->mode & BEFORE_START ? !settable[place] : place == TIME_AT || !moves)
            return refuse(s, "That variable cannot be set%s.", settable[place] ? " after initialization" : "");
        if (values[i] != values[i])
            return refuse(s, "A variable cannot be set to NaN.%s", "");
        s->changed |= s->mode & BEFORE_START || s->now.v[place] != values[i];
        s->now.v[place] = values[i];
        if (s->mode & BEFORE_START)
            s->given[place] = values[i];
    }
    return STATUS_OK;
}

static Status no_variables(Instance *s, size_t count)
{
    return count ? refuse(s, "All variables of this FMU are real numbers.%s", "") : STATUS_OK;
}

/* Co-simulation: advance by one communication step, with the inputs held. */
static Status do_step(Instance *s, double from, double length)
{
    if (!is_allowed(s, STEPPING, "DoStep"))
        return STATUS_ERROR;
    Moment *now = &s->now;
    double until = from + length;
    if (!(length >= 0 && isfinite(until)) || fabs(from - now->v[TIME_AT]) > 1e-6 * fmax(length, fabs(from)))
        return refuse(s, "A step must start where the last one ended, and go forward.%s", "");
    if (!take_inputs(s))
        return failed(s);
    while (now->v[TIME_AT] < until && !now->stopped) {
        /* An importer that adds up its steps drifts a little from the clocks. */
        if (fabs(now->next - until) <= fmax(fmin(1e-6 * length, 1e-9 * fabs(until)), slack(until)))
            until = now->next;
        drop_marks(s);
        const Outcome outcome = integrate(s, fmin(until, now->next), 1);
        s->located = outcome == LOCATED;
        s->at_start = 0;
        s->arrival = *now;
        if (outcome == FAILED || ((s->located || now->v[TIME_AT] >= now->next) && !pass_instant(s, s->located)))
            return failed(s);
    }
    return STATUS_OK;
}

/* Model exchange: note the end of the importer's step. Its ends alone would give the delays a coarse
 * history, so the step is integrated again here. */
static int settle(Instance *s)
{
    double *v = s->now.v;
    if (TAPS > 0 && v[TIME_AT] > s->arrival.v[TIME_AT]) {
        double end[RATE_AT];
        copy(end, v, RATE_AT);
        copy(v, s->arrival.v, RATE_AT);
        s->ramp = end;
        const Outcome outcome = integrate(s, end[TIME_AT], 0);
        s->ramp = NULL;
        if (outcome == FAILED)
            return 0;
        copy(v, end, RATE_AT);
        drop_marks(s);
    }
    monitor(s);
    model_guess(v);
    s->located = any_fires(s);
    copy(s->arrival.v, v, RATE_AT);
    return 1;
}

static Status complete_step(Instance *s, int *needs_event)
{
    if (!is_allowed(s, RUNNING, "CompletedIntegratorStep"))
        return STATUS_ERROR;
    if (!settle(s))
        return failed(s);
    follow_events(s);
    *needs_event = s->located;
    return STATUS_OK;
}

EXPORT Status FMI(EnterEventMode)(Instance *s)
{
    if (s && s->mode == RUNNING && !settle(s))
        return failed(s);
    return change_mode(s, RUNNING | AT_EVENT, AT_EVENT, "EnterEventMode");
}

static Status update_event(Instance *s)
{
    if (!is_allowed(s, AT_EVENT, "Updating the discrete states"))
        return STATUS_ERROR;
    const int passed = s->at_start ? take_inputs(s) : pass_instant(s, s->located);
    s->located = 0;
    return passed ? STATUS_OK : failed(s);
}

EXPORT Status FMI(EnterContinuousTimeMode)(Instance *s)
{
    if (!is_allowed(s, AT_EVENT, "EnterContinuousTimeMode"))
        return STATUS_ERROR;
    s->mode = RUNNING;
    s->at_start = 0;
    copy(s->arrival.v, s->now.v, RATE_AT);
    return STATUS_OK;
}

/* Whether the importer may pass an array of this size to a call of model exchange. */
static int takes_array(Instance *s, size_t count, size_t size, const char *call)
{
    if (!is_allowed(s, ANY_MODE & ~(INSTANTIATED | STEPPING), call))
        return 0;
    if (count != size)
        refuse(s, "%s was given an array of the wrong size.", call);
    return count == size;
}

EXPORT Status FMI(SetTime)(Instance *s, double t)
{
    if (!is_allowed(s, RUNNING | AT_EVENT | BEFORE_START, "SetTime"))
        return STATUS_ERROR;
    s->now.v[TIME_AT] = t;
    return STATUS_OK;
}

EXPORT Status FMI(SetContinuousStates)(Instance *s, const double *x, size_t count)
{
    if (!takes_array(s, count, STATES, "SetContinuousStates"))
        return STATUS_ERROR;
    for (int i = 0; i < STATES; i++)
        s->now.v[STATE_AT + i] = x[i];
    return STATUS_OK;
}

/* Get one of the regions of the numbers: the states, their rates or the event indicators. */
static Status get_array(Instance *s, int first, int size, double *values, size_t count, const char *call)
{
    unsigned references[STATES + GUARDS + 1] = {0};
    if (!takes_array(s, count, (size_t)size, call))
        return STATUS_ERROR;
    for (int i = 0; i < size; i++)
        references[i] = (unsigned)(first + i);
    const Status status = get_values(s, references, count, values);
    return status == STATUS_OK && first_not_finite(values, size) >= 0 ? STATUS_DISCARD : status;
}

EXPORT Status FMI(GetContinuousStates)(Instance *s, double *x, size_t count)
{
    return get_array(s, STATE_AT, STATES, x, count, "GetContinuousStates");
}

EXPORT Status FMI(GetEventIndicators)(Instance *s, double *values, size_t count)
{
    return get_array(s, INDICATOR_AT, GUARDS, values, count, "GetEventIndicators");
}

EXPORT Status FMI(GetNominalsOfContinuousStates)(Instance *s, double *nominals, size_t count)
{
    for (size_t i = 0; i < count; i++)
        nominals[i] = 1;
    return s ? STATUS_OK : STATUS_ERROR;
}

/* Copy the message, with each # doubled: FMI gives that character a meaning. */
static void escape_message(const Instance *s, char *text)
{
    for (const char *from = s->message; (*text++ = *from) != 0; from++)
        if (*from == '#')
            *text++ = '#';
}

/* The importer may look up every function of the standard, so those that the FMU does not offer exist too. */
#define NOT_OFFERED(name) \
    EXPORT Status FMI(name)(Instance *s) { return refuse(s, "This FMU does not offer %s.", #name); }
#define NO_VARIABLES(name) \
    EXPORT Status FMI(name)(Instance *s, const unsigned *references, size_t count) \
    { \
        (void)references; \
        return no_variables(s, count); \
    }
