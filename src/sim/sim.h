/* waypost-sim: its roles. Each gets its own arguments and returns the exit status. */
#pragma once

#include <event2/event.h>

int sim_receiver(struct event_base *loop, int argc, char **argv);
int sim_stm32(struct event_base *loop, int argc, char **argv);
int sim_acoustic(struct event_base *loop, int argc, char **argv);
int sim_platform(struct event_base *loop, int argc, char **argv);

/* Prints a message and the usage, and returns EXIT_USAGE. `message` may be NULL. */
int sim_usage(const char *message);

/* Puts the value of each --NAME that is given in its place. Returns 0, or EXIT_USAGE. */
int sim_options(int argc, char **argv, const char *const *names, const char **values);
