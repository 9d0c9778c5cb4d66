/* The functions of FMI 3.0, in the plain C types that its headers stand for. */
#include <stdbool.h>

typedef void (*Logger)(void *, Status, const char *, const char *);

static void report(Instance *s)
{
    char text[2 * sizeof s->message];
    escape_message(s, text);
    ((Logger)s->logger)(s->environment, STATUS_ERROR, "logStatusError", text);
}

EXPORT const char *FMI(GetVersion)(void) { return "3.0"; }

EXPORT Instance *FMI(InstantiateModelExchange)(const char *name, const char *token, const char *resources,
                                               bool visible, bool logging, void *environment, Logger logger)
{
    (void)resources, (void)visible, (void)logging;
    return instantiate(name, token, 1, report, (void (*)(void))logger, environment);
}

EXPORT Instance *FMI(InstantiateCoSimulation)(const char *name, const char *token, const char *resources,
                                              bool visible, bool logging, bool event_mode, bool early_return,
                                              const unsigned *intermediate, size_t count, void *environment,
                                              Logger logger, void (*update)(void))
{
    Instance *s = instantiate(name, token, 0, report, (void (*)(void))logger, environment);
    (void)resources, (void)visible, (void)logging, (void)early_return, (void)intermediate, (void)count, (void)update;
    if (!s || !event_mode)
        return s;
    refuse(s, "This FMU does not offer %s.", "event mode in co-simulation");
    FMI(FreeInstance)(s);
    return NULL;
}

EXPORT Instance *FMI(InstantiateScheduledExecution)(void) { return NULL; }

/* Errors are always reported, and nothing else is. */
EXPORT Status FMI(SetDebugLogging)(Instance *s, bool on, size_t count, const char *const *categories)
{
    (void)on, (void)count, (void)categories;
    return s ? STATUS_OK : STATUS_ERROR;
}

EXPORT Status FMI(EnterInitializationMode)(Instance *s, bool has_tolerance, double tolerance, double start,
                                           bool has_stop, double stop)
{
    const Status status = set_up(s, has_tolerance, tolerance, start, has_stop, stop);
    return status == STATUS_OK ? change_mode(s, INSTANTIATED, INITIALIZING, "EnterInitializationMode") : status;
}

EXPORT Status FMI(GetFloat64)(Instance *s, const unsigned *references, size_t count, double *values, size_t size)
{
    return size == count ? get_values(s, references, count, values) : refuse(s, "%s takes scalars.", "GetFloat64");
}

EXPORT Status FMI(SetFloat64)(Instance *s, const unsigned *references, size_t count, const double *values,
                              size_t size)
{
    return size == count ? set_values(s, references, count, values) : refuse(s, "%s takes scalars.", "SetFloat64");
}

EXPORT Status FMI(UpdateDiscreteStates)(Instance *s, bool *needs_update, bool *terminate, bool *nominals_changed,
                                        bool *states_changed, bool *has_next_time, double *next_time)
{
    const Status status = update_event(s);
    if (status == STATUS_OK) {
        *needs_update = *nominals_changed = false;
        *terminate = s->now.stopped;
        *states_changed = RESETS > 0;
        *has_next_time = isfinite(s->now.next);
        *next_time = s->now.next;
    }
    return status;
}

EXPORT Status FMI(CompletedIntegratorStep)(Instance *s, bool final, bool *needs_event, bool *terminate)
{
    int needed = 0;
    const Status status = complete_step(s, &needed);
    (void)final;
    *needs_event = needed;
    *terminate = false;
    return status;
}

EXPORT Status FMI(GetContinuousStateDerivatives)(Instance *s, double *values, size_t count)
{
    return get_array(s, RATE_AT, STATES, values, count, "GetContinuousStateDerivatives");
}

EXPORT Status FMI(GetNumberOfContinuousStates)(Instance *s, size_t *count)
{
    *count = STATES;
    return s ? STATUS_OK : STATUS_ERROR;
}

EXPORT Status FMI(GetNumberOfEventIndicators)(Instance *s, size_t *count)
{
    *count = GUARDS;
    return s ? STATUS_OK : STATUS_ERROR;
}

EXPORT Status FMI(DoStep)(Instance *s, double from, double length, bool final, bool *needs_event, bool *terminate,
                          bool *early, double *reached)
{
    const Status status = do_step(s, from, length);
    (void)final;
    if (s) {
        *needs_event = *early = false;
        *terminate = s->now.stopped;
        *reached = s->now.stopped || status != STATUS_OK ? s->now.v[TIME_AT] : from + length;
    }
    return status;
}

#define NO_TYPE(type) NO_VARIABLES(Get##type) NO_VARIABLES(Set##type)
NO_TYPE(Float32) NO_TYPE(Int8) NO_TYPE(UInt8) NO_TYPE(Int16) NO_TYPE(UInt16) NO_TYPE(Int32) NO_TYPE(UInt32)
NO_TYPE(Int64) NO_TYPE(UInt64) NO_TYPE(Boolean) NO_TYPE(String) NO_TYPE(Binary) NO_TYPE(Clock)
NOT_OFFERED(GetNumberOfVariableDependencies) NOT_OFFERED(GetVariableDependencies)
NOT_OFFERED(GetFMUState) NOT_OFFERED(SetFMUState) NOT_OFFERED(FreeFMUState)
NOT_OFFERED(SerializedFMUStateSize) NOT_OFFERED(SerializeFMUState) NOT_OFFERED(DeserializeFMUState)
NOT_OFFERED(GetDirectionalDerivative) NOT_OFFERED(GetAdjointDerivative)
NOT_OFFERED(EnterConfigurationMode) NOT_OFFERED(ExitConfigurationMode)
NOT_OFFERED(GetIntervalDecimal) NOT_OFFERED(GetIntervalFraction) NOT_OFFERED(GetShiftDecimal)
NOT_OFFERED(GetShiftFraction) NOT_OFFERED(SetIntervalDecimal) NOT_OFFERED(SetIntervalFraction)
NOT_OFFERED(SetShiftDecimal) NOT_OFFERED(SetShiftFraction) NOT_OFFERED(EvaluateDiscreteStates)
NOT_OFFERED(EnterStepMode) NOT_OFFERED(GetOutputDerivatives) NOT_OFFERED(ActivateModelPartition)
