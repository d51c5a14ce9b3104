/*
 * The certificates that servers are verified by: `ca-file`, else the system's. They are read once,
 * and again when they change, as reading a bundle holds the loop for a tenth of a second. For
 * control's thread.
 */
#pragma once

#include <openssl/ssl.h>

#include "config/config.h"

/* Reads them if they are new or have changed. False where they cannot be read. */
bool trust_refresh(const struct config *config);

/* The same, and has the context's connections verify by them alone and never hold the loop. */
bool trust_apply(const struct config *config, SSL_CTX *context);

void trust_forget(void);
