/* The simulated device's end of a link. */
#pragma once

#include <stddef.h>

#include "base/error.h"

struct event_base;

struct port {
    /* Like a UART, a port drops what nobody is there to take. */
    void (*write)(struct port *port, const void *bytes, size_t length);
    void (*close)(struct port *port);

    /* Set by the owner. Read at another rate than `baud`, unless that is 0, a port gives noise. */
    int baud;
    void (*received)(void *context, const void *bytes, size_t length);
    void *context;
};

/* A pseudo-terminal. Prints its path; `link`, if not NULL, becomes a symbolic link to it. */
struct port *pty_port_open(struct event_base *loop, const char *link, struct error *error);
