# libFuzzer targets, for a clang build of their own: ./run fuzz.
# A new one is a file fuzz_NAME.c and a line in `targets`. Each compiles only the code that it needs.
sanitized = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
guided = sanitized + ['-fsanitize=fuzzer']

# A harness's own branches would only slow the fuzzer and lead it astray.
sctp = declare_dependency(dependencies: [dependency('libisal'), dependency('libsodium')],
  link_with: [
    static_library('sctp_harness',
      files('../unit/sctp/end.c', '../unit/sctp/invariants.c', '../unit/sctp/network.c'),
      c_args: sanitized, include_directories: top),
    static_library('sctp', sctp_sources,
      files('../../common/address.c', '../../dataplane/net/crc.c',
        '../../dataplane/probe/fill.c'),
      c_args: guided, include_directories: top),
  ])

replies = declare_dependency(dependencies: [dependency('libsodium'), cc.find_library('m')],
  link_with: static_library('replies',
    files('../../common/address.c', '../../common/histogram.c', '../../dataplane/net/checksum.c',
      '../../dataplane/api/counters.c',
      '../../dataplane/probe/fill.c', '../../dataplane/probe/flights.c',
      '../../dataplane/probe/holes.c', '../../dataplane/probe/loss_split.c',
      '../../dataplane/probe/sequence.c', '../../dataplane/probe/sink.c',
      '../../dataplane/probe/stamp_packet.c', '../../dataplane/probe/step_guard.c',
      '../../dataplane/probe/test_packet.c', '../../dataplane/probe/trip.c',
      '../../dataplane/probe/trip_reply.c', '../../dataplane/probe/trip_request.c'),
    c_args: guided, include_directories: top))

reflector = declare_dependency(dependencies: dependency('libsodium'),
  link_with: static_library('reflection',
    files('../../dataplane/probe/reflection.c', '../../dataplane/probe/stamp_packet.c'),
    c_args: guided, include_directories: top))

servers = declare_dependency(dependencies: dependency('libcrypto'),
  link_with: static_library('servers',
    files('../../common/address.c', '../../control/applications/dns_answer.c',
      '../../control/applications/nntp.c', '../../control/applications/script.c',
      '../../control/applications/smtp.c'),
    c_args: guided, include_directories: top))

# What each needs, and how many runs ./run test gives it.
targets = {
  'replies': [replies, 10000],
  'reflector': [reflector, 30000],
  'servers': [servers, 50000],
  'sctp_chunks': [sctp, 10000],
  'sctp_machine': [sctp, 1000],
}

fuzzers = []
foreach name, target : targets
  fuzzer = executable('fuzz_' + name, 'fuzz_' + name + '.c', c_args: guided,
    link_args: guided, include_directories: top, dependencies: target[0])
  fuzzers += fuzzer
  test('fuzz/' + name, fuzzer, timeout: 180,
    args: ['-seed=1', '-runs=@0@'.format(target[1]), '-max_len=512', '-len_control=0'])
endforeach
alias_target('fuzzers', fuzzers)
