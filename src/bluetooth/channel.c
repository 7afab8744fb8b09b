#include "bluetooth/channel.h"

#include <bluetooth/bluetooth.h>
#include <bluetooth/sdp.h>
#include <bluetooth/sdp_lib.h>
#include <errno.h>

#include "loop/timer.h"

struct channel_search {
    sdp_session_t *session;
    struct event *event;
    int result; /* 0 until there is one */
    channel_found *found;
    void *context;
};

void channel_search_cancel(struct channel_search *search)
{
    if (!search)
        return;
    event_release(&search->event);
    sdp_close(search->session);
    free(search);
}

static void finish(struct channel_search *search, int result)
{
    channel_found *found = search->found;
    void *context = search->context;

    channel_search_cancel(search);
    found(context, result);
}

static int channel_of(const sdp_record_t *record)
{
    sdp_list_t *stacks = NULL;

    if (sdp_get_access_protos(record, &stacks) < 0)
        return 0;

    int channel = sdp_get_proto_port(stacks, RFCOMM_UUID);
    for (sdp_list_t *stack = stacks; stack; stack = stack->next)
        sdp_list_free(stack->data, NULL);
    sdp_list_free(stacks, NULL);
    return channel;
}

/* The answer is a sequence of records. The first that has a channel wins. */
static void on_answer(uint8_t type, uint16_t status, uint8_t *bytes, size_t size, void *context)
{
    struct channel_search *search = context;
    uint8_t descriptor;
    int used = 0;

    search->result = -EPROTO;
    if (status != 0 || type != SDP_SVC_SEARCH_ATTR_RSP)
        return;

    search->result = -ENOENT;
    for (int at = sdp_extract_seqtype(bytes, (int)size, &descriptor, &used);
         at > 0 && at < (int)size && search->result < 0; at += used) {
        sdp_record_t *record = sdp_extract_pdu(bytes + at, (int)size - at, &used);
        int channel = record ? channel_of(record) : 0;

        if (record)
            sdp_record_free(record);
        if (channel >= 1 && channel <= 30)
            search->result = channel;
        if (!record || used <= 0)
            break;
    }
}

/* A long answer comes in parts, and sdp_process() asks for each. */
static void on_readable(ON_EVENT(context))
{
    struct channel_search *search = context;

    if (sdp_process(search->session) < 0 || search->result != 0)
        finish(search, search->result != 0 ? search->result : -EPROTO);
}

static int ask(struct channel_search *search)
{
    uint16_t attribute = SDP_ATTR_PROTO_DESC_LIST;
    uuid_t serial_port;
    sdp_list_t services = {.data = sdp_uuid16_create(&serial_port, SERIAL_PORT_SVCLASS_ID)};
    sdp_list_t attributes = {.data = &attribute};

    if (sdp_set_notify(search->session, on_answer, search) < 0 ||
        sdp_service_search_attr_async(search->session, &services, SDP_ATTR_REQ_INDIVIDUAL,
                                      &attributes) < 0)
        return -EIO;
    return 0;
}

static void on_connected(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct channel_search *search = context;
    struct event_base *loop = event_get_base(search->event);
    int code = 0;
    socklen_t size = sizeof(code);

    getsockopt(fd, SOL_SOCKET, SO_ERROR, &code, &size);

    int status = code != 0 ? -code : ask(search);
    if (status < 0) {
        finish(search, status);
        return;
    }
    event_release(&search->event);
    search->event = must(event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, search));
    event_add(search->event, NULL);
}

int channel_search_start(struct event_base *loop, const char *adapter_address, const char *address,
                         channel_found *found, void *context, struct channel_search **search)
{
    bdaddr_t from;
    bdaddr_t to;

    str2ba(adapter_address, &from);
    str2ba(address, &to);

    sdp_session_t *session = sdp_connect(&from, &to, SDP_NON_BLOCKING);
    if (!session)
        return errno > 0 ? -errno : -EIO;

    *search = allocate(sizeof(**search));
    **search = (struct channel_search){.session = session, .found = found, .context = context};
    (*search)->event =
        must(event_new(loop, sdp_get_socket(session), EV_WRITE, on_connected, *search));
    event_add((*search)->event, NULL);
    return 0;
}
