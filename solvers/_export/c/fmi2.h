/* The functions of FMI 2.0, in the plain C types that its headers stand for. */
typedef void (*Logger)(void *, const char *, Status, const char *, const char *, ...);
typedef struct {
    Logger logger;
    void (*allocate)(void), (*release)(void), (*finished)(void);
    void *environment;
} Callbacks;
typedef struct {
    int needs_update, terminate, nominals_changed, states_changed, has_next_time;
    double next_time;
} EventInfo;
enum { MODEL_EXCHANGE = 0, LAST_SUCCESSFUL_TIME = 2, TERMINATED = 3 };

static void report(Instance *s)
{
    char text[2 * sizeof s->message];
    escape_message(s, text);
    ((Logger)s->logger)(s->environment, s->name, STATUS_ERROR, "logStatusError", "%s", text);
}

EXPORT const char *FMI(GetTypesPlatform)(void) { return "default"; }
EXPORT const char *FMI(GetVersion)(void) { return "2.0"; }

EXPORT Instance *FMI(Instantiate)(const char *name, int type, const char *token, const char *resources,
                                  const Callbacks *callbacks, int visible, int logging)
{
    (void)resources, (void)visible, (void)logging;
    if (!callbacks)
        return NULL;
    return instantiate(name, token, type == MODEL_EXCHANGE, report, (void (*)(void))callbacks->logger,
                       callbacks->environment);
}

/* Errors are always reported, and nothing else is. */
EXPORT Status FMI(SetDebugLogging)(Instance *s, int on, size_t count, const char *const *categories)
{
    (void)on, (void)count, (void)categories;
    return s ? STATUS_OK : STATUS_ERROR;
}

EXPORT Status FMI(SetupExperiment)(Instance *s, int has_tolerance, double tolerance, double start, int has_stop,
                                   double stop)
{
    return set_up(s, has_tolerance, tolerance, start, has_stop, stop);
}

EXPORT Status FMI(EnterInitializationMode)(Instance *s)
{
    return change_mode(s, INSTANTIATED, INITIALIZING, "EnterInitializationMode");
}

EXPORT Status FMI(GetReal)(Instance *s, const unsigned *references, size_t count, double *values)
{
    return get_values(s, references, count, values);
}

EXPORT Status FMI(SetReal)(Instance *s, const unsigned *references, size_t count, const double *values)
{
    return set_values(s, references, count, values);
}

EXPORT Status FMI(NewDiscreteStates)(Instance *s, EventInfo *info)
{
    const Status status = update_event(s);
    if (status == STATUS_OK) {
        const EventInfo found = {0, s->now.stopped, 0, RESETS, isfinite(s->now.next) != 0, s->now.next};
        *info = found;
    }
    return status;
}

EXPORT Status FMI(CompletedIntegratorStep)(Instance *s, int final, int *needs_event, int *terminate)
{
    (void)final;
    *terminate = 0;
    return complete_step(s, needs_event);
}

EXPORT Status FMI(GetDerivatives)(Instance *s, double *values, size_t count)
{
    return get_array(s, RATE_AT, STATES, values, count, "GetDerivatives");
}

EXPORT Status FMI(DoStep)(Instance *s, double from, double length, int final)
{
    const Status status = do_step(s, from, length);
    (void)final;
    return status == STATUS_OK && s->now.stopped ? STATUS_DISCARD : status;
}

EXPORT Status FMI(GetRealStatus)(Instance *s, int kind, double *value)
{
    if (!s || kind != LAST_SUCCESSFUL_TIME)
        return STATUS_DISCARD;
    *value = s->now.v[TIME_AT];
    return STATUS_OK;
}

EXPORT Status FMI(GetBooleanStatus)(Instance *s, int kind, int *value)
{
    if (!s || kind != TERMINATED)
        return STATUS_DISCARD;
    *value = s->now.stopped;
    return STATUS_OK;
}

EXPORT Status FMI(GetStatus)(void) { return STATUS_DISCARD; }
EXPORT Status FMI(GetIntegerStatus)(void) { return STATUS_DISCARD; }
EXPORT Status FMI(GetStringStatus)(void) { return STATUS_DISCARD; }

NO_VARIABLES(GetInteger) NO_VARIABLES(GetBoolean) NO_VARIABLES(GetString)
NO_VARIABLES(SetInteger) NO_VARIABLES(SetBoolean) NO_VARIABLES(SetString)
NOT_OFFERED(GetFMUstate) NOT_OFFERED(SetFMUstate) NOT_OFFERED(FreeFMUstate)
NOT_OFFERED(SerializedFMUstateSize) NOT_OFFERED(SerializeFMUstate) NOT_OFFERED(DeSerializeFMUstate)
NOT_OFFERED(GetDirectionalDerivative) NOT_OFFERED(SetRealInputDerivatives)
NOT_OFFERED(GetRealOutputDerivatives) NOT_OFFERED(CancelStep)
