/* The frame that all the text protocols share: $ADDRESS,field,field*hh */
#pragma once

#include "proto/frame.h"

/* From "$" to the end of the line, both included. */
#define SENTENCE_MAX 2048

/*
 * `frame` holds the bytes that there are, and is cut to the sentence if there is one. A sentence is
 * complete at its checksum, so neither a missing line end nor a logger's suffix matters.
 */
enum frame_status sentence_scan(struct frame *frame);

/* What stands between "$" and the checksum of a sentence that scanned well. */
struct frame sentence_body(struct frame sentence);
