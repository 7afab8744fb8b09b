/* The inside of the bluetoothd client, for the files that make it up. */
#pragma once

#include "bluetooth/bluez.h"

struct bluez {
    struct event_base *loop;
    struct bus_connection *connection;
    sd_bus_slot *listing;
    bool known; /* whether bluetoothd is there */
    char owner[64];
    struct error absence;
    char pairing[BLUETOOTH_ADDRESS_SIZE];

    struct event *announcer;
    LIST_HEAD(, bluez_watch) watches;
    size_t object_count;
    TAILQ_HEAD(, bluez_object) objects;
};

/* Tells the watchers, from the loop. */
void bluez_announce(struct bluez *bluez);

/* objects.c: keeping the copy. */
void bluez_read_listing(struct bluez *bluez, sd_bus_message *reply);
void bluez_read_signal(struct bluez *bluez, sd_bus_message *signal);
void bluez_forget_all(struct bluez *bluez);

/* adapter.c: starts and stops discovery as the watches ask. */
void bluez_steer_discovery(struct bluez *bluez);
