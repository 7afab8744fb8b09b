/*
 * A client for waypostd's socket. Parameters and results are JSON text, so any JSON library will
 * do.
 *
 * Functions that return int give a negative errno on failure, and waypost_error() then has the
 * message. Text that a function hands out belongs to the client, and lasts until the next call on
 * it. A client is for one thread at a time.
 */
#ifndef WAYPOST_CLIENT_H
#define WAYPOST_CLIENT_H

#ifdef __cplusplus
extern "C" {
#endif

#define WAYPOST_DEFAULT_SOCKET "/run/waypost/api.sock"

/* As a time-out in milliseconds. */
#define WAYPOST_FOREVER (-1)

struct waypost;

/* A client that is not connected yet, or NULL if memory has run out. */
struct waypost *waypost_new(void);

/* Takes NULL. */
void waypost_free(struct waypost *client);

/* Connects, or connects anew. NULL means $WAYPOST_SOCKET, or else WAYPOST_DEFAULT_SOCKET. */
int waypost_connect(struct waypost *client, const char *path);

/*
 * Calls a method and waits for its result. `params` and `result` may be NULL.
 * -EREMOTE: the daemon answered with an error. Notifications that arrive meanwhile are kept for
 * waypost_next(), up to 16 MiB, after which the call fails with -ENOBUFS.
 */
int waypost_call(struct waypost *client, const char *method, const char *params, int timeout,
                 const char **result);

/*
 * Waits for a notification, after a call of "subscribe". `method` is "record" or "event".
 * Returns 1, or 0 if the time ran out; -ECONNRESET when the daemon has gone.
 */
int waypost_next(struct waypost *client, int timeout, const char **method, const char **params);

/* For poll(). When it is readable, call waypost_next() with time-out 0 until that returns 0. */
int waypost_fd(const struct waypost *client);

/* What went wrong last, in words. */
const char *waypost_error(const struct waypost *client);

/* The JSON-RPC error code that goes with -EREMOTE. */
int waypost_error_code(const struct waypost *client);

#ifdef __cplusplus
}
#endif

#endif
