/*
 * Keeps the sources whose destination is a DNS name pointed at its address. All sources of one name
 * share its lookups. For control/ only.
 */
#pragma once

#include "control/results.h"

struct names;

struct names *names_create(struct control *control);
void names_destroy(struct names *names);

/* Of any row that has just been put in its table. Sources that have stopped need no word. */
void names_follow(struct names *names, const struct row *row);

/* Does what has come due. It changes rows and starts a round, so both must be free. */
void names_attend(struct names *names);

/* Fills in the resolve figures of a source with a name. */
void names_report(const struct names *names, struct source_report *report);
