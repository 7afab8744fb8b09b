/* The inside of a vehicle, for the files of this folder. */
#pragma once

#include "vehicle/camera.h"
#include "vehicle/memory.h"
#include "vehicle/uplink.h"
#include "vehicle/vehicle.h"

#define INBOX_MAX 256

/* What the thrusters are doing, as far as the computer knows. */
enum helm {
    HELM_IDLE,
    HELM_REMOTE,
    HELM_MISSION,
    HELM_STOPPING, /* in these two, the order is repeated until it is acknowledged */
    HELM_SURFACING,
};

/* An order for the computer itself. They are carried out one at a time. */
struct chore {
    struct asker asker;
    struct order order;
    int64_t arrival;
    bool begun;
    bool cancelled; /* by an emergency order, if it would start a mission */
};

struct vehicle {
    struct vehicle_options options;
    struct auv_options protocol;
    int64_t command_timeout;
    struct vehicle_handler handler;
    struct device *stm32;
    struct uplink *network, *modem;
    struct camera *camera;
    struct vehicle_memory memory;
    bool awake; /* its memory has been read */
    bool runner_is_on;

    /* vehicle.c */
    int64_t clock_offset; /* from the steady clock, once @ST has come */
    bool clock_is_set;
    int64_t last_telemetry; /* 0: never */
    struct record telemetry;
    int64_t refusals_since;
    unsigned refusals;
    LIST_HEAD(, relay) relays;
    struct asker asker; /* of the order that is being relayed just now */

    /* chores.c */
    struct event *chore_timer;
    size_t first_chore, chore_count;
    struct chore inbox[INBOX_MAX];
    struct error disk_failure;
    struct mission upload;
    size_t upload_total;
    double old_limits[LIMIT_COUNT];

    /* nodes.c */
    int64_t node_deadline;

    /* helm.c and guard.c */
    enum helm helm;
    struct event *helm_timer, *guard_timer;
    unsigned turn;  /* counts changes of `helm`, so that an old order's outcome is known for one */
    bool ordered;   /* in this turn */
    bool own_order; /* the helm itself is sending */
    struct uplink *pilot; /* whose silence stops the thrusters; NULL for a local program */
    size_t line;          /* how many of the mission's have been ordered */
    int64_t mission_began;
    double start_lat, start_lon; /* the last fix before the mission, or else its first */
    bool too_deep, too_low;      /* and that has been acted on */
    bool ascending;              /* from an emergency ascent's order until the surface */
    double ascent_depth;
    struct error last_abort;
};

/* vehicle.c. NULL where there is none that is fresh. */
const struct fix *vehicle_fix(const struct vehicle *vehicle);
const struct record *vehicle_telemetry(const struct vehicle *vehicle);

/* Logs and publishes why an order got no answer. */
void vehicle_refuse(struct vehicle *vehicle, const char *order, const char *reason);

/* Publishes what it is doing. */
void vehicle_announce(struct vehicle *vehicle);

/* chores.c */
#define CHORE_WAITS 1

void chores_open(struct vehicle *vehicle, struct event_base *loop);
void chores_add(struct vehicle *vehicle, struct asker asker, const struct order *order);
void chores_cancel_starts(struct vehicle *vehicle);

/* nodes.c. Each is called until it returns other than CHORE_WAITS, and acknowledges by itself. */
int nodes_tell(struct vehicle *vehicle, const struct chore *chore, struct error *error);
int nodes_set(struct vehicle *vehicle, const struct chore *chore, struct error *error);

/* helm.c */
void helm_open(struct vehicle *vehicle, struct event_base *loop);

/* Deals with whatever the last run left under way. */
void helm_wake(struct vehicle *vehicle);

int helm_check_start(const struct vehicle *vehicle, struct error *error);
void helm_start_mission(struct vehicle *vehicle);
void helm_stop(struct vehicle *vehicle, const char *reason);
void helm_lose_control(struct vehicle *vehicle, const char *reason);
void helm_heard(struct vehicle *vehicle, const struct uplink *uplink);
void helm_acknowledged(struct vehicle *vehicle, struct frame ack);
void helm_take(struct vehicle *vehicle, enum helm helm);
void helm_abort(struct vehicle *vehicle, enum abort_cause cause, const char *reason);

/* guard.c */
void guard_open(struct vehicle *vehicle, struct event_base *loop);

/* Holds the vehicle to its limits, by what is known now. */
void guard_review(struct vehicle *vehicle);

bool guard_is_too_deep(const struct vehicle *vehicle, struct error *reason);
int guard_check_start(const struct vehicle *vehicle, struct error *error);

/* Refuses an order that would cut the power of a sensor that a limit needs. */
int guard_check_sensors(const struct vehicle *vehicle, const char *text, struct error *error);
