#include "link/peers.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>

#include "base/number.h"

#define MAPPED_BITS 96

static const uint8_t mapped_prefix[MAPPED_BITS / 8] = {[10] = 0xFF, 0xFF};

static bool parse_network(char *text, uint8_t address[16], int *bits)
{
    const char *host = strsep(&text, "/");
    int skipped = strchr(host, ':') ? 0 : MAPPED_BITS;
    double length = text ? number_parse(text) : 128 - skipped;

    memcpy(address, mapped_prefix, sizeof(mapped_prefix));
    if (inet_pton(skipped ? AF_INET : AF_INET6, host, address + skipped / 8) != 1 ||
        !number_is_whole(length, 0, 128 - skipped))
        return false;
    *bits = skipped + (int)length;
    return true;
}

int peers_parse(const char *text, struct peers *peers, struct error *error)
{
    for (text += strspn(text, ", "); *text; text += strspn(text, ", ")) {
        int length = (int)strcspn(text, ", ");
        char word[64];

        snprintf(word, sizeof(word), "%.*s", length, text);
        if (peers->count == PEERS_MAX || !parse_network(word, peers->list[peers->count].address,
                                                        &peers->list[peers->count].bits))
            break;
        peers->count++;
        text += length;
    }
    if (*text || peers->count == 0)
        return error_set(
            error, EINVAL,
            "must be up to %d addresses or networks, such as 192.168.1.10, 10.0.0.0/24, "
            "not \"%s\"",
            PEERS_MAX, text);
    return 0;
}

bool peers_allow(const struct peers *peers, const struct sockaddr_storage *caller)
{
    uint8_t address[16];

    memcpy(address, mapped_prefix, sizeof(mapped_prefix));
    if (caller->ss_family == AF_INET)
        memcpy(address + MAPPED_BITS / 8, &((const struct sockaddr_in *)caller)->sin_addr, 4);
    else
        memcpy(address, &((const struct sockaddr_in6 *)caller)->sin6_addr, sizeof(address));

    for (size_t i = 0; i < peers->count; i++) {
        int bit = 0;

        while (bit < peers->list[i].bits &&
               !((address[bit / 8] ^ peers->list[i].address[bit / 8]) & 0x80 >> bit % 8))
            bit++;
        if (bit == peers->list[i].bits)
            return true;
    }
    return peers->count == 0;
}
