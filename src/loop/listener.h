/* A listening socket on the loop. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

struct event_base;
struct listener;

/* `accepted` takes over a non-blocking descriptor. */
typedef void listener_accepted(void *context, int fd);

/*
 * Listens at a path that anybody may connect to. A socket that a killed daemon left there is
 * replaced; one that is in use, or any other file, is an error.
 */
int listener_open_unix(struct event_base *loop, const char *path, listener_accepted *accepted,
                       void *context, struct listener **listener, struct error *error);

/* Takes over a socket that is listening already. */
struct listener *listener_adopt(struct event_base *loop, int fd, listener_accepted *accepted,
                                void *context);

/* Also removes the socket from the file system, if it put it there. */
void listener_close(struct listener *listener);

/* Whether the caller has closed both directions, and not only its own. */
bool socket_has_hung_up(int fd);
