/* Who may talk to a link that listens. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

#define PEERS_MAX 16

/* With none, anybody may. IPv4 networks are kept as IPv6 maps them. */
struct peers {
    size_t count;
    struct {
        uint8_t address[16];
        int bits;
    } list[PEERS_MAX];
};

/* Addresses and networks, with commas between. The error reads on from the key's name. */
int peers_parse(const char *text, struct peers *peers, struct error *error);

bool peers_allow(const struct peers *peers, const struct sockaddr_storage *caller);
