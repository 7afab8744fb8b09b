/* Requests on the socket, from a user who may only read. */
#include "api/rpc.h"
#include "gateway.h"

static void on_reply(void *context UNUSED, const char *line, size_t length)
{
    assert(text_is_utf8(line, length));
    assert(length == 0 || memchr(line, '\n', length) == line + length - 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct access_rules rules = {.readers.id = NO_GROUP};
    struct rpc_session session = {
        .gateway = fuzz_gateway(), .rules = &rules, .access = ACCESS_READ, .send = on_reply};
    CLEANUP(cleanup_free) char *line = memcpy(allocate(size + 1), data, size);

    rpc_handle_line(&session, line, size);
    assert(session.unanswered == 0);
    rpc_session_end(&session);
    return 0;
}
