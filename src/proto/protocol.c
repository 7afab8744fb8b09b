#include "proto/protocol.h"

#include <errno.h>
#include <strings.h>

#include "proto/auv/auv.h"
#include "proto/bynav/bynav.h"
#include "proto/nmea/nmea.h"
#include "proto/sdzb/sdzb.h"
#include "proto/starneto/starneto.h"
#include "proto/tcos/tcos.h"

const struct protocol *const protocols[] = {
    &sdzb_protocol, &starneto_protocol, &bynav_protocol,
    &tcos_protocol, &auv_protocol,      &nmea_protocol,
    NULL,
};

int protocol_choose(const char *name, const struct protocol **protocol, struct error *error)
{
    char storage[128];
    struct buffer names = BUFFER_OVER(storage);

    for (size_t i = 0; (*protocol = protocols[i]); i++) {
        if (strcasecmp(protocols[i]->name, name) == 0)
            return 0;
        buffer_printf(&names, "%s%s", protocols[i + 1] ? ", " : " or ", protocols[i]->name);
    }
    if (strcasecmp(name, "auto") == 0)
        return 0;
    return error_set(error, EINVAL, "must be auto%s, not \"%s\"", buffer_text(&names), name);
}

static bool address_matches(const char *pattern, struct field address)
{
    size_t i = 0;

    /* "P" begins a maker's own sentence: Garmin's PGRMC is no RMC. */
    if (pattern[0] == '-' && address.text[0] == 'P')
        return false;
    while (i < address.length && (pattern[i] == address.text[i] || pattern[i] == '-'))
        i++;
    return i == address.length && pattern[i] == '\0';
}

const struct sentence_type *protocol_match(const struct protocol *protocol, const struct fields *in)
{
    for (const struct sentence_type *type = protocol->sentences; type->address; type++)
        if (address_matches(type->address, in->address) && (!type->fits || type->fits(in)))
            return type;
    return NULL;
}

const struct binary_type *protocol_match_binary(const struct protocol *protocol, struct frame frame)
{
    for (const struct binary_type *type = protocol->frames; type && type->decode; type++)
        if (type->kind == frame.kind && type->id == frame.id)
            return type;
    return NULL;
}

void message_begin(struct message *message, struct dialect *dialect)
{
    memset(message, 0, offsetof(struct message, record));
    message->part.sent = INSTANT_UNKNOWN;
    message->dialect = dialect;
    message->height = message->gps.week = message->gps.second = NAN;
    record_clear(&message->record);
}
