/* The rows of the model's tables. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Where a watched value has its edges. Those AT_EDGES are `count` of `surface_edges`, from `first`. */
typedef enum { EVENT, AT_ZERO, AT_INTEGERS, AT_HALVES, AT_EDGES } Kind;
typedef struct {
    Kind kind;
    int first, count;
} Surface;

/* A block's event, or a jump in the equations. An `armed` event that starts at zero fires on leaving it. */
typedef struct {
    const char *label;
    Surface surface;
    int direction, stops, at_start, armed;
} Guard;

typedef struct {
    double period, offset;
} Clock;

/* A delayed value: an earlier one of a channel. */
typedef struct {
    const char *label;
    int channel;
} Tap;
