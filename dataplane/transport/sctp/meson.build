# A list of its own, as the fuzzers build these without the rest.
sctp_sources = files(
  'acks.c',
  'cookie_echo.c',
  'greeting.c',
  'handshake.c',
  'heartbeat.c',
  'host.c',
  'inbound.c',
  'input.c',
  'messages.c',
  'outbound.c',
  'output.c',
  'paths.c',
  'reply.c',
  'sack.c',
  'secret.c',
  'shutdown.c',
)
